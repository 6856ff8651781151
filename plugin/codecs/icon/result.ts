import { encodeFields, type Field, Fields, type Format, hashField } from "./fields";

/** What the transactions of the block before have led to. */
export interface Result {
  readonly stateHash: string | null;
  readonly patchReceiptHash: string | null;
  readonly normalReceiptHash: string | null;
  readonly extensions: readonly Field[];
}

export function decode(data: Uint8Array): Result {
  return read(Fields.of(data, "result"));
}

export function read(fields: Fields): Result {
  return {
    stateHash: fields.hash("stateHash"),
    patchReceiptHash: fields.hash("patchReceiptHash"),
    normalReceiptHash: fields.hash("normalReceiptHash"),
    extensions: fields.rest(),
  };
}

export function encode(result: Result, format: Format = "rlpn"): Uint8Array {
  const hashes = [result.stateHash, result.patchReceiptHash, result.normalReceiptHash].map(hashField);
  return encodeFields([...hashes, ...result.extensions], format);
}
