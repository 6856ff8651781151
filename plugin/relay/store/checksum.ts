import { createHash } from "node:crypto";
import type { Item } from "../lane";

/**
 * Kept with each item. Neither database notices a changed byte within a row, and a trusted relay would deliver it as
 * the sender's word. It is part of the store's format.
 */
export function checksumOf({ id, block, blockHash, position, txHash, data }: Item): number {
  const fields = JSON.stringify([id, block, blockHash, position, txHash]);
  return createHash("sha256").update(fields).update(data).digest().readUIntBE(0, 6);
}
