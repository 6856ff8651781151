import { printable } from "../errors";
import { CodecError } from "./codec-error";

function view(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function toHex(bytes: Uint8Array): string {
  return `0x${view(bytes).toString("hex")}`;
}

/** Strict, unlike `Buffer.from`, which stops quietly at the first wrong digit. The `0x` is optional. */
export function fromHex(text: string): Uint8Array {
  const start = /^0x/i.test(text) ? 2 : 0;
  const digits = text.slice(start);
  refuseStray(digits, /[^0-9a-f]/i, "hex", start);
  if (digits.length % 2 !== 0) throw new CodecError(`Malformed hex: an odd number of digits (${digits.length}).`);
  return new Uint8Array(Buffer.from(digits, "hex"));
}

/** URL-safe and padded, as BTP's relays write it. */
export function toBase64Url(bytes: Uint8Array): string {
  const text = view(bytes).toString("base64url");
  return text.padEnd(Math.ceil(text.length / 4) * 4, "=");
}

/** Either alphabet; padding may be left out, but must be right if it is there. */
export function fromBase64(text: string): Uint8Array {
  const padding = text.endsWith("==") ? 2 : text.endsWith("=") ? 1 : 0;
  const digits = text.slice(0, text.length - padding);
  refuseStray(digits, /[^\w+/-]/, "base64", 0);
  if (digits.length % 4 === 1 || (padding > 0 && text.length % 4 !== 0)) {
    throw new CodecError(
      `Malformed base64: ${digits.length} characters and ${padding} of padding make no whole bytes.`,
    );
  }
  return new Uint8Array(Buffer.from(digits, "base64"));
}

/** Invalid UTF-8 becomes U+FFFD instead of an error, because a contract does not check it either. */
export function toText(bytes: Uint8Array): string {
  return view(bytes).toString("utf8");
}

export function refuseStray(text: string, stray: RegExp, what: string, offset: number): void {
  const found = stray.exec(text);
  if (found) throw new CodecError(`Malformed ${what}: "${printable(found[0])}" at offset ${offset + found.index}.`);
}
