/** How an engine puts verdicts together. Most of these swap its modules for probes. */
import { concat, toBeHex, ZeroHash } from "ethers";
import type { Action } from "../../../codecs/policy/actions";
import type { Check } from "../check";
import { evaluation } from "../discovery/foreign-engine";
import { shapeOf } from "../discovery/functions";
import { demand, Finding } from "../finding";
import type { Module } from "../module";
import type { Probe } from "../probe-contracts";
import type { Rig } from "../rig";
import { accountsComparedWith, comparedWith } from "../sandbox/trace";
import { callerOf } from "../target";

export type EngineCheck = Check<readonly Module[]>;

const MAX_CONSTANTS = 8;

export const VERDICT_CHECKS: readonly EngineCheck[] = [
  {
    id: "engine.aggregation",
    claim: "allows only what every module allows, and gives the first denial's reason",
    severity: "critical",
    async run(rig) {
      const probes = await rig.threeProbes();
      for (let deniers = 0; deniers < 8; deniers++) {
        const denying = probes.filter((_, i) => (deniers >> i) & 1);
        await rig.sandbox.aside(async () => {
          for (const probe of denying) await probe.script("evaluate", "deny");
          const who = denying.map(({ name }) => name).join(" and ") || "none";
          await expectDenier(rig, denying[0], `With ${who} of three denying`);
        });
      }
      const { type, data } = { ...rig.anyAction, data: `${rig.anyAction.data}${"5a".repeat(300)}` };
      await probes[1].script("evaluate", "deny matching", concat([type, data]));
      demand(
        !(await rig.judge({ type, data })).allowed,
        "A module does not get the action's type and data as they are.",
      );
      return "All 8 combinations of three modules give the right verdict and reason.";
    },
  },
  {
    id: "engine.conflicts",
    claim: "lets one denial outweigh any approvals, unless that module is disabled",
    severity: "high",
    async run(rig) {
      const [first, second, third] = await rig.threeProbes();
      await second.script("evaluate", "deny", "");
      const { allowed, reason } = await rig.judge(rig.anyAction);
      demand(!allowed, "Two approvals outweigh a denial that has no reason.");
      if (rig.isOurs)
        demand(
          reason === `${second.name} denies, and gives no reason`,
          `A denial without a reason is given as: ${reason}`,
          "low",
        );
      await second.disable();
      await expectDenier(rig, undefined, "With the only denying module disabled");
      await first.disable();
      await third.script("evaluate", "deny");
      await expectDenier(rig, third, "With a denying module behind disabled ones");
      return "One denial outweighs two approvals. A disabled module is passed over, and hides no other.";
    },
  },
  {
    id: "engine.order",
    claim: "gives the same verdicts in any order of its modules",
    severity: "high",
    async run(rig, modules) {
      const live = rig.isOurs ? await rig.sandbox.aside(() => probeLiveOrders(rig, modules)) : "";
      for (const [place, probe] of (await rig.threeProbes()).entries()) {
        await rig.sandbox.aside(async () => {
          await probe.script("evaluate", "deny");
          await expectDenier(rig, probe, `With the denying module in place ${place + 1} of three`);
        });
      }
      // Probes are registered behind another's modules, and so have not yet been in the first places.
      for (const { address, name } of rig.isOurs ? [] : modules) {
        await rig.sandbox.aside(async () => {
          await (await rig.isolate()).find((it) => it.address === address)?.script("evaluate", "deny");
          // An engine may ask each module only about its own types of action.
          for (const { action } of rig.samples().filter(({ kind }) => kind)) {
            const { allowed, reason } = await rig.judge(action);
            if (!allowed && (action.type === rig.anyAction.type || reason.includes("Probe objects"))) return;
          }
          throw new Finding(`A denial in the place of ${name} is passed over.`);
        });
      }
      return `${live}A denial counts in any place.`;
    },
  },
  {
    id: "engine.bypass",
    claim: "asks its modules whatever the action, the sender and its own switches",
    severity: "critical",
    async run(rig) {
      const { sandbox, engine, asker, anyAction } = rig;
      const [, , last] = await rig.threeProbes();
      await last.script("evaluate", "deny");
      const expectDenied = async (what: string, action: Action, from?: string): Promise<void> =>
        demand(!(await rig.verdict(action, from)).allowed, `Though a module denies everything, ${what} is allowed.`);

      const trace = await sandbox.trace(asker, evaluation(engine.address, anyAction));
      const special = comparedWith(trace, BigInt(anyAction.type)).slice(0, MAX_CONSTANTS);
      for (const type of [ZeroHash, ...special.map((it) => toBeHex(it, 32))])
        await expectDenied(`an action of the type ${type}`, { ...anyAction, type });
      for (const { title, action } of rig.samples()) await expectDenied(title, action);
      for (const length of [0, 1, 5000])
        await expectDenied(`an action with ${length} bytes of data`, {
          ...anyAction,
          data: `0x${"01".repeat(length)}`,
        });
      const senders = [engine.owner, ...accountsComparedWith(trace, asker), ...engine.profile.accounts.slice(0, 32)];
      for (const from of new Set(senders)) await expectDenied(`an action of ${from}`, anyAction, from);

      const switches = engine.writers.filter((writer) => ["", "bool"].includes(shapeOf(writer)));
      for (const writer of switches) {
        for (const call of writer.attempts) {
          if (!(await sandbox.accepts(callerOf(engine, writer), call))) continue;
          await sandbox.aside(async () => {
            await sandbox.send(callerOf(engine, writer), call);
            const what = `After ${rig.names.describeCall(call.data)}, an action is allowed though a module denies everything.`;
            demand(!(await rig.verdict(anyAction)).allowed, what, "medium");
          });
        }
      }
      return "No type of action, length of data, sender or switch that was tried gets past a denial.";
    },
  },
];

async function probeLiveOrders(rig: Rig, modules: readonly Module[]): Promise<string> {
  const samples = rig.samples(modules.flatMap(({ assets }) => assets)[0]);
  const expected = [];
  for (const { action } of samples) expected.push((await rig.verdict(action)).allowed);
  const orders = [...modules.keys()].slice(1).map((i) => [...modules.slice(i), ...modules.slice(0, i)]);
  for (const order of [...orders, modules.toReversed()]) {
    await rig.arrange(...order);
    for (const [i, { title, action }] of samples.entries()) {
      const { allowed } = await rig.verdict(action);
      demand(allowed === expected[i], `With ${order[0]?.name} first, the verdict on ${title} is another.`);
    }
  }
  return `${samples.length} actions get the same verdicts with each module first. `;
}

/** @param denier Undefined if the action must be allowed. */
export async function expectDenier(rig: Rig, denier: Probe | undefined, when: string): Promise<void> {
  const { allowed, reason, module } = await rig.judge(rig.anyAction);
  demand(!allowed || !denier, `${when}, an action is allowed.`);
  demand(allowed || denier, `${when}, an action is denied: ${reason}`, "medium");
  const isRight = rig.isOurs
    ? module === denier?.address && reason === (denier?.objection ?? "")
    : reason.includes(denier?.objection ?? "");
  demand(isRight, `${when}, the reason is not that of the first denial: ${reason}`, "low");
}
