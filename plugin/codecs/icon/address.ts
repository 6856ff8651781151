/** `hx` (a wallet) or `cx` (a contract) and 40 hex digits; in binary, 00 or 01 and the 20 bytes. */
import { printable } from "../../errors";
import { fromHex, toHex } from "../bytes";
import { CodecError } from "../codec-error";
import type { Fields } from "./fields";

export const PATTERN = /^[hc]x[0-9a-f]{40}$/;

export function encode(address: string): Uint8Array {
  if (!PATTERN.test(address)) throw new CodecError(`"${printable(address, 50)}" is not an ICON address.`);
  return Uint8Array.of(address.startsWith("cx") ? 1 : 0, ...fromHex(address.slice(2)));
}

export function decode(data: Uint8Array): string {
  const prefix = data.length === 21 ? ["hx", "cx"][data[0] ?? 2] : undefined;
  if (prefix === undefined) throw new CodecError(`${printable(toHex(data), 50)} is not an ICON address.`);
  return prefix + toHex(data).slice(4);
}

export function read(fields: Fields, name: string): string {
  return decode(fields.bytes(name, 21));
}
