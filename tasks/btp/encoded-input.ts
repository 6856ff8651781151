/** Bytes as users hand them over: typed or saved, raw or in hex or base64. */
import { fromBase64, fromHex } from "../../plugin/codecs/bytes";
import { attempt, CodecError } from "../../plugin/codecs/codec-error";
import * as rlpn from "../../plugin/codecs/rlpn";
import { decodeSavedText } from "../../plugin/codecs/saved-text";

export const ENCODINGS = ["raw", "hex", "base64"] as const;
export type Encoding = (typeof ENCODINGS)[number];

/** Hex digits alone are taken for hex, although they could be base64: an RLPn list in base64 never looks so. */
export function decodeText(text: string, encoding?: Encoding): Uint8Array {
  if (encoding === "raw") return new Uint8Array(Buffer.from(text));
  const bare = stripped(text);
  if (bare === "") throw new CodecError("The input is empty.");
  return (encoding ?? (/^0x|^[0-9a-f]*$/i.test(bare) ? "hex" : "base64")) === "hex" ? fromHex(bare) : fromBase64(bare);
}

/** For a file that must hold RLPn. Raw RLPn is never text, unless it is a single byte. */
export function decodeFile(content: Uint8Array, encoding?: Encoding): Uint8Array {
  const text = encoding === "raw" ? undefined : decodeSavedText(content);
  if (encoding === undefined && content.length > 0 && attempt(() => rlpn.decode(content)) !== undefined) return content;
  if (text !== undefined) return decodeText(text, encoding);
  if (encoding === "hex" || encoding === "base64")
    throw new CodecError(`The file is not text, so it cannot be ${encoding}.`);
  return content;
}

/** For a file that may hold anything. It is taken as it is, unless it starts with 0x or spells out an RLPn list. */
export function decodeAnyFile(content: Uint8Array, encoding?: Encoding): Uint8Array {
  if (encoding !== undefined || /^0x/i.test(stripped(decodeSavedText(content) ?? "")))
    return decodeFile(content, encoding);
  const decoded = attempt(() => decodeFile(content));
  return decoded && Array.isArray(attempt(() => rlpn.decode(decoded))) ? decoded : content;
}

/** Without line wrapping, and without the quotes that come along when a value is copied out of JSON. */
function stripped(text: string): string {
  return text.replace(/\s+/g, "").replace(/^(["'])(.*)\1$/, "$2");
}
