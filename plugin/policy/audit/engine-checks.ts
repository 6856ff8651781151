/** How an engine puts verdicts together. Most of these swap its modules for probes. */
import { toBeHex } from "ethers";
import { grouped, plural } from "../../words";
import type { Check } from "./check";
import { demand, Finding } from "./finding";
import { CALLER, type Probe, type Rig, STRANGER } from "./rig";
import { ANY_ACTION, samplesFor } from "./samples";
import type { Subject } from "./subject";

const words = (...values: number[]): string => `0x${values.map((value) => toBeHex(value, 32).slice(2)).join("")}`;

/** Each is what a module does, and how a probe is told to. */
const FAULTS: readonly [string, ...Parameters<Probe["script"]>][] = [
  ["reverts", "evaluate", "revert"],
  ["burns all its gas", "evaluate", "burn"],
  ["returns nothing", "evaluate", "raw", "0x"],
  ["returns a bare true", "evaluate", "raw", words(1)],
  ["returns 2 for allowed", "evaluate", "raw", words(32, 2, 64, 0)],
  ["returns a wild offset", "evaluate", "raw", words(2 ** 40, 1, 64, 0)],
  ["returns a reason longer than its answer", "evaluate", "raw", words(32, 1, 64, 2 ** 40)],
  ["floods its caller with data", "evaluate", "flood"],
  ["reverts in isEnabled", "isEnabled", "revert"],
  ["burns all its gas in isEnabled", "isEnabled", "burn"],
  ["returns nothing from isEnabled", "isEnabled", "raw", "0x"],
  ["returns 2 from isEnabled", "isEnabled", "raw", words(2)],
];

const MAX_MODULES = 32;
/** Several times what one module gets. */
const MAX_GAS_OF_A_FAULT = 2_000_000n;

export const ENGINE_CHECKS: readonly Check<readonly Subject[]>[] = [
  {
    id: "engine.modules",
    claim: "has a module, and a cap on their number",
    async run(rig, subjects) {
      demand(subjects.length > 0, "No module is registered, so every action is denied.");
      for (let count = subjects.length; count <= MAX_MODULES; count++) {
        const registration = rig.engine.contract.registerPolicyModule.populateTransaction(
          (await rig.probe("Probe")).address,
        );
        if (await rig.sandbox.refusal(rig.owner, registration))
          return `It has ${plural(subjects.length, "module")}, and takes at most ${count}.`;
        await rig.asOwner(registration);
      }
      throw new Finding(`It takes more than ${MAX_MODULES} modules, which can use up all the gas of a transaction.`);
    },
  },
  {
    id: "engine.aggregation",
    claim: "allows only what every module allows, and gives the first denial's reason",
    async run(rig) {
      const probes = await threeProbes(rig);
      for (let deniers = 0; deniers < 8; deniers++) {
        const denying = probes.filter((_, i) => (deniers >> i) & 1);
        await rig.sandbox.aside(async () => {
          for (const probe of denying) await probe.script("evaluate", "deny", `${probe.name} objects`);
          await expectDenier(
            rig,
            denying[0],
            `With ${denying.map(({ name }) => name).join(" and ") || "none"} of three denying`,
          );
        });
      }
      return "All 8 combinations of three modules give the right verdict and reason.";
    },
  },
  {
    id: "engine.conflicts",
    claim: "lets one denial outweigh any approvals, unless that module is disabled",
    async run(rig) {
      const [first, second, third] = await threeProbes(rig);
      await second.script("evaluate", "deny");
      const { allowed, reason } = await rig.judge(ANY_ACTION);
      demand(!allowed, "Two approvals outweigh a denial.");
      demand(reason.includes(second.name), "A denial without a reason does not name its module.");
      await rig.sandbox.send(STRANGER, second.contract.setEnabled.populateTransaction(false));
      await expectDenier(rig, undefined, "With the only denying module disabled");
      await rig.sandbox.send(STRANGER, first.contract.setEnabled.populateTransaction(false));
      await third.script("evaluate", "deny", `${third.name} objects`);
      await expectDenier(rig, third, "With a denying module behind disabled ones");
      return "One denial outweighs two approvals. A disabled module is passed over, and hides no other.";
    },
  },
  {
    id: "engine.order",
    claim: "gives the same verdicts in any order of its modules",
    async run(rig, subjects) {
      const actions = samplesFor(await rig.assetOf(...subjects));
      const verdicts = async (): Promise<boolean[]> => {
        const all = [];
        for (const [, action] of actions) all.push((await rig.engine.verdict(action)).allowed);
        return all;
      };
      const expected = await verdicts();
      const orders = [...subjects.keys()].slice(1).map((i) => [...subjects.slice(i), ...subjects.slice(0, i)]);
      for (const order of [...orders, subjects.toReversed()]) {
        await rig.arrange(...order);
        const changed = (await verdicts()).findIndex((allowed, i) => allowed !== expected[i]);
        demand(changed === -1, `With ${order[0]?.name} first, the verdict on ${actions[changed]?.[0]} is another.`);
      }
      const [first, second, third] = await threeProbes(rig);
      await first.script("evaluate", "deny", `${first.name} objects`);
      for (const [place, order] of [
        [first, second, third],
        [second, first, third],
        [second, third, first],
      ].entries()) {
        await rig.arrange(...order);
        await expectDenier(rig, first, `With the denying module in place ${place + 1} of three`);
      }
      return `${actions.length} actions get the same verdicts with each module first, and a denial counts in any place.`;
    },
  },
  {
    id: "engine.empty",
    claim: "denies while no module is enabled",
    async run(rig) {
      await rig.arrange();
      demand(!(await rig.judge(ANY_ACTION)).allowed, "With no module, an action is allowed.");
      const probe = await rig.probe("Probe");
      await rig.arrange(probe);
      await rig.sandbox.send(STRANGER, probe.contract.setEnabled.populateTransaction(false));
      demand(!(await rig.judge(ANY_ACTION)).allowed, "With every module disabled, an action is allowed.");
      return "It denies with no module, and with all disabled.";
    },
  },
  {
    id: "engine.fail-safe",
    claim: "denies, by name and at a bounded cost, when a module fails",
    async run(rig) {
      const [, probe] = await threeProbes(rig);
      let dearest = 0n;
      await withEachFault(rig, probe, async (fault) => {
        await expectFailure(rig, probe, fault);
        const { gasUsed } = await rig.sandbox.send(CALLER, rig.enforcement(ANY_ACTION, "tryEnforce"));
        demand(gasUsed <= MAX_GAS_OF_A_FAULT, `A module that ${fault} costs its caller ${grouped(gasUsed)} gas.`);
        if (gasUsed > dearest) dearest = gasUsed;
      });
      return `${FAULTS.length + 1} kinds of failure each deny by name, for at most ${grouped(dearest)} gas.`;
    },
  },
  {
    id: "engine.removal",
    claim: "can remove a module that has failed",
    async run(rig) {
      const resignation = rig.engine.contract.renounceOwnership.populateTransaction();
      demand(BigInt(rig.owner) !== 0n, "It has no owner, so a module that fails can never be removed.");
      demand(
        await rig.sandbox.refusal(rig.owner, resignation),
        "Its owner can resign, after which no module can be removed.",
      );
      const [, probe] = await threeProbes(rig);
      await withEachFault(rig, probe, (fault) => expectRemovable(rig, probe, fault));
      return `A module is removed in spite of each of ${FAULTS.length + 1} kinds of failure.`;
    },
  },
  {
    id: "engine.recording",
    claim: "has each allowed action recorded once, and no other",
    async run(rig) {
      const probes = await threeProbes(rig);
      const [, second, third] = probes;
      const expectRecords = async (expected: string, when: string): Promise<void> => {
        const counts = (await Promise.all(probes.map(({ contract }) => contract.records()))).join(", ");
        demand(counts === expected, `${when}, three modules have ${counts} records instead of ${expected}.`);
      };
      await rig.use(ANY_ACTION, "An action that all allow");
      await expectRecords("1, 1, 1", "After one allowed action");
      await rig.sandbox.send(STRANGER, second.contract.setEnabled.populateTransaction(false));
      await rig.sandbox.send(CALLER, rig.enforcement(ANY_ACTION, "tryEnforce"));
      await expectRecords("2, 1, 2", "After one more with the second disabled");
      await rig.sandbox.aside(async () => {
        await third.script("evaluate", "deny");
        const { logs } = await rig.sandbox.send(CALLER, rig.enforcement(ANY_ACTION, "tryEnforce"));
        demand(logs.length > 0, "A denial by tryEnforce leaves no event.");
        await expectRecords("2, 1, 2", "After a denied one");
      });
      await third.script("record", "revert");
      for (const way of ["enforce", "tryEnforce"] as const) {
        const refusal = await rig.sandbox.refusal(CALLER, rig.enforcement(ANY_ACTION, way));
        demand(refusal, `${way} lets an action pass that a module has failed to record.`);
      }
      return "Allowed actions are recorded once and denied ones not, and one that cannot be recorded is refused.";
    },
  },
  {
    id: "engine.callers",
    claim: "lets only authorised callers use up the limits",
    async run(rig) {
      await threeProbes(rig);
      await rig.use(ANY_ACTION, "An authorised caller's action");
      await rig.asOwner(rig.engine.contract.setAuthorizedCaller.populateTransaction(CALLER, false));
      for (const [who, from] of Object.entries({
        "A stranger": STRANGER,
        "A caller that is no longer authorised": CALLER,
      })) {
        for (const way of ["enforce", "tryEnforce"] as const)
          demand(await rig.sandbox.refusal(from, rig.enforcement(ANY_ACTION, way)), `${who} can call ${way}.`);
      }
      const callers = await rig.engine.contract.getAuthorizedCallers();
      return `Neither a stranger nor a former caller can call enforce or tryEnforce. Authorised: ${callers.join(", ") || "nobody"}.`;
    },
  },
];

type Named = Pick<Subject, "address" | "name">;

export async function expectFailure(rig: Rig, { address, name }: Named, fault: string): Promise<void> {
  const evaluation = rig.engine.contract.evaluateAll.populateTransaction(ANY_ACTION.type, ANY_ACTION.data);
  demand(!(await rig.sandbox.refusal(STRANGER, evaluation)), `When a module ${fault}, evaluateAll reverts.`);
  const { allowed, module, reason, hasFailed } = await rig.judge(ANY_ACTION);
  demand(!allowed, `When a module ${fault}, an action is allowed.`);
  demand(
    hasFailed && module === address && reason.includes(name),
    `When a module ${fault}, the denial does not name it as failed: ${reason}`,
  );
}

export async function expectRemovable(rig: Rig, { address }: Named, fault: string): Promise<void> {
  const removal = rig.engine.contract.unregisterPolicyModule.populateTransaction(address);
  demand(!(await rig.sandbox.refusal(rig.owner, removal)), `A module that ${fault} cannot be removed.`);
  await rig.asOwner(removal);
  await expectDenier(rig, undefined, `After the removal of a module that ${fault}`);
}

async function withEachFault(rig: Rig, probe: Probe, test: (fault: string) => Promise<void>): Promise<void> {
  for (const [fault, ...script] of FAULTS)
    await rig.sandbox.aside(() => probe.script(...script).then(() => test(fault)));
  await rig.sandbox.setCode(probe.address, "0x");
  await test("has no code");
}

/** They are the engine's only modules. */
async function threeProbes(rig: Rig): Promise<[Probe, Probe, Probe]> {
  const probes: [Probe, Probe, Probe] = [await rig.probe("First"), await rig.probe("Second"), await rig.probe("Third")];
  await rig.arrange(...probes);
  return probes;
}

/** @param denier Undefined if the action must be allowed. */
async function expectDenier(rig: Rig, denier: Probe | undefined, when: string): Promise<void> {
  const { allowed, reason, module } = await rig.judge(ANY_ACTION);
  demand(allowed === !denier, `${when}, an action is ${allowed ? "allowed." : `denied: ${reason}`}`);
  demand(
    module === (denier?.address ?? null) && reason === (denier ? `${denier.name} objects` : ""),
    `${when}, the reason is not that of the first denial: ${reason}`,
  );
}
