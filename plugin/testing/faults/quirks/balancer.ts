/** One URL with three nodes behind it, which take requests in turn. One of them is not at the head. */
import { keccak256 } from "ethers";
import { toQuantity } from "../../../chains/evm/replies";
import { isJsonObject, type Json } from "../../../codecs/json";
import { type Ask, blockAt, headOf, type Quirk, type RawBlock, refusal } from "./quirk";

const NODES = 3;
const LAG_BLOCKS = 20;

/** It falls behind from where it was, until it is 20 blocks late. Its peers still hear of its transactions. */
export const laggingNode = oneOfThree((head, since) => Math.max(since, head - LAG_BLOCKS), false);

/** It has lost its peers, so what it is sent goes nowhere. */
export const frozenNode = oneOfThree((_, since) => since, true);

/** Which parameter says which block's state to read. */
const STATE_AT: Readonly<Record<string, number>> = {
  eth_call: 1,
  eth_estimateGas: 1,
  eth_getBalance: 1,
  eth_getCode: 1,
  eth_getTransactionCount: 1,
  eth_feeHistory: 1,
  eth_getStorageAt: 2,
  eth_getProof: 2,
};

function oneOfThree(headFor: (head: number, since: number) => number, swallows: boolean): Quirk {
  return {
    needs: "production",
    async answer({ method, params, next, node, memory, hit }) {
      if (++memory.turns % NODES !== 0) return next();
      if (method === "eth_sendRawTransaction") return swallows ? hit(keccak256(params[0] as string)) : next();
      const head = await headOf(node);
      const own = headFor(head, memory.since);
      const stale = own < head ? await answerAsOf(node, own, method, params) : undefined;
      return stale ? hit(stale)() : next();
    },
  };
}

/** How a node answers that has the blocks up to `head` alone. Undefined if that makes no difference to this request. */
export async function answerAsOf(
  node: Ask,
  head: number,
  method: string,
  params: readonly unknown[],
): Promise<(() => unknown) | undefined> {
  const at = toQuantity(head);
  const [first] = params;
  const ask = (index: number, param: unknown) => (): unknown =>
    node(method, ...Object.assign([...params], { [index]: param }));

  /** What becomes of the block that a parameter names: it is this node's head instead, unknown to it, or the same. */
  const fateOf = async (block: unknown = "latest"): Promise<"head" | "unknown" | "same"> => {
    if (isJsonObject(block)) return fateOf(block.blockHash ?? block.blockNumber);
    if (block === "latest" || block === "pending") return "head";
    if (block === "finalized" || block === "safe")
      return Number((await blockAt(node, block))?.number) > head ? "head" : "same";
    const number =
      String(block).length === 66 ? (await node<RawBlock | null>("eth_getBlockByHash", block, false))?.number : block;
    return Number(number) > head ? "unknown" : "same";
  };

  const index = STATE_AT[method];
  if (index !== undefined)
    return { head: ask(index, at), unknown: refusing("header not found"), same: undefined }[
      await fateOf(params[index])
    ];
  switch (method) {
    case "eth_blockNumber":
      return () => at;
    case "eth_getBlockByNumber":
    case "eth_getBlockByHash":
    case "eth_getBlockReceipts":
      return { head: ask(0, at), unknown: () => null, same: undefined }[await fateOf(first)];
    case "eth_getTransactionByHash":
    case "eth_getTransactionReceipt":
      return Number((await node<Json | null>(method, first))?.blockNumber) > head ? () => null : undefined;
    case "eth_getLogs": {
      const filter = first as Json;
      if (filter.blockHash) return (await fateOf(filter.blockHash)) === "same" ? undefined : refusing("unknown block");
      if ((await fateOf(filter.toBlock)) === "same") return undefined;
      // The worst that real nodes do: the blocks that they lack are left out, with no error.
      const from = await fateOf(filter.fromBlock);
      if (from === "unknown") return () => [];
      return ask(0, { ...filter, fromBlock: from === "head" ? at : filter.fromBlock, toBlock: at });
    }
    default:
      return undefined;
  }
}

function refusing(message: string): () => never {
  return () => {
    throw refusal(-32000, message);
  };
}
