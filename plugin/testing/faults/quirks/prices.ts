/** Networks that want another price than their nodes suggest, or than a development chain takes. */
import { formatEther, Transaction, WeiPerEther } from "ethers";
import { toQuantity } from "../../../chains/evm/replies";
import { type Ask, blockAt, type Passing, type Quirk, refusal } from "./quirk";

const GWEI = 10n ** 9n;
const POLYGON = { minimumTip: 25n * GWEI, suggestedTip: (3n * GWEI) / 2n };
const BESU_MINIMUM_PRICE = 5n * GWEI;

/** As Polygon's bor, whose oracle also counts transactions that its pool would not take. */
export const minimumTip: Quirk = {
  async answer({ method, params, next, node, hit }) {
    if (method === "eth_maxPriorityFeePerGas") return hit(toQuantity(POLYGON.suggestedTip));
    if (method === "eth_gasPrice") return hit(toQuantity((await baseFeeOf(node)) + POLYGON.suggestedTip));
    if (method === "eth_sendRawTransaction" && tipOf(signed(params[0])) < POLYGON.minimumTip)
      throw hit(refusal(-32000, "transaction underpriced"));
    return next();
  },
};

/** As Besu with `--min-gas-price`. The RPC node takes a cheaper transaction as a local one, and no validator does. */
export const minimumGasPrice: Quirk = {
  // Where it comes to rest on a quiet network.
  setting: { baseFee: 7n },
  async answer(passing) {
    const { method, params, next, node, memory, hit } = passing;
    if (method === "eth_maxPriorityFeePerGas") return hit("0x0");
    if (method === "eth_gasPrice") {
      const base = await baseFeeOf(node);
      return hit(toQuantity(base > BESU_MINIMUM_PRICE ? base : BESU_MINIMUM_PRICE));
    }
    if (method === "eth_sendRawTransaction") return admit(passing, signed(params[0]));
    if (method !== "eth_getTransactionCount" || params[1] !== "pending") return next();
    const own = memory.pool.map(signed).filter(({ from }) => from?.toLowerCase() === String(params[0]).toLowerCase());
    let count = Number(await next());
    while (own.some(({ nonce }) => nonce === count)) count++;
    return toQuantity(count);
  },
};

/** As Besu with `--min-gas-price 0` and `zeroBaseFee`, where nobody has been given any coins. */
export const freeGas: Quirk = {
  setting: { baseFee: 0n },
  async answer({ method, params, next, node, hit }) {
    if (method === "eth_gasPrice" || method === "eth_maxPriorityFeePerGas") return hit("0x0");
    if (method === "eth_getBalance")
      return (await node("eth_getCode", params[0], "latest")) === "0x" ? hit("0x0") : next();
    if (method === "eth_sendRawTransaction") {
      const transaction = signed(params[0]);
      if (capOf(transaction) > 0n || transaction.value > 0n)
        throw hit(refusal(-32004, "Upfront cost exceeds account balance"));
      await node("hardhat_setNextBlockBaseFeePerGas", "0x0");
    }
    // The development chain raises its base fee after a full block, which such a network never does.
    if (method === "eth_getBlockByNumber" && params[0] === "latest" && (await baseFeeOf(node)) > 0n) {
      await node("hardhat_setNextBlockBaseFeePerGas", "0x0");
      await node("evm_mine");
    }
    return next();
  },
};

/** As geth, with the default of `--rpc.txfeecap`. */
export const feeCap: Quirk = {
  // The relay then offers 400 gwei, at which the cap is 2.5 million gas.
  setting: { baseFee: 200n * GWEI },
  answer({ method, params, next, hit }) {
    if (method !== "eth_sendRawTransaction") return next();
    const transaction = signed(params[0]);
    const fee = transaction.gasLimit * capOf(transaction);
    if (fee <= WeiPerEther) return next();
    const coins = Number(formatEther(fee)).toFixed(2);
    return Promise.reject(hit(refusal(-32000, `tx fee (${coins} ether) exceeds the configured cap (1.00 ether)`)));
  },
};

/** Keeps a transaction that is too cheap in the pool, and those behind it, until it is replaced. */
async function admit({ next, node, memory, hit }: Passing, transaction: Transaction): Promise<unknown> {
  const { from, nonce, hash } = transaction;
  const [base, mined] = [await baseFeeOf(node), Number(await node("eth_getTransactionCount", from, "latest"))];
  const priceOf = (it: Transaction): bigint => (base + tipOf(it) < capOf(it) ? base + tipOf(it) : capOf(it));
  const own = (): Transaction[] => memory.pool.map(signed).filter((it) => it.from === from && it.nonce >= mined);
  const remove = ({ serialized }: Transaction): void =>
    void (memory.pool = memory.pool.filter((raw) => raw !== serialized));

  const rival = own().find((it) => it.nonce === nonce);
  if (rival?.hash === hash) throw refusal(-32000, "Known transaction");
  if (rival && priceOf(transaction) * 10n < priceOf(rival) * 11n)
    throw refusal(-32000, "Replacement transaction underpriced");
  if (rival) remove(rival);
  if (nonce >= mined && (priceOf(transaction) < BESU_MINIMUM_PRICE || own().some((it) => it.nonce < nonce))) {
    memory.pool.push(transaction.serialized);
    return hit(hash);
  }

  const answer = await next();
  for (const waiting of own().sort((a, b) => a.nonce - b.nonce)) {
    if (priceOf(waiting) < BESU_MINIMUM_PRICE) break;
    remove(waiting);
    // Its sender has had the answer long ago.
    await next(waiting.serialized).catch(() => undefined);
  }
  return answer;
}

function signed(raw: unknown): Transaction {
  return Transaction.from(raw as string);
}

function capOf({ maxFeePerGas, gasPrice }: Transaction): bigint {
  return maxFeePerGas ?? gasPrice ?? 0n;
}

function tipOf({ maxPriorityFeePerGas, gasPrice }: Transaction): bigint {
  return maxPriorityFeePerGas ?? gasPrice ?? 0n;
}

async function baseFeeOf(node: Ask): Promise<bigint> {
  return BigInt((await blockAt(node, "latest"))?.baseFeePerGas ?? 0);
}
