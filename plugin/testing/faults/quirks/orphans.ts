/** Nodes whose indexes keep what a reorg has taken back. */
import { ZeroAddress } from "ethers";
import { blockAt, headOf, IS_FINAL, type Passing, type Quirk, type RawLog } from "./quirk";

interface Filter {
  readonly address?: string | string[];
  readonly topics?: (string | string[] | null)[];
  readonly fromBlock?: string;
  readonly toBlock?: string;
  readonly blockHash?: string;
}

/** As Lotus does. */
export const removedLogs = listingOrphans(true);
export const orphanedLogs = listingOrphans(false);

/** A transaction that the chain no longer has keeps the receipt of its orphaned block. */
export const orphanedReceipts: Quirk = {
  showsOrphans: true,
  notOnBesu: IS_FINAL,
  async answer({ method, params: [hash], next, witnessed, hit }) {
    const answer = await next();
    if (method !== "eth_getTransactionReceipt" || answer !== null) return answer;
    const own = witnessed().filter(({ transactionHash }) => transactionHash === hash);
    const last = own.at(-1);
    if (!last) return null;
    const { blockHash, blockNumber, transactionHash, transactionIndex, address } = last;
    // Only its logs were witnessed. The rest is what a receipt must have.
    return hit({
      ...{ blockHash, blockNumber, transactionHash, transactionIndex, from: ZeroAddress, to: address },
      ...{ type: "0x2", status: "0x1", gasUsed: "0x186a0", cumulativeGasUsed: "0x186a0", contractAddress: null },
      logs: own.filter((log) => log.blockHash === blockHash),
    });
  },
};

function listingOrphans(removed: boolean): Quirk {
  return {
    showsOrphans: true,
    notOnBesu: IS_FINAL,
    async answer(passing) {
      const { method, next, hit } = passing;
      if (method !== "eth_getLogs") return next();
      const logs = await next<RawLog[]>();
      const orphans = (await orphansFor(passing, logs)).map((log) => ({ ...log, removed }));
      if (orphans.length === 0) return logs;
      // At one height the orphan was indexed first.
      return hit([...orphans, ...logs].sort((a, b) => Number(a.blockNumber) - Number(b.blockNumber)));
    },
  };
}

async function orphansFor({ params, node, witnessed }: Passing, listed: readonly RawLog[]): Promise<RawLog[]> {
  const filter = params[0] as Filter;
  const numberOf = async (tag = "latest"): Promise<number> =>
    tag.startsWith("0x") ? Number(tag) : tag === "earliest" ? 0 : headOf(node);
  const [from, to] = [await numberOf(filter.fromBlock), await numberOf(filter.toBlock)];
  const isAsked = ({ blockHash, blockNumber }: RawLog): boolean =>
    filter.blockHash ? blockHash === filter.blockHash : Number(blockNumber) >= from && Number(blockNumber) <= to;

  const chain = new Map<string, string | undefined>(listed.map((log) => [log.blockNumber, log.blockHash]));
  const orphans: RawLog[] = [];
  for (const log of witnessed().filter((it) => isAsked(it) && matches(it, filter))) {
    const { blockNumber, blockHash } = log;
    if (!chain.has(blockNumber)) chain.set(blockNumber, (await blockAt(node, blockNumber))?.hash);
    if (chain.get(blockNumber) !== blockHash) orphans.push(log);
  }
  return orphans;
}

function matches(log: RawLog, { address, topics = [] }: Filter): boolean {
  const isAmong = (value = "", wanted?: string | string[] | null): boolean => {
    const choices = [wanted ?? []].flat();
    return choices.length === 0 || choices.some((it) => it.toLowerCase() === value.toLowerCase());
  };
  return isAmong(log.address, address) && topics.every((wanted, i) => isAmong(log.topics[i], wanted));
}
