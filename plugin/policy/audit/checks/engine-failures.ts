/** What an engine does when a module fails. */
import { toBeHex } from "ethers";
import { grouped } from "../../../words";
import { demand } from "../finding";
import { CALLER, type Probe } from "../probe-contracts";
import type { Rig } from "../rig";
import type { EngineCheck } from "./engine-verdicts";

const words = (...values: number[]): string => `0x${values.map((value) => toBeHex(value, 32).slice(2)).join("")}`;

/** How this package's engine names each kind of failure. */
export const FAILURES = {
  reverts: "it reverted or ran out of gas",
  malformed: "its answer is malformed",
  gone: "it has no code",
};
type Failure = keyof typeof FAILURES;

/** Each is what a module does, and how a probe is told to. */
type Fault = readonly [string, Failure, ...Parameters<Probe["script"]>];

/** No engine can take one of these for an approval. */
const PLAIN_FAULTS: readonly Fault[] = [
  ["reverts", "reverts", "evaluate", "revert"],
  ["reverts without data", "reverts", "evaluate", "revert raw"],
  ["reverts with an approval", "reverts", "evaluate", "revert raw", words(32, 1, 64, 0)],
  ["burns all its gas", "reverts", "evaluate", "burn"],
  ["returns nothing", "malformed", "evaluate", "raw"],
  ["floods its caller with data", "malformed", "evaluate", "flood"],
  ["reverts in isEnabled", "reverts", "isEnabled", "revert"],
  ["reverts in isEnabled with false", "reverts", "isEnabled", "revert raw", words(0)],
  ["burns all its gas in isEnabled", "reverts", "isEnabled", "burn"],
  ["returns nothing from isEnabled", "malformed", "isEnabled", "raw"],
];
/** Another's engine may read these as the approvals that they nearly are. */
const MALFORMED_APPROVALS: readonly Fault[] = [
  ["returns a bare true", "malformed", "evaluate", "raw", words(1)],
  ["returns no length of its reason", "malformed", "evaluate", "raw", words(32, 1, 64)],
  ["returns 2 for allowed", "malformed", "evaluate", "raw", words(32, 2, 64, 0)],
  ["returns a wild offset", "malformed", "evaluate", "raw", words(2 ** 40, 1, 64, 0)],
  ["returns a wild offset of its reason", "malformed", "evaluate", "raw", words(32, 1, 2 ** 40, 0)],
  ["returns a reason longer than its answer", "malformed", "evaluate", "raw", words(32, 1, 64, 2 ** 40)],
  ["returns 2 from isEnabled", "malformed", "isEnabled", "raw", words(2)],
];

/** Several times what one module gets. */
const MAX_GAS_OF_A_FAULT = 2_000_000n;
/** From too little for any call, a fifth more each time. */
const GAS_LIMITS = Array.from({ length: 24 }, (_, i) => Math.round(28_000 * 1.2 ** i));

export const FAILURE_CHECKS: readonly EngineCheck[] = [
  {
    id: "engine.fail-safe",
    claim: "allows nothing while a module fails",
    severity: "high",
    async run(rig) {
      const [, probe] = await rig.threeProbes();
      let dearest = 0n;
      const count = await withEachFault(rig, probe, async (fault, failure) => {
        await expectFailure(rig, probe, fault, failure);
        if (!rig.isOurs) return;
        const { gasUsed } = await rig.sandbox.send(CALLER, rig.enforcement(rig.anyAction, "tryEnforce"));
        demand(
          gasUsed <= MAX_GAS_OF_A_FAULT,
          `A module that ${fault} costs its caller ${grouped(gasUsed)} gas.`,
          "low",
        );
        if (gasUsed > dearest) dearest = gasUsed;
      });
      return rig.isOurs
        ? `${count} kinds of failure each deny by name, for at most ${grouped(dearest)} gas.`
        : `${count} kinds of failure each stop the action.`;
    },
  },
  {
    id: "engine.gas",
    claim: "cannot be made to skip a module by too little gas",
    severity: "high",
    async run(rig) {
      const [, , last] = await rig.threeProbes();
      // Reading so long a reason takes most of the gas of the whole call.
      await last.script("evaluate", "deny", "x".repeat(3000));
      for (const gas of GAS_LIMITS) {
        const { allowed } = await rig.verdict(rig.anyAction, undefined, gas);
        demand(!allowed, `With ${grouped(gas)} gas, an action is allowed that a module denies.`);
      }
      return `A denial holds at each of ${GAS_LIMITS.length} gas limits.`;
    },
  },
];

export async function expectFailure(
  rig: Rig,
  module: Pick<Probe, "address" | "name">,
  fault: string,
  failure: Failure,
): Promise<void> {
  const { allowed, reason, hasFailed } = await rig.verdict(rig.anyAction);
  demand(!allowed, `When a module ${fault}, an action is allowed.`);
  rig.advise(rig.engine, "no-reverts", !hasFailed, "When a module fails, evaluateAll may revert instead of denying.");
  if (!rig.isOurs) return;
  const denial = await rig.judge(rig.anyAction);
  const expected = `${module.name} has failed: ${FAILURES[failure]}`;
  const isNamed = denial.hasFailed && denial.module === module.address && reason === expected;
  demand(isNamed, `When a module ${fault}, the denial does not say that ${expected}. It says: ${reason}`, "low");
}

/** Leaves the probe without code. */
export async function withEachFault(
  rig: Rig,
  probe: Probe,
  test: (fault: string, failure: Failure) => Promise<void>,
): Promise<number> {
  const faults = [...PLAIN_FAULTS, ...(rig.isOurs ? MALFORMED_APPROVALS : [])];
  for (const [fault, failure, ...script] of faults) {
    await rig.sandbox.aside(async () => {
      // An engine that cannot tell whether a module is enabled may go on to ask it.
      if (script[0] === "isEnabled" && !rig.isOurs) await probe.script("evaluate", "deny");
      await probe.script(...script);
      await test(fault, failure);
    });
  }
  await rig.sandbox.setCode(probe.address, "0x");
  await test("has no code", "gone");
  return faults.length + 1;
}
