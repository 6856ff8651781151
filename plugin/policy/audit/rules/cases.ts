/** Checks of a rule that the user gives by example. */
import type { Action } from "../../../codecs/policy/actions";
import type { RuleCases, WindowLimit } from "../adapter";
import type { Check } from "../check";
import { need } from "../finding";
import type { Module } from "../module";
import { CALLER } from "../probe-contracts";
import { expectVerdict, probeFully, probeLimit } from "./limits";
import { probeWindow } from "./windows";

/** @param isFull Whether limits are probed far from their edge too. */
export function casesOf({ allows = {}, denies = {}, limits = [], window }: RuleCases, isFull: boolean): Check[] {
  const verdicts = (actions: Readonly<Record<string, Action>>, verb: "allows" | "denies"): Check[] =>
    Object.entries(actions).map(([title, action]) => ({
      id: "own.verdict",
      claim: `${verb} ${title}`,
      severity: "high",
      run: (_, module) =>
        expectVerdict(module, action, verb === "allows", `"${title}"`).then(() => `It ${verb} "${title}".`),
    }));
  return [
    ...verdicts(allows, "allows"),
    ...verdicts(denies, "denies"),
    ...limits.map((limit): Check => ({
      id: "own.limit",
      claim: `turns at its limit for ${limit.name}`,
      severity: "high",
      run: (_, module) => (isFull ? probeFully : probeLimit)(module, limit),
    })),
    ...(window ? [windowCheck(window)] : []),
  ];
}

function windowCheck(window: WindowLimit): Check {
  return {
    id: "own.window",
    claim: "holds its limit over every interval",
    severity: "high",
    async run(rig, module: Module) {
      need(rig.isOurs || undefined, "A window of a module's own rule can be probed only under this package's engine.");
      await rig.isolate(module);
      const use = async (amount: bigint, time: number): Promise<void> =>
        void (await rig.sandbox.send(CALLER, rig.enforcement(window.action(amount)), time));
      return probeWindow(module, { ...window, use, isExact: true });
    },
  };
}
