import { Allowance, MAX_BYTES, MAX_DEPTH, MAX_ITEMS } from "./allowance";
import { toHex, toText } from "./bytes";
import { CodecError } from "./codec-error";

/** What RLPn can tell apart without a schema. */
export type Item = Uint8Array | null | readonly Item[];

export type Kind = "bytes" | "list" | "null";

/**
 * Reads RLPn field by field. It accepts and refuses exactly what `RLPnReader.sol` does: over-long length prefixes
 * pass, empty content is the integer 0, and items left over in a list are not looked at.
 */
export class RlpnReader {
  private constructor(
    private readonly data: Uint8Array,
    private readonly subject: string,
    private readonly allowance: Allowance,
    private offset: number,
    private readonly end: number,
  ) {}

  /** Runs `read` over `data`, which it must use up. `subject` names the data in errors. */
  static read<T>(data: Uint8Array, subject: string, read: (reader: RlpnReader) => T, allowance = new Allowance()): T {
    if (data.length > MAX_BYTES) {
      throw new CodecError(`The ${subject} has ${data.length} bytes; the limit is ${MAX_BYTES}.`);
    }
    return new RlpnReader(data, subject, allowance, 0, data.length).whole(read);
  }

  peek(field: string): Kind {
    return this.header(field).kind;
  }

  list<T>(field: string, read: (items: RlpnReader) => T): T {
    return read(this.inside(field, "list"));
  }

  /** A list whose items all have one form. */
  array<T>(field: string, readItem: (items: RlpnReader, field: string) => T, maxLength = Infinity): T[] {
    const items = this.inside(field, "list");
    const values: T[] = [];
    while (items.offset < items.end) {
      if (values.length === maxLength) this.fail(field, items.offset, `has more than ${maxLength} items`);
      if (!this.allowance.take()) this.fail(field, items.offset, `passes the limit of ${MAX_ITEMS} items in all`);
      values.push(readItem(items, `${field}[${values.length}]`));
    }
    return values;
  }

  /** Whatever comes next. */
  item(depth = 0): Item {
    if (this.skipNull("the item")) return null;
    if (this.peek("the item") === "bytes") return this.bytes("the item");
    if (depth === MAX_DEPTH) this.fail("the list", this.offset, `is nested more than ${MAX_DEPTH} deep`);
    return this.array("the list", (items) => items.item(depth + 1));
  }

  /** The next item as it is encoded, prefix and all. */
  raw(field: string): Uint8Array {
    return this.data.subarray(this.offset, (this.offset = this.header(field).end));
  }

  /** All that is left of the list, unread. */
  rest(): Uint8Array {
    return this.data.subarray(this.offset, (this.offset = this.end));
  }

  /** A byte string that itself holds RLPn. */
  wrapped<T>(field: string, read: (content: RlpnReader) => T): T {
    return this.inside(field, "bytes").whole(read);
  }

  /** Consumes the next item if it is null, and says whether it was. */
  skipNull(field: string): boolean {
    const { kind, end } = this.header(field);
    if (kind === "null") this.offset = end;
    return kind === "null";
  }

  bytes(field: string): Uint8Array {
    const { offset, end } = this.inside(field, "bytes");
    return new Uint8Array(this.data.subarray(offset, end));
  }

  text(field: string): string {
    return toText(this.bytes(field));
  }

  /** An int256. */
  int(field: string): bigint {
    const at = this.offset;
    const content = this.bytes(field);
    if (content.length > 32) this.fail(field, at, "does not fit a signed 256-bit integer");
    return signed(content);
  }

  /** A uint256, which takes 33 bytes from 2^255 on. */
  uint(field: string): bigint {
    const at = this.offset;
    const content = this.bytes(field);
    const value = content.length > 33 ? -1n : signed(content);
    if (value < 0n || value >> 256n !== 0n) this.fail(field, at, "does not fit an unsigned 256-bit integer");
    return value;
  }

  fail(field: string, offset: number, problem: string): never {
    throw new CodecError(`Malformed ${this.subject}: ${field} at offset ${offset} ${problem}.`);
  }

  get position(): number {
    return this.offset;
  }

  get isDone(): boolean {
    return this.offset === this.end;
  }

  private whole<T>(read: (reader: RlpnReader) => T): T {
    const value = read(this);
    if (this.offset < this.end) this.fail("data", this.offset, "follows the end of the value");
    return value;
  }

  private inside(field: string, expected: Kind): RlpnReader {
    const { kind, start, end } = this.header(field);
    if (kind !== expected) this.fail(field, this.offset, `is ${NOUNS[kind]}, not ${NOUNS[expected]}`);
    this.offset = end;
    return new RlpnReader(this.data, this.subject, this.allowance, start, end);
  }

  private header(field: string): { kind: Kind; start: number; end: number } {
    const { data, offset } = this;
    const prefix = data[offset];
    if (prefix === undefined || offset >= this.end) this.fail(field, offset, "is missing");
    if (prefix < 0x80) return { kind: "bytes", start: offset, end: offset + 1 };

    let start = offset + 1;
    let length = prefix & 0x3f;
    if (length > 55) {
      start += length - 55;
      // A length beyond 2^53 is rounded here, but is far too long either way.
      length = data.subarray(offset + 1, start).reduce((sum, byte) => sum * 256 + byte, 0);
    }
    if (start + length > this.end) this.fail(field, offset, "is cut short");
    const kind = prefix < 0xc0 ? "bytes" : prefix === 0xf8 && length === 0 ? "null" : "list";
    return { kind, start, end: start + length };
  }
}

const NOUNS: Record<Kind, string> = { bytes: "a byte string", list: "a list", null: "null" };

function signed(content: Uint8Array): bigint {
  return content.length === 0 ? 0n : BigInt.asIntN(8 * content.length, BigInt(toHex(content)));
}
