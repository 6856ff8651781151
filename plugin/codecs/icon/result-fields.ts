import type { Field, Fields } from "./fields";

/** What the transactions of the block before have led to. */
export interface Result {
  readonly stateHash: string | null;
  readonly patchReceiptHash: string | null;
  readonly normalReceiptHash: string | null;
  readonly extensions: readonly Field[];
}

/** Also for a result within a header. */
export function readResult(fields: Fields): Result {
  return {
    stateHash: fields.hash("stateHash"),
    patchReceiptHash: fields.hash("patchReceiptHash"),
    normalReceiptHash: fields.hash("normalReceiptHash"),
    extensions: fields.rest(),
  };
}
