/** The commit seals of a BFT header, by the same rules as `Seals.sol`. */
import { keccak256 } from "ethers/crypto";
import { fromHex } from "../bytes";
import { CodecError } from "../codec-error";
import { curve } from "../secp256k1";
import type { BesuHeader } from "./header";

export class SealError extends CodecError {}

/** As many as `Seals.sol` takes. It also bounds the work on seals. */
const MAX_VALIDATORS = 256;

/** Two thirds, rounded up. No set, not even an empty one, has a quorum of none. */
export function quorum(validators: number): number {
  return Math.max(1, Math.ceil((2 * validators) / 3));
}

/** How many of a trusted set must have sealed a header that names another set. */
export function overlap(trusted: number): number {
  return quorum(trusted - 1);
}

/** In the order of the seals, in lower case. */
export function signersOf({ seals, sealDigest }: Pick<BesuHeader, "seals" | "sealDigest">): string[] {
  if (seals.length > MAX_VALIDATORS)
    throw new SealError(`It has ${seals.length} seals; the limit is ${MAX_VALIDATORS}.`);
  return seals.map((seal, i) => {
    const key = recover(fromHex(sealDigest), seal);
    if (!key) throw new SealError(`Seal ${i} is not a signature: it must be r, s and a v of 0 or 1.`);
    return `0x${keccak256(key.subarray(1)).slice(-40)}`;
  });
}

/** Throws unless each signer is another of `validators`, and they are a quorum. */
export function checkSigners(signers: readonly string[], validators: readonly string[]): void {
  if (validators.length > MAX_VALIDATORS)
    throw new SealError(`There are ${validators.length} validators; the limit is ${MAX_VALIDATORS}.`);
  const known = new Set(validators.map((address) => address.toLowerCase()));
  for (const [i, signer] of signers.entries()) {
    if (!known.has(signer)) throw new SealError(`Seal ${i} is by ${signer}, who is not a validator.`);
    if (signers.indexOf(signer) !== i) throw new SealError(`${signer} has sealed twice.`);
  }
  const required = quorum(validators.length);
  if (signers.length < required)
    throw new SealError(`It has ${signers.length} of the ${required} seals that ${validators.length} validators need.`);
}

/** `r | s | v`, with v 0 or 1. The digest is signed bare. */
export function seal(digest: string, privateKey: Uint8Array): Uint8Array {
  const { signature, recoveryId } = curve().signRecoverable(fromHex(digest), privateKey);
  return Uint8Array.of(...signature, recoveryId);
}

function recover(digest: Uint8Array, signature: Uint8Array): Uint8Array | null {
  const v = signature[64];
  if (signature.length !== 65 || (v !== 0 && v !== 1)) return null;
  try {
    return curve().recover(digest, signature.subarray(0, 64), v, false);
  } catch {
    return null;
  }
}
