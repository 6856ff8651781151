import { messageOf, printable } from "../errors";
import { CodecError } from "./codec-error";

/** The text of a file as editors and shells save it: UTF-8 or UTF-16, marked or not. Undefined for other bytes. */
export function decodeSavedText(bytes: Uint8Array): string | undefined {
  const [first, second] = bytes;
  // Without a mark, UTF-16 shows in the zero half of its first character, which is ASCII in every format of ours.
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  try {
    const encoding = littleEndian ? "utf-16le" : bigEndian ? "utf-16be" : "utf-8";
    const text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
    return /(?![\t\n\r])\p{Cc}/u.test(text) ? undefined : text;
  } catch {
    return undefined;
  }
}

/** @param name Names the file in errors. */
export function decodeSavedJson(bytes: Uint8Array, name: string): unknown {
  const text = decodeSavedText(bytes);
  if (text === undefined) throw new CodecError(`${name} is not text in UTF-8 or UTF-16. Save it as UTF-8.`);
  try {
    return JSON.parse(text.trim());
  } catch (error) {
    throw new CodecError(`${name} is not valid JSON: ${printable(messageOf(error))}.`);
  }
}
