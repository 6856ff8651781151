/** Which function sets which parameter: by its name, or else by what it is seen to change. */
import { ifEncodable } from "../adapter";
import { type Sandbox, STRANGER } from "../sandbox/sandbox";
import type { Call } from "../sandbox/steps";
import { callerOf, type Target } from "../target";
import { shapeOf } from "./functions";
import type { Writer } from "./writers";

export interface Setter {
  readonly writer: Writer;
  readonly from: string;
  /** Its arguments, which leave any other parameter as it is. */
  valuesFor(value: bigint, asset?: string): Promise<unknown[]>;
}

export interface Getter {
  readonly name: string;
  readonly isKeyed?: boolean;
}

type Read = (name: string, asset?: string) => Promise<bigint>;

/** How many sets of arguments that a function accepts are tried, for each number that it takes. */
const TRIES = 4;

export async function settersOf(
  sandbox: Sandbox,
  target: Target,
  getters: readonly Getter[],
  read: Read,
): Promise<Map<string, Setter>> {
  const setters = new Map<string, Setter>();
  const add = (writer: Writer, template: readonly unknown[], places: ReadonlyMap<number, Getter>): void => {
    for (const [place, { name, isKeyed }] of places) {
      const valuesFor = async (value: bigint, asset?: string): Promise<unknown[]> => {
        const values = template.map((it, i) => (isKeyed && writer.inputs[i]?.type === "address" ? asset : it));
        for (const [other, getter] of places) values[other] = other === place ? value : await read(getter.name, asset);
        return values;
      };
      setters.set(name, { writer, from: callerOf(target, writer), valuesFor });
    }
  };

  const unnamed = new Set(
    target.writers.filter((writer) => /^((address|bool),)*uint(,(uint|bool))*$/.test(shapeOf(writer))),
  );
  for (const getter of getters) {
    const name = `set${getter.name.charAt(0).toUpperCase()}${getter.name.slice(1)}`;
    const shape = getter.isKeyed ? "address,uint" : "uint";
    const writer = target.writers.find((it) => it.name === name && shapeOf(it) === shape);
    if (!writer) continue;
    add(writer, writer.inputs, new Map([[writer.inputs.length - 1, getter]]));
    unnamed.delete(writer);
  }
  for (const writer of unnamed) {
    const missing = getters.filter(({ name }) => !setters.has(name));
    const learned = missing.length > 0 ? await learn(sandbox, target, writer, missing, read) : undefined;
    if (learned) add(writer, learned.template, learned.places);
  }
  return setters;
}

async function learn(
  sandbox: Sandbox,
  target: Target,
  writer: Writer,
  getters: readonly Getter[],
  read: Read,
): Promise<{ template: readonly unknown[]; places: Map<number, Getter> } | undefined> {
  const from = callerOf(target, writer);
  const numbers = writer.inputs.flatMap(({ type }, i) => (type.startsWith("uint") ? [i] : []));
  const keyAt = writer.inputs.findIndex(({ type }) => type === "address");
  const fitting = getters.filter(({ isKeyed }) => !isKeyed || keyAt >= 0);
  const readings = async (asset: string): Promise<bigint[]> => {
    const values = [];
    for (const { name } of fitting) values.push(await read(name, asset));
    return values;
  };
  const after = (call: Call, asset: string): Promise<bigint[]> =>
    sandbox.aside(() => sandbox.send(from, call).then(() => readings(asset)));

  // Those that repeat the most live values come first: what else the function sets then stays as it is.
  const liveness = ({ values }: Writer["attempts"][number]): number =>
    new Set(values.filter((value) => target.profile.numbers.includes(value as bigint))).size;
  let tries = TRIES * numbers.length ** 3;
  for (const attempt of writer.attempts.toSorted((a, b) => liveness(b) - liveness(a))) {
    if (!(await sandbox.accepts(from, attempt))) continue;
    if (tries-- === 0) break;
    const asset = (attempt.values[keyAt] ?? STRANGER) as string;
    const before = await readings(asset);
    if (numbers.length > 1 && String(await after(attempt, asset)) !== String(before)) continue;

    const places = new Map<number, Getter>();
    for (const place of numbers) {
      const old = attempt.values[place] as bigint;
      for (const value of [old + 1n, old - 1n, 2n * old, old / 2n]) {
        const call = ifEncodable(() => target.profile.call(writer, ...attempt.values.with(place, value)));
        if (!call || before.includes(value) || !(await sandbox.accepts(from, call))) continue;
        const getter = fitting[(await after(call, asset)).indexOf(value)];
        if (getter) places.set(place, getter);
        break;
      }
    }
    if (places.size > 0) return { template: attempt.values, places };
  }
  return undefined;
}
