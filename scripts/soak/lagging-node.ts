import { toQuantity } from "ethers";
import type { Call, Reply } from "../../test/support/server";
import type { Node } from "./node";

/** The methods whose second parameter says which block's state to read. */
const READS_STATE = /^eth_(call|estimateGas|getBalance|getCode|getTransactionCount)$/;

/** Answers as a node that has the blocks up to `head` alone. Undefined if that makes no difference to this call. */
export async function answerAsOf(node: Node, head: number, call: Call): Promise<Reply | undefined> {
  const { method, params } = call;
  const [first, second] = params;
  const at = toQuantity(head);
  const isTag = (block: unknown): boolean => block === "latest" || block === "pending";
  const forward = (...changed: unknown[]): Promise<Reply> => node.forward({ ...call, params: changed });

  if (READS_STATE.test(method)) {
    if (isTag(second)) return forward(first, at);
    return Number(second) > head ? { error: { code: -32000, message: "header not found" } } : undefined;
  }
  switch (method) {
    case "eth_blockNumber":
      return { result: at };
    case "eth_getBlockByNumber":
      if (isTag(first)) return forward(at, second);
      return Number(first) > head ? { result: null } : undefined;
    case "eth_getTransactionReceipt": {
      const receipt = await node.ask<{ blockNumber: string } | null>(method, first);
      return Number(receipt?.blockNumber) > head ? { result: null } : undefined;
    }
    case "eth_getLogs": {
      // The worst that real nodes do: the blocks that they lack are left out, with no error.
      const filter = first as { fromBlock: string; toBlock: string };
      if (Number(filter.toBlock) <= head) return undefined;
      return Number(filter.fromBlock) > head ? { result: [] } : forward({ ...filter, toBlock: at });
    }
    default:
      return undefined;
  }
}
