/** ICON transactions are JSON objects, in which every value is text, null, a list or another object. */
export type Json = string | null | readonly Json[] | { readonly [key: string]: Json | undefined };

/** The most that a transaction's `data` may hold, as compact JSON. */
export const MAX_DATA_BYTES = 524_288;

/** What is hashed and signed: every field but the signature, with the keys sorted. */
export function serialize(transaction: { readonly [key: string]: Json | undefined }): Uint8Array {
  return new TextEncoder().encode(`icx_sendTransaction.${entriesOf({ ...transaction, signature: undefined })}`);
}

function entriesOf(object: { readonly [key: string]: Json | undefined }): string {
  return Object.keys(object)
    .sort()
    .flatMap((key) => (object[key] === undefined ? [] : [textOf(key), textOf(object[key])]))
    .join(".");
}

function textOf(value: Json): string {
  if (value === null) return "\\0";
  if (typeof value === "string") return value.replace(/[\\.{}[\]]/g, "\\$&");
  return Array.isArray(value)
    ? `[${(value as Json[]).map(textOf).join(".")}]`
    : `{${entriesOf(value as Record<string, Json>)}}`;
}
