import * as address from "./address";
import { addressOfKey } from "./crypto";
import { encodeFields, Fields, type Format } from "./fields";

/** The addresses, in order. An entry of 21 bytes is an address, and any other a public key. */
export function decode(data: Uint8Array): string[] {
  return Fields.of(data, "validator list").map((fields, i) => {
    const entry = fields.bytes(`validator ${i}`);
    return entry.length === 21 ? address.decode(entry) : addressOfKey(entry);
  });
}

/** @param validators Each an address, or the bytes of a public key. */
export function encode(validators: readonly (string | Uint8Array)[], format: Format = "rlpn"): Uint8Array {
  return encodeFields(
    validators.map((entry) => (typeof entry === "string" ? address.encode(entry) : entry)),
    format,
  );
}

/** The fewest votes that are more than two thirds of `count`. */
export function quorumOf(count: number): number {
  return Math.floor((2 * count) / 3) + 1;
}
