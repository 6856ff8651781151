/** Who can change what. */
import type { FunctionFragment, ParamType } from "ethers";
import { volumeKit } from "../contracts";
import { type Check, demand, type Subject } from "./check";
import { CALLER, type Rig, STRANGER } from "./rig";
import { ASSET, loan, ONE } from "./samples";
import type { Call } from "./sandbox";

/** An engine or a module. */
export type Owned = Pick<Subject, "address" | "owner" | "abi" | "open">;

interface Setter {
  readonly name: string;
  /** With various arguments, in the hope that one is valid. */
  readonly calls: readonly Call[];
}

export const SETTERS: Check<Owned> = {
  id: "access.setters",
  claim: "lets no stranger and no guarded contract change it",
  async run(rig, target) {
    const tried: string[] = [];
    for (const setter of await settersOf(rig, target)) {
      for (const [who, from] of Object.entries({ Anybody: STRANGER, "An authorised caller": CALLER }))
        demand(!(await firstAccepted(rig, from, setter)), `${who} can call ${setter.name}.`);
      if (await firstAccepted(rig, target.owner, setter)) tried.push(setter.name);
    }
    return tried.length > 0
      ? `Its owner can call ${tried.join(", ")}. Others cannot.`
      : "Others can call none of its known setters. Who can, it does not tell.";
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
  async run(rig, { address, owner, isRecorder }) {
    const { type, data } = loan(1n);
    const call = { to: address, data: volumeKit.abi.encodeFunctionData("record", [type, data]) };
    for (const [who, from] of Object.entries({ Anybody: STRANGER, "An authorised caller": CALLER, "Its owner": owner }))
      demand(await rig.sandbox.refusal(from, call), `${who} can call record, and so use up its limits.`);
    return isRecorder ? "Only the engine can call record." : "It is no recorder, and refuses record.";
  },
};

async function settersOf(rig: Rig, { address, abi, open = [] }: Owned): Promise<Setter[]> {
  // An engine takes only a module that it lacks, and removes only one that it has.
  const [registered, unregistered] = [await rig.probe("Registered"), await rig.probe("Unregistered")];
  await rig.arrange(registered);
  const variants = [
    { address: ASSET, number: 1n, flag: false },
    { address: registered.address, number: ONE, flag: true },
    { address: unregistered.address, number: 0n, flag: true },
  ];
  const writers: FunctionFragment[] = [];
  abi.forEachFunction((it) => void (it.constant || ["record", ...open].includes(it.name) || writers.push(it)));
  return writers.map((fragment) => ({
    name: fragment.name,
    calls: variants.map((variant) => ({
      to: address,
      data: abi.encodeFunctionData(
        fragment,
        fragment.inputs.map((input) => valueOf(input, variant)),
      ),
    })),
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
  return Number(size) < 64 && variant.number > 100n ? 100n : variant.number;
}

async function firstAccepted(rig: Rig, from: string, { calls }: Setter): Promise<Call | undefined> {
  for (const call of calls) if (!(await rig.sandbox.refusal(from, call))) return call;
  return undefined;
}
