/** Nodes that answer wrongly about state, accounts and transactions, and say nothing of it. */
import { toQuantity } from "../../../chains/evm/replies";
import type { Json } from "../../../codecs/json";
import { headOf, type Quirk } from "./quirk";

/** Real nodes keep 128 or more, which no test wants to mine. */
const KEPT_STATES = 8;

/** As Besu did, and as Erigon did. */
export const prunedStateNull = pruned(null);
export const prunedStateEmpty = pruned("0x");

/** As Erigon does, whose pool can be behind its chain. */
export const lowPendingNonce: Quirk = {
  async answer({ method, params: [account, tag], next, hit }) {
    if (method !== "eth_getTransactionCount" || tag !== "pending") return next();
    const mined = Number(await next(account, "latest"));
    return mined > 0 ? hit(toQuantity(mined - 1)) : "0x0";
  },
};

/** As Parity did: a receipt with no block, from the pending one. Each transaction is first found so. */
export const pendingReceipts: Quirk = {
  async answer({ method, params: [hash], next, memory, hit }) {
    if (method === "eth_sendRawTransaction") {
      const taken = await next<string>();
      memory.pool.push(taken);
      return taken;
    }
    if (method !== "eth_getTransactionReceipt" || !memory.pool.includes(hash as string)) return next();
    const receipt = await next<{ logs: Json[] } | null>();
    if (!receipt) return null;
    memory.pool = memory.pool.filter((other) => other !== hash);
    const nowhere = { blockHash: null, blockNumber: null };
    return hit({ ...receipt, ...nowhere, logs: receipt.logs.map((log) => ({ ...log, ...nowhere })) });
  },
};

function pruned(nothing: string | null): Quirk {
  return {
    async answer({ method, params: [, block], next, node, hit }) {
      const isOld = method === "eth_call" && Number(block) >= 0 && Number(block) < (await headOf(node)) - KEPT_STATES;
      return isOld ? hit(nothing) : next();
    },
  };
}
