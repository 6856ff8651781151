/** Who can change what. */
import type { FunctionFragment, ParamType } from "ethers";
import { volumeKit } from "../contracts";
import type { Check } from "./check";
import { demand } from "./finding";
import { CALLER, type Rig, STRANGER } from "./rig";
import { ASSET, ONE, samplesFor } from "./samples";
import type { Call } from "./sandbox";
import type { Subject } from "./subject";

/** An engine or a module. */
export type Owned = Pick<Subject, "address" | "owner" | "abi" | "open" | "validArguments">;

interface Setter {
  readonly name: string;
  /** With various arguments, in the hope that one is valid. */
  readonly calls: readonly Call[];
}

/** Not for the owner to call, so its failure to do so says nothing. */
const OTHERS_OWN = ["acceptOwnership", "renounceOwnership", "renounceRole"];
/** Of every size that a setting is likely to have. */
const NUMBERS = [
  1n,
  0n,
  10n,
  50n,
  1000n,
  86_400n,
  10n ** 6n,
  10n ** 9n,
  10n ** 16n,
  ONE,
  2n * ONE,
  10n ** 21n,
  10n ** 24n,
];

export const SETTERS: Check<Owned> = {
  id: "access.setters",
  claim: "lets no stranger and no guarded contract change it",
  async run(rig, target) {
    const tried: string[] = [];
    const untried: string[] = [];
    for (const setter of await settersOf(rig, target)) {
      // Only a call that the owner can make shows that others are refused for who they are.
      const valid = await firstAccepted(rig, target.owner, setter);
      const calls = valid ? [valid] : setter.calls;
      for (const [who, from] of Object.entries({ Anybody: STRANGER, "An authorised caller": CALLER }))
        demand(!(await firstAccepted(rig, from, { ...setter, calls })), `${who} can call ${setter.name}.`);
      if (valid) tried.push(setter.name);
      else if (!OTHERS_OWN.includes(setter.name)) untried.push(setter.name);
    }
    demand(
      untried.length === 0,
      `${target.owner} cannot call ${untried.join(" or ")} with any of the arguments tried, so who can is unknown.`,
    );
    return `Its owner can call ${tried.join(", ")}. Others cannot.`;
  },
};

export const EVENTS: Check<Owned> = {
  id: "access.events",
  claim: "emits an event for each change",
  async run(rig, target) {
    let count = 0;
    for (const setter of await settersOf(rig, target)) {
      const call = await firstAccepted(rig, target.owner, setter);
      if (!call) continue;
      const { logs } = await rig.sandbox.aside(() => rig.sandbox.send(target.owner, call));
      demand(logs.length > 0, `${setter.name} emits no event.`);
      count++;
    }
    demand(count > 0, "Its owner can change nothing.");
    return `Each of ${count} setters emits one.`;
  },
};

export const RECORD: Check = {
  id: "access.record",
  claim: "lets nobody but its engine record usage",
  async run(rig, subject) {
    const { address, owner, isRecorder } = subject;
    const calls = samplesFor(await rig.assetOf(subject)).map(([, { type, data }]) => ({
      to: address,
      data: volumeKit.abi.encodeFunctionData("record", [type, data]),
    }));
    const accepts = (from: string): Promise<Call | undefined> => firstAccepted(rig, from, { name: "record", calls });
    for (const [who, from] of Object.entries({ Anybody: STRANGER, "An authorised caller": CALLER, "Its owner": owner }))
      demand(!(await accepts(from)), `${who} can call record, and so use up its limits.`);
    demand(
      !isRecorder || (await accepts(rig.engine.address)),
      "It refuses the records of its own engine, so every action is denied.",
    );
    return isRecorder ? "Only the engine can call record." : "It is not a recorder, and refuses record.";
  },
};

async function settersOf(rig: Rig, { address, abi, open = [], validArguments = {} }: Owned): Promise<Setter[]> {
  // An engine takes only a module that it lacks, and removes only one that it has.
  const [registered, unregistered] = [await rig.probe("Registered"), await rig.probe("Unregistered")];
  await rig.arrange(registered);
  const accounts = [ASSET, registered.address, unregistered.address];
  const variants = NUMBERS.map((number, i) => ({ number, address: accounts[i] ?? ASSET, flag: i > 0 }));
  const writers: FunctionFragment[] = [];
  abi.forEachFunction((it) => void (it.constant || ["record", ...open].includes(it.name) || writers.push(it)));
  return writers.map((fragment) => ({
    name: fragment.name,
    calls: [
      ...(validArguments[fragment.name] ? [validArguments[fragment.name]] : []),
      ...variants.map((variant) => fragment.inputs.map((input) => valueOf(input, variant))),
    ].map((values) => ({ to: address, data: abi.encodeFunctionData(fragment, values) })),
  }));
}

function valueOf(type: ParamType, variant: { address: string; number: bigint; flag: boolean }): unknown {
  if (type.isArray()) return Array<unknown>(Math.abs(type.arrayLength)).fill(valueOf(type.arrayChildren, variant));
  if (type.isTuple()) return type.components.map((component) => valueOf(component, variant));
  const [, kind, size] = /^([a-z]+)(\d*)$/.exec(type.baseType) ?? [];
  if (kind === "address") return variant.address;
  if (kind === "bool") return variant.flag;
  if (kind === "string") return "audit";
  if (kind === "bytes") return new Uint8Array(Number(size || 1)).fill(1);
  return variant.number < 2n ** (BigInt(size || 256) - 1n) ? variant.number : 1n;
}

async function firstAccepted(rig: Rig, from: string, { calls }: Setter): Promise<Call | undefined> {
  for (const call of calls) if (!(await rig.sandbox.refusal(from, call))) return call;
  return undefined;
}
