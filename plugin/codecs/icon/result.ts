import { encodeFields, Fields, type Format, hashField } from "./fields";
import { readResult, type Result } from "./result-fields";

export type { Result };

export function decode(data: Uint8Array): Result {
  return readResult(Fields.of(data, "result"));
}

export function encode(result: Result, format: Format = "rlpn"): Uint8Array {
  const hashes = [result.stateHash, result.patchReceiptHash, result.normalReceiptHash].map(hashField);
  return encodeFields([...hashes, ...result.extensions], format);
}
