/** The values of a JSON-RPC object, as the bytes that go into its RLP. */
import { fromHex } from "../bytes";
import { attempt, CodecError } from "../codec-error";
import type { Json } from "../json";

/** A number of bytes, any number of them, or an integer. */
export type FieldKind = number | "bytes" | "quantity";

/** @param subject Such as "The block". */
export function fieldOf(json: Json, name: string, kind: FieldKind, subject: string): Uint8Array {
  const value = json[name];
  if (value === undefined || value === null) throw new CodecError(`${subject} has no ${name}.`);
  const bytes = kind === "quantity" ? quantityOf(value) : bytesOf(value);
  if (bytes && (typeof kind !== "number" || bytes.length === kind)) return bytes;
  const expected = { quantity: "a whole number", bytes: "bytes in hex" }[kind as string] ?? `${kind} bytes in hex`;
  throw new CodecError(`${subject}'s ${name} is not ${expected}.`);
}

/** Without leading zeros, so that zero has no bytes. */
export function toQuantityBytes(value: bigint | number): Uint8Array {
  const digits = BigInt(value) === 0n ? "" : value.toString(16);
  return fromHex(digits.length % 2 === 0 ? digits : `0${digits}`);
}

/** Nodes write hex. Tools that have been through the reply also write numbers and decimal strings. */
function quantityOf(value: unknown): Uint8Array | undefined {
  const isWhole =
    typeof value === "string"
      ? /^(0x[0-9a-f]{1,64}|\d{1,77})$/i.test(value.trim())
      : Number.isSafeInteger(value) && (value as number) >= 0;
  return isWhole ? toQuantityBytes(BigInt(value as string | number)) : undefined;
}

function bytesOf(value: unknown): Uint8Array | undefined {
  return typeof value === "string" ? attempt(() => fromHex(value.trim())) : undefined;
}
