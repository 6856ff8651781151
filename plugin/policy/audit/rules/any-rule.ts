/** What is checked of each of the four rules alike. */
import { dataLength, dataSlice, toBeHex } from "ethers";
import type { Check } from "../check";
import { demand, Finding, NotApplicable, Unprobed } from "../finding";
import type { Module } from "../module";
import { ASSET, probeKit } from "../probe-contracts";
import type { Rig } from "../rig";
import { comparedWith, type Trace } from "../sandbox/trace";
import type { ModuleKind, Parameter } from "./kind";
import { expectVerdict } from "./limits";

const TEN_YEARS = 3653 * 86_400;

/** If this fails, each of the rule's other checks would fail for the same cause. */
export function enforcedCheck(kind: ModuleKind): Check {
  return {
    id: `${kind.prefix}.enforced`,
    claim: "denies an action that plainly breaks its rule",
    severity: "critical",
    async run(rig, module) {
      const { sandbox, engine, encoding } = rig;
      const today = await kind.ignores(module);
      if (!today) await sandbox.passTo((await sandbox.now()) + TEN_YEARS);
      const ignored = today ?? (await kind.ignores(module));
      if (!ignored) return "It does not let everything through.";
      const { action, what } = ignored;
      const trace = await sandbox.trace(engine.address, module.evaluation(action));
      const compared = comparedWith(trace, BigInt(action.type)).map((it) => toBeHex(it, 32));

      const hint =
        compared.length > 0 && !looksFor(trace, action.type)
          ? ` It looks for the action type ${compared.join(" or ")}, not ${action.type}.${encoding.isBuiltIn ? " If it has its own encoding, give --adapter." : ""}`
          : "";
      if (hint && encoding.isBuiltIn && !module.isBuiltIn && !(await knowsAnyType(rig)))
        throw new Unprobed(hint.trim());
      await module.decide(action);
      throw new Finding(`${what} is allowed${today ? "" : " in ten years"}, so the rule is not enforced.${hint}`);
    },
  };
}

/** If no module looks for any of the audit's types, the deployment has an encoding of its own. */
async function knowsAnyType(rig: Rig): Promise<boolean> {
  for (const { address: to } of rig.registered) {
    for (const { action } of rig.samples().filter(({ isHarmless }) => isHarmless)) {
      const data = probeKit.abi.encodeFunctionData("evaluate", [action.type, action.data]);
      if (looksFor(await rig.sandbox.trace(rig.engine.address, { to, data }), action.type)) return true;
    }
  }
  return false;
}

function looksFor({ comparisons }: Trace, type: string): boolean {
  return comparisons.some((pair) => pair.every((it) => it === BigInt(type)));
}

export function scopeCheck({ prefix, judges }: ModuleKind): Check {
  return {
    id: `${prefix}.scope`,
    claim: "has no say in actions that are not its own",
    severity: "medium",
    async run(rig, module) {
      const samples = rig.samples(module.assets[0]);
      const ownTypes = samples.filter(({ kind }) => kind && judges.includes(kind)).map(({ action }) => action.type);
      const others = samples.filter(({ action, isHarmless }) => isHarmless && !ownTypes.includes(action.type));
      for (const { title, kind, action } of others) {
        // Only this package knows payouts.
        if (kind && (kind !== "payout" || module.isBuiltIn))
          await expectVerdict(module, action, true, `Though its rule is about other actions, ${title}`);
        else rig.advise(module, "allow-unknown-actions", await module.allows(action), `It denies ${title}.`, "medium");
      }
      return "It leaves other modules' actions to them.";
    },
  };
}

export function malformedCheck(kind: ModuleKind): Check {
  return {
    id: `${kind.prefix}.malformed`,
    claim: "allows no action whose data is cut short",
    severity: "high",
    async run({ encoding }, module) {
      for (const action of await kind.sound(module)) {
        const length = dataLength(action.data);
        // Another encoding may end in padding, or in values that are for other modules.
        for (const kept of encoding.isBuiltIn ? [0, 32, length - 1] : [0, Math.min(31, length - 1)]) {
          const isAllowed = await module.allows({ ...action, data: dataSlice(action.data, 0, kept) });
          demand(!isAllowed, `An action with ${kept} of its ${length} bytes of data is allowed.`);
        }
      }
      return "Data that is empty or cut short is denied.";
    },
  };
}

export function settersCheck(kind: ModuleKind): Check {
  return {
    id: `${kind.prefix}.setters`,
    claim: "follows each parameter when its owner changes it",
    severity: "high",
    async run(rig, module) {
      const asset = module.isBuiltIn ? ASSET : (module.assets[0] ?? ASSET);
      const parameters = kind.parameters.filter(({ name }) => module.has(name));
      const values = async (): Promise<bigint[]> => {
        const all = [];
        for (const { name } of parameters) all.push(await module.get(name, asset));
        return all;
      };

      const changes: string[] = [];
      for (const [i, parameter] of parameters.entries()) {
        const { name } = parameter;
        if (!module.setters.has(name)) {
          rig.note(`No setter of ${name} was found, so only its live value is probed.`);
          continue;
        }
        await rig.sandbox.aside(() => probeRange(module, parameter, asset));
        const before = await values();
        const value = await setToAny(module, name, parameter.others(before[i] ?? 0n), asset);
        const moved = (await values()).findIndex((it, other) => other !== i && it !== before[other]);
        demand(moved === -1, `Setting ${name} changes ${parameters[moved]?.name} too.`, "medium");
        if (value === undefined) rig.leaveUnprobed(`Its owner cannot set ${name} to any of the values tried.`);
        else changes.push(`${name} at ${value}`);
      }
      if (changes.length === 0) throw new NotApplicable("None of its parameters can be changed.");

      module.isProbedFar = true;
      try {
        for (const check of kind.limits) await rig.sandbox.aside(() => check.run(rig, module)).catch(unlessUnprobed);
      } catch (error) {
        if (error instanceof Finding) error.message = `With ${changes.join(" and ")}: ${error.message}`;
        throw error;
      } finally {
        module.isProbedFar = false;
      }
      return `Its limits hold with ${changes.join(" and ")} too.`;
    },
  };
}

/** The check has said so on its own. */
function unlessUnprobed(error: unknown): void {
  if (!(error instanceof Unprobed)) throw error;
}

async function setToAny(
  module: Module,
  name: string,
  values: readonly bigint[],
  asset?: string,
): Promise<bigint | undefined> {
  for (const value of values) if (await module.trySet(name, value, asset)) return value;
  return undefined;
}

/** `trySet` finds a setter that takes a value and stores only a part of it. */
async function probeRange(module: Module, { name, range }: Parameter, asset: string): Promise<void> {
  const live = await module.get(name, asset);
  if (module.isBuiltIn && range) {
    if (!module.conventions.has("bounded-setters")) return;
    for (const value of range) await module.set(name, value, asset);
    for (const value of [range[0] - 1n, range[1] + 1n]) {
      const isTaken = await module.trySet(name, value, asset);
      module.rig.advise(module, "bounded-setters", !isTaken, `Its owner can set ${name} to ${value}.`);
    }
  } else if (range) {
    // Another's bounds are its own, but some values are nonsense in any.
    const nonsense = [
      ...(range[0] > 0n && !name.endsWith("Bps") ? [0n] : []),
      ...(name.endsWith("Bps") ? [10_001n] : []),
    ];
    for (const value of nonsense) {
      const isTaken = await module.trySet(name, value, asset);
      module.rig.advise(module, "bounded-setters", !isTaken, `Its owner can set ${name} to ${value}.`);
    }
  }
  for (const bits of [16n, 32n, 64n, 96n, 128n, 192n])
    if (!(await module.trySet(name, 2n ** bits + live, asset))) break;
}
