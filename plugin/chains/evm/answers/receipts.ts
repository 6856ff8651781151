/** Receipts, each held against the chain's own block. */
import { z } from "zod";
import type { Json } from "../../../codecs/json";
import { isRpcError, RpcError } from "../../rpc/rpc-error";
import { inTurns } from "../../rpc/turns";
import * as replies from "../replies";
import { type Receipt, toQuantity } from "../replies";
import { ASKS, type Nodes } from "./nodes";

const json = z.looseObject({ transactionHash: replies.hash });

/** Null unless the transaction is in a block of the chain. Fails with "pending" while the node cannot tell yet. */
export async function receiptOf(nodes: Nodes, hash: string): Promise<Receipt | null> {
  const own = replies.receiptIfMined.refine((it) => it === null || it.transactionHash === hash.toLowerCase());
  for (let asks = nodes.isUneven ? ASKS : 1; asks > 0; asks--) {
    const receipt = await nodes.rpc.request("eth_getTransactionReceipt", [hash], own).catch((error: unknown) => {
      if (isRpcError(error, "not-found")) return null;
      throw error;
    });
    if (!receipt || (await nodes.block(receipt.blockNumber, replies.header)).hash !== receipt.blockHash) continue;
    nodes.raise(receipt.blockNumber);
    return receipt;
  }
  return null;
}

/** One for each of the block's transactions, in their order and as the node gives them. */
export async function rawReceiptsIn(nodes: Nodes, number: number): Promise<Json[]> {
  const { hash: blockHash, transactions } = await nodes.block(number, replies.block);
  if (transactions.length === 0) return [];
  const isOf = (hash: string, receipt: Json | null | undefined): receipt is Json =>
    receipt?.transactionHash === hash && String(receipt.blockHash).toLowerCase() === blockHash;

  const listed = await nodes.rpc
    .request("eth_getBlockReceipts", [toQuantity(number)], z.array(json.nullable()).nullable())
    .catch((error: unknown) => {
      if (isRpcError(error, "unsupported", "unknown", "node-behind", "logs-limit")) return null;
      throw error;
    });
  const byHash = new Map(listed?.map((receipt) => [receipt?.transactionHash, receipt]));
  return inTurns(transactions, async (hash) => {
    const known = byHash.get(hash);
    if (isOf(hash, known)) return known;
    return nodes.insist(async (endpoint) => {
      const receipt = await nodes.rpc.call(endpoint, "eth_getTransactionReceipt", [hash], json.nullable());
      if (isOf(hash, receipt)) return receipt;
      throw new RpcError("node-behind", `${endpoint.label} has no receipt of ${hash} in block ${number}.`);
    });
  });
}

export async function receiptsIn(nodes: Nodes, number: number): Promise<Receipt[]> {
  return (await rawReceiptsIn(nodes, number)).map((raw, transactionIndex) => {
    const receipt = replies.receipt.safeParse({ ...raw, transactionIndex }).data;
    if (receipt) return receipt;
    throw new RpcError("unreachable", `${nodes.rpc.current.label} gave a malformed receipt in block ${number}.`);
  });
}
