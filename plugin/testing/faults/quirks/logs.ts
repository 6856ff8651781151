/** Nodes that list the chain's own logs in odd ways. */
import { toQuantity } from "../../../chains/evm/replies";
import type { Json } from "../../../codecs/json";
import type { Quirk, RawLog } from "./quirk";

export const duplicateLogs = listing((logs) => logs.flatMap((log) => [log, log]));

/** Every second log, and then the others, both backwards. So neither the order nor its reverse is right. */
export const shuffledLogs = listing((logs) => [1, 0].flatMap((odd) => logs.filter((_, i) => i % 2 === odd).reverse()));

/** As Go encodes a list that was never made. */
export const nullLogs = listing((logs) => (logs.length > 0 ? logs : null));

/** An index that has lost its topics and addresses gives all that the blocks have. */
export const unfilteredLogs: Quirk = {
  async answer({ method, params, next, hit }) {
    if (method !== "eth_getLogs") return next();
    const { fromBlock, toBlock, blockHash } = params[0] as Json;
    const [asked, all] = [
      await next<RawLog[]>(),
      await next<RawLog[]>(blockHash ? { blockHash } : { fromBlock, toBlock }),
    ];
    return all.length > asked.length ? hit(all) : asked;
  },
};

/** `logIndex` starts again in each transaction, so a block and an index do not name a log. */
export const logIndexPerTransaction: Quirk = {
  async answer({ method, next, node, hit }) {
    const firsts = new Map<string, number>();
    const renumbered = async (logs: readonly RawLog[]): Promise<RawLog[]> => {
      const all: RawLog[] = [];
      for (const log of logs) {
        const { transactionHash: hash, transactionIndex, logIndex } = log;
        if (Number(transactionIndex) > 0 && !firsts.has(hash)) {
          const receipt = await node<{ logs: RawLog[] } | null>("eth_getTransactionReceipt", hash);
          firsts.set(hash, Number(receipt?.logs[0]?.logIndex ?? 0));
        }
        const first = firsts.get(hash) ?? 0;
        all.push(first > 0 ? hit({ ...log, logIndex: toQuantity(Math.max(0, Number(logIndex) - first)) }) : log);
      }
      return all;
    };
    if (method === "eth_getLogs") return renumbered(await next());
    if (method !== "eth_getTransactionReceipt") return next();
    const receipt = await next<{ logs: RawLog[] } | null>();
    return receipt && { ...receipt, logs: await renumbered(receipt.logs) };
  },
};

function listing(change: (logs: RawLog[]) => RawLog[] | null): Quirk {
  return {
    async answer({ method, next, hit }) {
      if (method !== "eth_getLogs") return next();
      const logs = await next<RawLog[]>();
      const changed = change(logs);
      return changed?.length === logs.length && changed.every((log, i) => log === logs[i]) ? logs : hit(changed);
    },
  };
}
