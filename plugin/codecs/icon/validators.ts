import * as address from "./address";
import { addressOfKey } from "./crypto";
import { encodeFields, Fields, type Format } from "./fields";

/** As many as `IconValidators.sol` takes. It also bounds the work on keys. */
const MAX_VALIDATORS = 256;

/** The addresses, in order. An entry is an address of 21 bytes, or a public key of 33 or 65. */
export function decode(data: Uint8Array): string[] {
  return Fields.of(data, "validator list").map((fields, i) => {
    if (i === MAX_VALIDATORS) fields.fail("it", `has more than ${MAX_VALIDATORS} validators`);
    const entry = fields.bytes(`validator ${i}`);
    if (![21, 33, 65].includes(entry.length))
      fields.fail(`validator ${i}`, `has ${entry.length} bytes, not 21, 33 or 65`);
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
