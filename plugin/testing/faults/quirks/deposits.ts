/**
 * An OP Stack chain, each of whose blocks begins with a deposit. Indexes, gas and the receipts root are those of such a
 * block. Its hash and its other roots stay the development chain's.
 */
import { concat, dataSlice, encodeRlp, getBytes, id, keccak256, toBeArray } from "ethers";
import { toQuantity } from "../../../chains/evm/replies";
import type { Json } from "../../../codecs/json";
import { buildTrie } from "../../../codecs/patricia";
import { type Ask, IS_SEALED, type Quirk, type RawBlock, type RawLog } from "./quirk";

interface RawReceipt extends Json {
  readonly type: string;
  readonly status: string;
  readonly cumulativeGasUsed: string;
  readonly logsBloom: string;
  readonly logs: readonly RawLog[];
  readonly depositNonce?: string;
  readonly depositReceiptVersion?: string;
}

type Block = RawBlock & { readonly transactions: readonly (string | Json)[] };

const DEPOSIT = {
  type: "0x7e",
  from: "0xdeaddeaddeaddeaddeaddeaddeaddeaddead0001",
  to: "0x4200000000000000000000000000000000000015",
  transactionIndex: "0x0",
};
const DEPOSIT_GAS = 43_815;
/** A deposit's hash is this and its block's number, so that its receipt can be found. */
const HASH_PREFIX = dataSlice(id("deposit"), 0, 24);

export const depositReceipts: Quirk = {
  notOnBesu: IS_SEALED,
  async answer({ method, params: [first, isFull], next, node, hit }) {
    const plainBlock = (tag: unknown): Promise<Block | null> =>
      node(String(tag).length === 66 ? "eth_getBlockByHash" : "eth_getBlockByNumber", tag, false);
    switch (method) {
      case "eth_getBlockByNumber":
      case "eth_getBlockByHash": {
        const block = await next<Block | null>();
        if (!block?.hash) return block;
        const transactions = [
          isFull ? transactionOf(block) : hashOf(block),
          ...block.transactions.map((it) => (typeof it === "string" ? it : shifted(it))),
        ];
        const gasUsed = toQuantity(Number(block.gasUsed) + DEPOSIT_GAS);
        return hit({ ...block, transactions, gasUsed, receiptsRoot: rootOf(await receiptsOf(node, block)) });
      }
      case "eth_getBlockReceipts": {
        const block = await plainBlock(first);
        return block && hit(await receiptsOf(node, block));
      }
      case "eth_getTransactionByHash":
      case "eth_getTransactionReceipt": {
        if (!String(first).startsWith(HASH_PREFIX)) return next<Json | null>().then((it) => it && hit(shifted(it)));
        const block = await plainBlock(toQuantity(Number(dataSlice(first as string, 24))));
        return block && hit(method === "eth_getTransactionReceipt" ? receiptOf(block) : transactionOf(block));
      }
      case "eth_getLogs":
        return (await next<RawLog[]>()).map(shifted);
      default:
        return next();
    }
  },
};

/** A transaction, receipt or log, as it is with the deposit before it. */
function shifted<T extends Json>(it: T): T {
  const { transactionIndex, cumulativeGasUsed, logs } = it;
  return {
    ...it,
    ...(typeof transactionIndex === "string" && { transactionIndex: toQuantity(Number(transactionIndex) + 1) }),
    ...(typeof cumulativeGasUsed === "string" && {
      cumulativeGasUsed: toQuantity(Number(cumulativeGasUsed) + DEPOSIT_GAS),
    }),
    ...(Array.isArray(logs) && { logs: (logs as RawLog[]).map(shifted) }),
  };
}

function hashOf({ number }: RawBlock): string {
  return HASH_PREFIX + Number(number).toString(16).padStart(16, "0");
}

/** It has no signature, and no price. */
function transactionOf(block: RawBlock): Json {
  return {
    ...{ ...DEPOSIT, hash: hashOf(block), blockHash: block.hash, blockNumber: block.number, nonce: block.number },
    ...{ sourceHash: keccak256(block.hash), mint: "0x0", value: "0x0", gas: "0xf4240", gasPrice: "0x0" },
    ...{ input: "0x440a5e20", v: "0x0", r: "0x0", s: "0x0", depositReceiptVersion: "0x1" },
  };
}

function receiptOf(block: RawBlock): RawReceipt {
  const gasUsed = toQuantity(DEPOSIT_GAS);
  return {
    ...{ ...DEPOSIT, transactionHash: hashOf(block), blockHash: block.hash, blockNumber: block.number },
    ...{ status: "0x1", gasUsed, cumulativeGasUsed: gasUsed, effectiveGasPrice: "0x0", contractAddress: null },
    ...{ logs: [], logsBloom: `0x${"00".repeat(256)}`, depositNonce: block.number, depositReceiptVersion: "0x1" },
  };
}

async function receiptsOf(node: Ask, block: Block): Promise<RawReceipt[]> {
  const hashes = block.transactions.map((it) => (typeof it === "string" ? it : it.hash));
  const receipts = await Promise.all(hashes.map((hash) => node<RawReceipt | null>("eth_getTransactionReceipt", hash)));
  // A reorg may have come between.
  return [receiptOf(block), ...receipts.flatMap((it) => (it ? shifted(it) : []))];
}

/** Encoded here and not by the codec, which is on trial. Since Canyon a deposit's two further fields are part of it. */
function rootOf(receipts: readonly RawReceipt[]): string | null {
  const encoded = receipts.map(({ type, status, cumulativeGasUsed, logsBloom, logs, ...deposit }) => {
    const further = [deposit.depositNonce, deposit.depositReceiptVersion].flatMap((it) => (it ? [toBeArray(it)] : []));
    const events = logs.map(({ address, topics, data }) => [address, [...topics], data as string]);
    const body = encodeRlp([toBeArray(status), toBeArray(cumulativeGasUsed), logsBloom, events, ...further]);
    return getBytes(concat([toBeArray(type), body]));
  });
  return buildTrie(encoded, (index) => encodeRlp(toBeArray(index)).slice(2), { hash: keccak256, maxInlineBytes: 31 })
    .root;
}
