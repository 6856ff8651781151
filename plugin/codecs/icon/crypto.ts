import { createHash } from "node:crypto";
import { toHex } from "../bytes";
import { CodecError } from "../codec-error";
import { curve } from "../secp256k1";

/** SHA3-256 of FIPS 202, in hex. It is not keccak256. */
export function sha3(data: Uint8Array): string {
  return toHex(digest(data));
}

/** The `hx` address of a public key, compressed or not. */
export function addressOfKey(key: Uint8Array): string {
  const point = key.length === 64 ? Buffer.concat([Uint8Array.of(4), key]) : key;
  if (!curve().isPoint(point)) throw new CodecError(`A public key of ${key.length} bytes is not a point on secp256k1.`);
  return `hx${sha3(curve().pointCompress(point, false).subarray(1)).slice(-40)}`;
}

/** The 64 bytes of the key. Undefined if the private key is out of range. */
export function publicKeyOf(privateKey: Uint8Array): Uint8Array | undefined {
  return curve().isPrivate(privateKey) ? curve().pointFromScalar(privateKey, false)?.subarray(1) : undefined;
}

/** Signs the SHA3-256 of `message`: `r | s | v`, with v 0 or 1. */
export function sign(message: Uint8Array, privateKey: Uint8Array): Uint8Array {
  const { signature, recoveryId } = curve().signRecoverable(digest(message), privateKey);
  return Uint8Array.of(...signature, recoveryId);
}

/** The 64 bytes of the key that signed `message`. Undefined if the signature is malformed. */
export function recoverKey(message: Uint8Array, signature: Uint8Array): Uint8Array | undefined {
  const v = signature[64];
  if (signature.length !== 65 || (v !== 0 && v !== 1)) return undefined;
  try {
    return curve().recover(digest(message), signature.subarray(0, 64), v, false)?.subarray(1);
  } catch {
    return undefined;
  }
}

function digest(data: Uint8Array): Uint8Array {
  return createHash("sha3-256").update(data).digest();
}
