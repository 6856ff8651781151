/**
 * Reads the part of MsgPack that ICON uses: lists, strings, integers and nil. `@msgpack/msgpack` makes room for each
 * list before it has read it, at any depth, so that a few megabytes of list heads take gigabytes.
 */
import { type Allowance, MAX_BYTES, MAX_DEPTH, MAX_ITEMS } from "../allowance";
import { toHex } from "../bytes";
import { CodecError } from "../codec-error";

/** Only MsgPack can tell an integer from bytes. */
export type Field = Uint8Array | bigint | null | readonly Field[];

/** @param subject Names the data in errors. */
export function readMsgpack(data: Uint8Array, subject: string, allowance: Allowance): Field {
  let offset = 0;
  const fail = (problem: string): never => {
    throw new CodecError(`Malformed ${subject} in MsgPack: at offset ${offset} it ${problem}.`);
  };
  const take = (size: number): Uint8Array =>
    size > data.length - offset ? fail("is cut short") : data.subarray(offset, (offset += size));
  const unsigned = (size: number): bigint => BigInt(toHex(take(size)));
  const string = (length: number | bigint): Uint8Array => new Uint8Array(take(Number(length)));

  const list = (length: number | bigint, depth: number): Field[] => {
    if (depth === MAX_DEPTH) fail(`is nested more than ${MAX_DEPTH} deep`);
    const items: Field[] = [];
    while (items.length < length) items.push(allowance.take() ? read(depth + 1) : fail(`passes ${MAX_ITEMS} items`));
    return items;
  };

  // In each family of types, the size of the length or of the integer doubles from one to the next.
  const read = (depth: number): Field => {
    const [type = 0] = take(1);
    if (type < 0x80) return BigInt(type);
    if (type >= 0xe0) return BigInt(type - 0x100);
    if (type === 0xc0) return null;
    if (type >= 0x90 && type <= 0x9f) return list(type - 0x90, depth);
    if (type >= 0xa0 && type <= 0xbf) return string(type - 0xa0);
    if (type >= 0xc4 && type <= 0xc6) return string(unsigned(1 << (type - 0xc4)));
    if (type >= 0xcc && type <= 0xcf) return unsigned(1 << (type - 0xcc));
    if (type >= 0xd0 && type <= 0xd3) return BigInt.asIntN(8 << (type - 0xd0), unsigned(1 << (type - 0xd0)));
    if (type >= 0xd9 && type <= 0xdb) return string(unsigned(1 << (type - 0xd9)));
    if (type >= 0xdc && type <= 0xdd) return list(unsigned(2 << (type - 0xdc)), depth);
    offset--;
    return fail("holds a value that is neither a list, bytes nor an integer");
  };

  if (data.length > MAX_BYTES)
    throw new CodecError(`The ${subject} has ${data.length} bytes; the limit is ${MAX_BYTES}.`);
  const tree = read(0);
  return offset < data.length ? fail("goes on after the end of the value") : tree;
}
