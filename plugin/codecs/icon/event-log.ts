import { toText } from "../bytes";
import * as address from "./address";
import { encodeFields, type Field, Fields, type Format } from "./fields";

export interface EventLog {
  readonly address: string;
  /** The first is the signature, such as `Message(str,int,bytes)`. Integers are in two's complement. */
  readonly indexed: readonly (Uint8Array | null)[];
  readonly data: readonly (Uint8Array | null)[] | null;
}

export function decode(data: Uint8Array): EventLog {
  return read(Fields.of(data, "event log"));
}

export function encode(log: EventLog, format: Format = "rlpn"): Uint8Array {
  return encodeFields(fieldOf(log), format);
}

export function signatureOf({ indexed: [signature] }: EventLog): string {
  return signature ? toText(signature) : "";
}

export function read(fields: Fields): EventLog {
  const values = (name: string): (Uint8Array | null)[] =>
    fields.list(name).map((items, i) => items.nullable(() => items.bytes(`${name}[${i}]`)));
  return {
    address: address.read(fields, "address"),
    indexed: values("indexed"),
    data: fields.nullable(() => values("data")),
  };
}

export function fieldOf(log: EventLog): Field {
  return [address.encode(log.address), log.indexed, log.data];
}
