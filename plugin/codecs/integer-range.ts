import { CodecError } from "./codec-error";

// RLPn itself writes both ranges, so an encoder checks the one that its decoder will read.

export function int256(value: bigint, field: string): bigint {
  if (BigInt.asIntN(256, value) !== value) throw new CodecError(`${field} must be an int256, not ${value}.`);
  return value;
}

export function uint256(value: bigint, field: string): bigint {
  if (BigInt.asUintN(256, value) !== value) throw new CodecError(`${field} must be a uint256, not ${value}.`);
  return value;
}
