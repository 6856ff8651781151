/** ICON's structures are lists, in RLPn or, on some early chains, in MsgPack. This hides which. */
import * as msgpack from "@msgpack/msgpack";
import { Allowance } from "../allowance";
import { fromHex, toHex } from "../bytes";
import { attempt, CodecError } from "../codec-error";
import * as rlpn from "../rlpn";
import { RlpnReader } from "../rlpn-reader";
import { type Field, readMsgpack } from "./msgpack-reader";

export type Format = "rlpn" | "msgpack";

export type { Field };

/** Reads one list by position. What is left at the end are extension fields. */
export class Fields {
  private position = 0;

  private constructor(
    private readonly items: readonly Field[],
    private readonly subject: string,
    readonly format: Format,
    private readonly allowance: Allowance,
  ) {}

  /** @param subject Names the data in errors. */
  static of(data: Uint8Array, subject: string): Fields {
    const [first = 0] = data;
    // MsgPack's longer lists start like an RLPn list of 28 or 29 bytes.
    const isMsgpack = first >> 4 === 9 || ((first === 0xdc || first === 0xdd) && !attempt(() => rlpn.decode(data)));
    return Fields.read(data, subject, isMsgpack ? "msgpack" : "rlpn", new Allowance());
  }

  private static read(data: Uint8Array, subject: string, format: Format, allowance: Allowance): Fields {
    const tree =
      format === "rlpn"
        ? RlpnReader.read(data, subject, (reader) => reader.item(), allowance)
        : readMsgpack(data, subject, allowance);
    return new Fields([tree], subject, format, allowance).list("the data");
  }

  /** A structure that one of these fields holds as bytes. It has the same format, and counts towards the same limit. */
  inside(data: Uint8Array, subject: string): Fields {
    return Fields.read(data, subject, this.format, this.allowance);
  }

  get isDone(): boolean {
    return this.position >= this.items.length;
  }

  /** Null if the next field is, and otherwise what `read` makes of it. */
  nullable<T>(read: () => T): T | null {
    if (this.items[this.position] !== null) return read();
    this.position++;
    return null;
  }

  bytes(name: string, length?: number): Uint8Array {
    const item = this.take(name);
    if (!(item instanceof Uint8Array)) this.fail(name, "is not a byte string");
    if (length !== undefined && item.length !== length) this.fail(name, `has ${item.length} bytes, not ${length}`);
    return item;
  }

  integer(name: string): bigint {
    const item = this.take(name);
    if (typeof item === "bigint") return item;
    if (!(item instanceof Uint8Array) || item.length > 33) this.fail(name, "is not an integer");
    return integerOf(item);
  }

  /** A height, an index or a code. */
  count(name: string): number {
    const value = this.integer(name);
    if (value < 0n || value > Number.MAX_SAFE_INTEGER) this.fail(name, `is out of range (${value})`);
    return Number(value);
  }

  /** In hex. The hash of an empty list is null. */
  hash(name: string): string | null {
    return this.nullable(() => toHex(this.bytes(name, 32)));
  }

  list(name: string): Fields {
    const item = this.take(name);
    if (!Array.isArray(item)) this.fail(name, "is not a list");
    return new Fields(item as Field[], this.subject, this.format, this.allowance);
  }

  /** Reads each remaining field with `read`. */
  map<T>(read: (fields: Fields, index: number) => T): T[] {
    const values: T[] = [];
    while (!this.isDone) values.push(read(this, values.length));
    return values;
  }

  rest(): Field[] {
    return this.map((fields) => fields.take("an extension"));
  }

  fail(name: string, problem: string): never {
    throw new CodecError(`Malformed ${this.subject}: ${name} ${problem}.`);
  }

  private take(name: string): Field {
    const item = this.items[this.position++];
    if (item === undefined) this.fail(name, "is missing");
    return item;
  }
}

export function encodeFields(fields: Field, format: Format): Uint8Array {
  if (format === "rlpn") return rlpn.encode(fields);
  // The library gives every bigint eight bytes, where ICON takes as few as will do.
  const compact = (field: Field): unknown =>
    Array.isArray(field)
      ? field.map(compact)
      : typeof field === "bigint" && field >> 32n === 0n
        ? Number(field)
        : field;
  return msgpack.encode(compact(fields), { useBigInt64: true });
}

export function hashField(hash: string | null): Field {
  return hash === null ? null : fromHex(hash);
}

/** Two's complement, as in an event's arguments and a receipt's amounts. */
export function integerOf(content: Uint8Array): bigint {
  return content.length === 0 ? 0n : BigInt.asIntN(8 * content.length, BigInt(toHex(content)));
}

export function bytesOfInteger(value: bigint): Uint8Array {
  return rlpn.decode(rlpn.encode(value)) as Uint8Array;
}
