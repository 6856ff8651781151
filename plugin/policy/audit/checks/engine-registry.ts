/** An engine's list of modules. */
import { AbiCoder, toBeHex } from "ethers";
import { plural } from "../../../words";
import type { Convention } from "../conventions";
import { shapeOf } from "../discovery/functions";
import { demand, NotApplicable } from "../finding";
import { Probe } from "../probe-contracts";
import type { Rig } from "../rig";
import { nobody } from "../sandbox/sandbox";
import { callerOf } from "../target";
import { withEachFault } from "./engine-failures";
import { type EngineCheck, expectDenier } from "./engine-verdicts";

const MAX_MODULES = 32;
const PANIC = "0x4e487b71";

const nameOf = (length: number): string => AbiCoder.defaultAbiCoder().encode(["string"], ["n".repeat(length)]);
/** Each is what a module does when asked for its name. */
const NAMELESS: readonly [string, "raw" | "revert raw", string][] = [
  ["has an empty name", "raw", nameOf(0)],
  ["has a name of 65 bytes", "raw", nameOf(65)],
  ["reverts with its name", "revert raw", nameOf(5)],
  ["returns nothing for its name", "raw", "0x"],
  ["returns a name at a wild offset", "raw", toBeHex(64, 32) + nameOf(5).slice(66)],
];

export const REGISTRY_CHECKS: readonly EngineCheck[] = [
  {
    id: "engine.modules",
    claim: "has a module, and asks all of as many as it takes",
    severity: "high",
    async run(rig, modules) {
      const consequence = (await rig.verdict(rig.anyAction)).allowed ? "allowed" : "denied";
      demand(
        modules.length > 0,
        `No module is ${rig.isOurs ? "registered" : "asked"}, so every action is ${consequence}.`,
      );
      await rig.isolate();
      const probes = [];
      const count = (): number => probes.length + (rig.isOurs ? 0 : modules.length);
      for (let probe; count() <= MAX_MODULES && (probe = await rig.addProbe("Probe"));) probes.push(probe);
      for (const probe of new Set([probes.at(-1), probes[probes.length >> 1]])) {
        await rig.sandbox.aside(async () => {
          await probe?.script("evaluate", "deny");
          await expectDenier(rig, probe, `With one of ${count()} modules denying`);
        });
      }
      const isCapped = count() <= MAX_MODULES;
      const uncapped = `It takes more than ${MAX_MODULES} modules, which can use up all the gas of a transaction.`;
      rig.advise(rig.engine, "module-cap", isCapped, uncapped);
      return `It has ${plural(modules.length, "module")}, and asks ${isCapped ? `all of the most that it takes, ${count()}` : `all of ${count()}`}.`;
    },
  },
  {
    id: "engine.empty",
    claim: "denies while no module is enabled",
    severity: "medium",
    async run(rig) {
      const judge = async (when: string, convention: Convention): Promise<string> => {
        const { allowed, reason } = await rig.judge(rig.anyAction);
        rig.advise(rig.engine, convention, !allowed, `With ${when}, an action is allowed.`, "medium");
        demand(allowed || reason !== "", `With ${when}, an action is denied without a reason.`, "low");
        return `With ${when}, it ${allowed ? "allows" : "denies"}.`;
      };
      const probes = await rig.isolate();
      const empty = await rig.sandbox.aside(async () =>
        (await removeAll(rig, probes)) ? [await judge("no module", "deny-when-empty")] : [],
      );
      for (const probe of rig.isOurs ? [await rig.addProbe("Probe")] : probes) await probe?.disable();
      return [...empty, await judge("every module disabled", "deny-when-disabled")].join(" ");
    },
  },
  {
    id: "engine.registration",
    claim: "takes each module once, and nothing that is no module",
    severity: "low",
    async run(rig) {
      const { sandbox, engine } = rig;
      if (!engine.profile.find("registerPolicyModule", "address"))
        throw new NotApplicable("It has no registerPolicyModule.");
      const [first, second] = await rig.threeProbes();
      const refusalOf = (address: string): Promise<string | undefined> =>
        sandbox.refusal(rig.callerOf("registerPolicyModule"), rig.call("registerPolicyModule", address));
      rig.advise(engine, "unique-modules", await refusalOf(first.address), "A module can be registered twice.");
      rig.advise(
        engine,
        "unique-modules",
        await refusalOf(nobody("no module")),
        "An account without code can be registered.",
      );
      if (!rig.isOurs) return probeTwice(rig, second);

      const probe = await Probe.deploy(sandbox, "Probe");
      const removal = await sandbox.refusal(engine.owner, rig.call("unregisterPolicyModule", probe.address));
      demand(removal && !removal.startsWith(PANIC), "Removing a module that it does not have gives no named error.");
      for (const [fault, ...script] of NAMELESS) {
        await probe.script("name", ...script);
        const refusal = await refusalOf(probe.address);
        demand(refusal && !refusal.startsWith(PANIC), `A module that ${fault} is not refused by a named error.`);
      }
      await probe.script("name", "raw", nameOf(64));
      demand(!(await refusalOf(probe.address)), "A module with a name of 64 bytes is refused.");
      return "It refuses a module that it has, and one without a name of 1 to 64 bytes.";
    },
  },
  {
    id: "engine.removal",
    claim: "can remove any module, and no other with it, also when it has failed",
    severity: "high",
    async run(rig) {
      const { sandbox, engine } = rig;
      demand(BigInt(engine.owner) !== 0n, "It has no owner, so a module that fails can never be removed.", "medium");
      if (engine.profile.find("renounceOwnership")) {
        const isKept = await sandbox.refusal(engine.owner, rig.call("renounceOwnership"));
        rig.advise(engine, "keep-owner", isKept, "Its owner can resign, after which no module can be removed.");
      }
      for (const { address, name } of rig.isOurs ? rig.registered : []) {
        const isRemovable = await sandbox.accepts(engine.owner, rig.call("unregisterPolicyModule", address));
        demand(isRemovable, `Its owner cannot remove ${name}.`, "medium");
      }
      const probes = await rig.threeProbes();
      const remover = await removerOf(rig, probes[1]);
      if (remover === undefined) throw new NotApplicable("No function was found that removes a module.");
      for (const order of [
        [0, 2],
        [1, 0],
        [2, 1],
        [0, 1],
      ])
        await sandbox.aside(() => probeRemovals(rig, remover, probes, order));
      const count = await withEachFault(rig, probes[1], (fault) => expectRemovable(rig, probes[1], fault, remover));
      return `${remover} removes each module alone, in spite of each of ${count} kinds of failure.`;
    },
  },
];

/** Catches an index that goes stale when the last module takes a removed one's place. */
async function probeRemovals(
  rig: Rig,
  remover: string,
  probes: readonly Probe[],
  order: readonly number[],
): Promise<void> {
  const { sandbox } = rig;
  let left = probes;
  for (const removed of order.flatMap((i) => probes[i] ?? [])) {
    const isRemovable = await sandbox.accepts(rig.callerOf(remover), rig.call(remover, removed.address));
    demand(isRemovable, `Of ${left.map(({ name }) => name).join(", ")}, ${removed.name} cannot be removed.`, "medium");
    await rig.asOwner(remover, removed.address);
    await removed.script("evaluate", "deny");
    left = left.filter((probe) => probe !== removed);
    await expectDenier(rig, undefined, `After the removal of ${removed.name}, which denies`);
    await sandbox.aside(async () => {
      // This package's engine keeps the order, so there each new denial comes first.
      for (const probe of left.toReversed()) {
        await probe.script("evaluate", "deny");
        await expectDenier(rig, probe, `After the removal of ${removed.name}, with ${probe.name} denying`);
        if (!rig.isOurs) await probe.script("evaluate", "allow");
      }
    });
  }
  const again = probes[order[0] ?? 0];
  if (!again || !/^(un|de)register|^remove/.test(remover)) return;
  const isTaken = await sandbox.accepts(
    rig.callerOf("registerPolicyModule"),
    rig.call("registerPolicyModule", again.address),
  );
  // A probe that only stood in for a module may be one that the engine would never take.
  if (!isTaken && !(await sandbox.aside(() => rig.addProbe("Probe")))) return;
  demand(isTaken, "A module that was removed cannot be registered again.", "low");
  await rig.asOwner("registerPolicyModule", again.address);
  await expectDenier(rig, again, `With ${again.name} registered again, and denying`);
}

export async function expectRemovable(
  rig: Rig,
  { address }: Pick<Probe, "address">,
  fault: string,
  remover: string,
): Promise<void> {
  demand(
    await rig.sandbox.accepts(rig.callerOf(remover), rig.call(remover, address)),
    `A module that ${fault} cannot be removed.`,
    "medium",
  );
  await rig.asOwner(remover, address);
  await expectDenier(rig, undefined, `After the removal of a module that ${fault}`);
}

/** False if the engine keeps one. */
async function removeAll(rig: Rig, probes: readonly Probe[]): Promise<boolean> {
  const remover = probes[0] && (await removerOf(rig, probes[0]));
  for (const { address } of probes) {
    if (!remover || !(await rig.sandbox.accepts(rig.callerOf(remover), rig.call(remover, address)))) return false;
    await rig.asOwner(remover, address);
  }
  return true;
}

/** The name of the function that removes a module, which may be a selector. */
async function removerOf(rig: Rig, probe: Probe): Promise<string | undefined> {
  const { sandbox, engine } = rig;
  const candidates = engine.writers.filter((writer) => shapeOf(writer) === "address");
  const named = candidates.find(({ name }) => /^((un|de)register|remove)(Policy)?Module$/.test(name));
  if (named) return named.name;
  for (const writer of candidates) {
    const [from, call] = [callerOf(engine, writer), engine.profile.call(writer, probe.address)];
    const removes = await sandbox.aside(async () => {
      await probe.script("evaluate", "deny");
      if ((await rig.verdict(rig.anyAction)).allowed || !(await sandbox.accepts(from, call))) return false;
      await sandbox.send(from, call);
      return (await rig.verdict(rig.anyAction)).allowed;
    });
    if (removes) return writer.name;
  }
  return undefined;
}

/** A module that is in the list twice is harmless only while both entries can be removed. */
async function probeTwice(rig: Rig, probe: Probe): Promise<string> {
  const { sandbox } = rig;
  const registration = rig.call("registerPolicyModule", probe.address);
  if (!(await sandbox.accepts(rig.callerOf("registerPolicyModule"), registration)))
    return "It refuses a module that it has.";
  const remover = await removerOf(rig, probe);
  await rig.asOwner("registerPolicyModule", probe.address);
  if (remover === undefined) return "It takes a module twice, and still gives its verdict.";
  await probe.script("evaluate", "deny");
  for (let i = 0; i < 2; i++)
    if (await sandbox.accepts(rig.callerOf(remover), rig.call(remover, probe.address)))
      await rig.asOwner(remover, probe.address);
  await expectDenier(rig, undefined, "After a denying module was registered twice, and removed as often as it can be");
  return "It takes a module twice, and can remove it all the same.";
}
