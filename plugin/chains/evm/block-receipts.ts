import { z } from "zod";
import type { Json } from "../../codecs/json";
import { isRpcError } from "../rpc/rpc-error";
import { inTurns } from "../rpc/turns";
import type { EvmChain } from "./evm-chain";
import * as replies from "./replies";

const json = z.record(z.string(), z.unknown());
const hashes = z.object({ transactions: z.array(replies.hash) });

/** All of a block's receipts, in order and as the node gives them. */
export async function receiptsIn(chain: EvmChain, number: number): Promise<Json[]> {
  const tag = replies.toQuantity(number);
  const all = await chain.request("eth_getBlockReceipts", [tag], z.array(json).nullable()).catch((error: unknown) => {
    if (isRpcError(error, "unsupported", "unknown")) return null;
    throw error;
  });
  if (all) return all;
  const { transactions } = await chain.request("eth_getBlockByNumber", [tag, false], hashes);
  return inTurns(transactions, (hash) => chain.request("eth_getTransactionReceipt", [hash], json));
}
