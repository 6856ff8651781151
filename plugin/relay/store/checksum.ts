/**
 * Neither database notices a changed byte within a row, and a trusted relay would deliver it as the sender's word. So
 * what is sent from the store has a checksum, which is part of the store's format.
 */
import { createHash } from "node:crypto";
import type { Item } from "../lane";
import type { StoredTransaction } from "./store";

export function checksumOfItem({ id, block, blockHash, position, txHash, data }: Item): number {
  return checksumOf([id, block, blockHash, position, txHash], data);
}

export function checksumOfTransaction({
  nonce,
  lane,
  items,
  isLast,
  isCancelled,
  hashes,
  raw,
}: StoredTransaction): number {
  return checksumOf([nonce, lane, items, isLast, isCancelled, hashes], raw);
}

function checksumOf(fields: unknown[], content: Uint8Array | string): number {
  return createHash("sha256").update(JSON.stringify(fields)).update(content).digest().readUIntBE(0, 6);
}
