/** RLPn, ICON's dialect of RLP: Ethereum's framing, with null as `f8 00` and integers in two's complement. */
import { CodecError } from "./codec-error";
import { RlpnReader } from "./rlpn-reader";

/** What RLPn can tell apart without a schema. */
export type Item = Uint8Array | null | readonly Item[];

/** Text is written as UTF-8, and a boolean as the integer 0 or 1. */
export type Value = Uint8Array | null | bigint | string | boolean | readonly Value[];

const MAX_DEPTH = 32;

/**
 * Writes the shortest form. Lists nest at most 32 deep.
 * @example encode([128n, "a", null]) // c6 820080 61 f800
 */
export function encode(value: Value): Uint8Array {
  return new Uint8Array(write(value, 0));
}

/**
 * Takes at most 4 MiB, nested at most 32 deep.
 * @example decode(Uint8Array.of(0xc3, 0x61, 0xf8, 0x00)) // [Uint8Array.of(0x61), null]
 */
export function decode(data: Uint8Array): Item {
  return RlpnReader.read(data, "RLPn", (reader) => read(reader, 0));
}

/** @example decodeInt(Uint8Array.of(0x81, 0xff)) // -1n */
export function decodeInt(data: Uint8Array): bigint {
  return RlpnReader.read(data, "RLPn", (reader) => reader.int("the integer"));
}

/** @example decodeUint(Uint8Array.of(0x82, 0x00, 0xff)) // 255n */
export function decodeUint(data: Uint8Array): bigint {
  return RlpnReader.read(data, "RLPn", (reader) => reader.uint("the integer"));
}

function read(reader: RlpnReader, depth: number): Item {
  if (reader.skipNull("the item")) return null;
  if (reader.peek("the item") === "bytes") return reader.bytes("the item");
  if (depth === MAX_DEPTH) reader.fail("the list", reader.position, `is nested more than ${MAX_DEPTH} deep`);
  return reader.array("the list", (items) => read(items, depth + 1));
}

function write(value: Value, depth: number): Uint8Array {
  if (value === null) return Uint8Array.of(0xf8, 0x00);
  if (typeof value === "string") return writeBytes(Buffer.from(value, "utf8"));
  if (typeof value === "bigint" || typeof value === "boolean") return writeBytes(twosComplement(BigInt(value)));
  if (value instanceof Uint8Array) return writeBytes(value);
  if (!Array.isArray(value))
    throw new CodecError(`RLPn cannot hold a value of type ${typeof value}; integers are bigints.`);
  if (depth === MAX_DEPTH) throw new CodecError(`RLPn lists may be nested at most ${MAX_DEPTH} deep.`);
  return frame(0xc0, Buffer.concat(value.map((item: Value) => write(item, depth + 1))));
}

function writeBytes(content: Uint8Array): Uint8Array {
  return content.length === 1 && (content[0] ?? 0) < 0x80 ? content : frame(0x80, content);
}

function frame(base: number, content: Uint8Array): Uint8Array {
  if (content.length <= 55) return Buffer.concat([Uint8Array.of(base + content.length), content]);
  const length = bigEndian(BigInt(content.length), Math.ceil(content.length.toString(16).length / 2));
  return Buffer.concat([Uint8Array.of(base + 55 + length.length), length, content]);
}

function twosComplement(value: bigint): Uint8Array {
  if (value < -(1n << 255n) || value >= 1n << 256n) throw new CodecError(`The integer ${value} exceeds 256 bits.`);
  const size = ((value < 0n ? ~value : value).toString(2).length >> 3) + 1;
  return bigEndian(BigInt.asUintN(8 * size, value), size);
}

function bigEndian(value: bigint, size: number): Uint8Array {
  return Buffer.from(value.toString(16).padStart(2 * size, "0"), "hex");
}
