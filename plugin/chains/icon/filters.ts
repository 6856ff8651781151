/** Event filters and events as JSON writes them, held against events as a block has them. */
import { fromHex, toHex, toText } from "../../codecs/bytes";
import { CodecError } from "../../codecs/codec-error";
import * as address from "../../codecs/icon/address";
import { type EventLog, signatureOf } from "../../codecs/icon/event-log";
import { bytesOfInteger, integerOf } from "../../codecs/icon/fields";
import { printable } from "../../errors";
import type { EventFilter } from "./monitors";
import type { JsonLog } from "./replies";

/** Throws if the filter is malformed. Its arguments follow on from each other: first the indexed, then the data. */
export function matcherOf({ event, addr, indexed = [], data = [] }: EventFilter): (log: EventLog) => boolean {
  const types = typesOf(event);
  if (!types) throw new CodecError(`"${printable(event)}" is not an event signature.`);
  const wanted = [...indexed, ...data].map((text, i) =>
    text === null && i < types.length ? null : toHex(bytesOf(types[i], text ?? "")),
  );
  const holds = (values: EventLog["indexed"], from: number, count: number): boolean =>
    wanted.slice(from, from + count).every((hex, i) => hex === null || (values[i] ? toHex(values[i]) : null) === hex);

  return (log) =>
    (addr ?? log.address) === log.address &&
    signatureOf(log) === event &&
    holds(log.indexed.slice(1), 0, indexed.length) &&
    holds(log.data ?? [], indexed.length, data.length);
}

export function toJsonLog(log: EventLog): JsonLog {
  const signature = signatureOf(log);
  const types = typesOf(signature) ?? [];
  const texts = [...log.indexed.slice(1), ...(log.data ?? [])].map((value, i) => value && textOf(types[i], value));
  const count = log.indexed.length - 1;
  return { scoreAddress: log.address, indexed: [signature, ...texts.slice(0, count)], data: texts.slice(count) };
}

export function toIconInteger(value: bigint): string {
  return value < 0n ? `-0x${(-value).toString(16)}` : `0x${value.toString(16)}`;
}

export function fromIconInteger(text: string): bigint {
  if (!/^-?(0x[0-9a-f]+|\d+)$/i.test(text)) throw new CodecError(`"${printable(text)}" is not an integer.`);
  return text.startsWith("-") ? -BigInt(text.slice(1)) : BigInt(text);
}

function typesOf(signature: string): string[] | undefined {
  return /^\w+\((.*)\)$/.exec(signature)?.[1]?.split(",").filter(Boolean);
}

function bytesOf(type: string | undefined, text: string): Uint8Array {
  if (type === "str") return new TextEncoder().encode(text);
  if (type === "int" || type === "bool") return bytesOfInteger(fromIconInteger(text));
  if (type === "Address") return address.encode(text);
  if (type === "bytes") return fromHex(text);
  throw new CodecError("The filter has more arguments than its event.");
}

function textOf(type: string | undefined, value: Uint8Array): string {
  if (type === "str") return toText(value);
  if (type === "int" || type === "bool") return toIconInteger(integerOf(value));
  return type === "Address" ? address.decode(value) : toHex(value);
}
