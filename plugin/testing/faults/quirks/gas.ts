/** Networks that count gas in their own way, or run less than the contracts need. */
import { Transaction } from "ethers";
import { toQuantity } from "../../../chains/evm/replies";
import type { Json } from "../../../codecs/json";
import { IS_SEALED, type Quirk, refusal } from "./quirk";

/** A spike of Arbitrum's. It counts the whole signed transaction, so a plain transfer pays too. */
const L1 = { gasPerByte: 2000, envelopeBytes: 110 };
const TRANSFER_GAS = 21_000;
/** Of the genesis files in Besu's QBFT guides. */
const LOW_BLOCK_GAS = 4_700_000;
const CANCUN_OPCODES = ["MCOPY", "TLOAD", "TSTORE", "BLOBHASH", "BLOBBASEFEE"];

/** As Besu, which searches up to the block's limit. */
export const unboundedEstimate: Quirk = {
  needs: "production",
  async answer({ method, params: [call, ...rest], next, hit }) {
    if (method !== "eth_estimateGas") return next();
    const { gas, ...unbounded } = call as Json;
    const estimate = await next(unbounded, ...rest);
    return Number(estimate) > Number(gas) ? hit(estimate) : estimate;
  },
};

/** As Arbitrum, which takes the cost of posting a transaction out of its gas. An `eth_call` is not charged for that. */
export const l1DataGas: Quirk = {
  needs: "production",
  async answer({ method, params: [first, ...rest], next, node, hit }) {
    if (method === "eth_estimateGas") {
      const call = first as Json;
      const cost = l1CostOf((call.data ?? call.input ?? "0x") as string);
      const left = Number(call.gas ?? Infinity) - cost;
      const bounded = left < Infinity ? { ...call, gas: toQuantity(Math.max(left, 0)) } : call;
      const needed = left < TRANSFER_GAS ? Infinity : Number(await next(bounded, ...rest).catch(unlessOutOfGas));
      if (needed > left || needed === Infinity) throw hit(exceedsAllowance(call.gas));
      return hit(toQuantity(needed + cost));
    }
    if (method !== "eth_sendRawTransaction") return next();

    // The chain beneath runs a signed transaction with all its gas, so one that needs the L1's share is refused here.
    const transaction = Transaction.from(first as string);
    const left = Number(transaction.gasLimit) - l1CostOf(transaction.data);
    const runs = (gas: number | bigint): Promise<boolean> =>
      node("eth_call", { ...callOf(transaction), gas: toQuantity(gas) }, "latest").then(Boolean, () => false);
    if (left < TRANSFER_GAS || (!(await runs(left)) && (await runs(transaction.gasLimit))))
      throw hit(refusal(-32000, "intrinsic gas too low"));
    return next();
  },
};

export const lowBlockGasLimit: Quirk = {
  notOnBesu: IS_SEALED,
  async answer({ method, params: [first, ...rest], next, hit }) {
    if (method === "eth_sendRawTransaction" && Transaction.from(first as string).gasLimit > LOW_BLOCK_GAS)
      throw hit(refusal(-32005, "Transaction gas limit exceeds block gas limit"));
    if (method === "eth_estimateGas") {
      const estimate = await next(first, ...rest);
      if (Number(estimate) > LOW_BLOCK_GAS) throw hit(exceedsAllowance(LOW_BLOCK_GAS));
      return estimate;
    }
    if (method !== "eth_getBlockByNumber" && method !== "eth_getBlockByHash") return next();
    const block = await next<Json | null>();
    return block && hit({ ...block, gasLimit: toQuantity(LOW_BLOCK_GAS) });
  },
};

/** A chain at Shanghai, in geth's words. A transaction that it would mine as a failure is refused here. */
export const noCancun: Quirk = {
  async answer({ method, params: [first], next, node, hit }) {
    if (!["eth_call", "eth_estimateGas", "eth_sendRawTransaction"].includes(method)) return next();
    const call = typeof first === "string" ? callOf(Transaction.from(first)) : first;
    const lean = { disableMemory: true, disableStack: true, disableStorage: true };
    const { structLogs } = await node<{ structLogs: { op: string }[] }>("debug_traceCall", call, "latest", lean);
    const step = structLogs.find(({ op }) => CANCUN_OPCODES.includes(op));
    if (step) throw hit(refusal(-32000, `invalid opcode: ${step.op}`));
    return next();
  },
};

function l1CostOf(data: string): number {
  return L1.gasPerByte * (L1.envelopeBytes + data.length / 2 - 1);
}

function callOf({ from, to, data, value }: Transaction): Json {
  return { from, ...(to && { to }), data, value: toQuantity(value) };
}

function exceedsAllowance(gas: unknown): Error {
  return refusal(-32000, `gas required exceeds allowance (${Number(gas ?? 0)})`);
}

/** Development chains have words of their own for it. */
function unlessOutOfGas(error: unknown): number {
  if (
    error instanceof Error &&
    /out ?of ?gas|requires (at least|gas floor)|gas required|intrinsic gas/i.test(error.message)
  )
    return Infinity;
  throw error;
}
