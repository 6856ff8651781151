/** RLPn, ICON's dialect of RLP: Ethereum's framing, with null as `f8 00` and integers in two's complement. */
import { MAX_DEPTH } from "./allowance";
import { CodecError } from "./codec-error";
import { frameBytes, frameList } from "./rlp-frame";
import { type Item, RlpnReader } from "./rlpn-reader";

export type { Item };

/** Text is written as UTF-8, and a boolean as the integer 0 or 1. */
export type Value = Uint8Array | null | bigint | string | boolean | readonly Value[];

/**
 * Writes the shortest form. Lists nest at most 32 deep.
 * @example encode([128n, "a", null]) // c6 820080 61 f800
 */
export function encode(value: Value): Uint8Array {
  return new Uint8Array(write(value, 0));
}

/**
 * Takes at most 4 MiB and 131,072 items, nested at most 32 deep.
 * @example decode(Uint8Array.of(0xc3, 0x61, 0xf8, 0x00)) // [Uint8Array.of(0x61), null]
 */
export function decode(data: Uint8Array): Item {
  return RlpnReader.read(data, "RLPn", (reader) => reader.item());
}

/** @example decodeInt(Uint8Array.of(0x81, 0xff)) // -1n */
export function decodeInt(data: Uint8Array): bigint {
  return RlpnReader.read(data, "RLPn", (reader) => reader.int("the integer"));
}

/** @example decodeUint(Uint8Array.of(0x82, 0x00, 0xff)) // 255n */
export function decodeUint(data: Uint8Array): bigint {
  return RlpnReader.read(data, "RLPn", (reader) => reader.uint("the integer"));
}

function write(value: Value, depth: number): Uint8Array {
  if (value === null) return Uint8Array.of(0xf8, 0x00);
  if (typeof value === "string") return frameBytes(Buffer.from(value, "utf8"));
  if (typeof value === "bigint" || typeof value === "boolean") return frameBytes(twosComplement(BigInt(value)));
  if (value instanceof Uint8Array) return frameBytes(value);
  if (!Array.isArray(value))
    throw new CodecError(`RLPn cannot hold a value of type ${typeof value}; integers are bigints.`);
  if (depth === MAX_DEPTH) throw new CodecError(`RLPn lists may be nested at most ${MAX_DEPTH} deep.`);
  return frameList(value.map((item: Value) => write(item, depth + 1)));
}

function twosComplement(value: bigint): Uint8Array {
  if (value < -(1n << 255n) || value >= 1n << 256n) throw new CodecError(`The integer ${value} exceeds 256 bits.`);
  const size = ((value < 0n ? ~value : value).toString(2).length >> 3) + 1;
  return Buffer.from(
    BigInt.asUintN(8 * size, value)
      .toString(16)
      .padStart(2 * size, "0"),
    "hex",
  );
}
