/** Asks the chain itself for its head and its latest transaction, which is what tells a quiet chain from a lagging index. */
import { z } from "zod";
import type { EvmChain } from "../../chains/evm/evm-chain";
import { quantity } from "../../chains/evm/replies";
import { isRpcError } from "../../chains/rpc/rpc-error";
import type { Clock } from "../../clock";
import type { FreshnessSettings } from "../../config/freshness-settings";
import { type Block, blockAt, mayFollow } from "./blocks";
import type { BlockMark, ChainSample } from "./samples";

/** The most blocks of one reading, and how many of them are asked for at once. */
const BUDGET = 128;
const AT_ONCE = 8;
const MIN_SEARCH_MS = 1000;
const HISTORY_BLOCKS = 20;
const PERCENTILES = [35, 60, 90];

const feeHistory = z.object({
  baseFeePerGas: z.array(quantity),
  gasUsedRatio: z.array(z.number()),
  reward: z.array(z.array(quantity)).nullish(),
});

export class ChainProbe {
  /** Every block after `oldest`, up to `head`, is empty. */
  private known?: { readonly head: Block; readonly oldest: Block };
  private gas?: { readonly at: string; readonly value: ChainSample["gas"] };
  private minesOnDemand?: boolean;

  constructor(
    private readonly settings: Pick<FreshnessSettings, "probeBlocks" | "sampleMs">,
    private readonly clock: Clock,
  ) {}

  async read(chain: EvmChain): Promise<ChainSample> {
    const head = await blockAt(chain, "latest");
    const oldest = await this.search(chain, head);
    this.known = { head, oldest };
    if (this.gas?.at !== head.hash || !this.gas.value)
      this.gas = { at: head.hash, value: await gasOf(chain).catch(() => undefined) };
    this.minesOnDemand ??=
      chain.isDevelopment &&
      (await chain.request("hardhat_getAutomine", [], z.boolean()).catch(unlessRefused)) !== false;
    const nonEmpty = oldest.transactions.length > 0 ? markOf(oldest) : undefined;
    return {
      head: markOf(head),
      minesOnDemand: this.minesOnDemand,
      nonEmpty,
      searchedTo: markOf(oldest),
      gas: this.gas.value,
    };
  }

  /** Walks back by parent hashes, and leaps over what an earlier reading has walked, unless a reorg has replaced that. */
  private async search(chain: EvmChain, head: Block): Promise<Block> {
    const { known } = this;
    const lowest = Math.max(0, head.number - this.settings.probeBlocks);
    // The head must not wait long for this. The next reading goes on from here.
    const deadline = this.clock.now() + Math.max(MIN_SEARCH_MS, this.settings.sampleMs);
    const leap = (block: Block): Block =>
      known && block.transactions.length === 0 && [block.hash, block.parentHash].includes(known.head.hash)
        ? known.oldest
        : block;
    let oldest = leap(head);
    for (let left = BUDGET; left > 0 && oldest.transactions.length === 0 && oldest.number > lowest; left -= AT_ONCE) {
      if (this.clock.now() >= deadline) break;
      const stop = known && oldest.number > known.head.number + 1 ? Math.max(lowest, known.head.number + 1) : lowest;
      const numbers = Array.from({ length: Math.min(AT_ONCE, oldest.number - stop) }, (_, i) => oldest.number - 1 - i);
      for (const block of await Promise.all(numbers.map((number) => blockAt(chain, number).catch(() => undefined)))) {
        // The node has pruned it or has failed, or the chain has changed meanwhile.
        if (!block || !mayFollow(oldest, block)) return oldest;
        oldest = leap(block);
        if (oldest !== block || block.transactions.length > 0) break;
      }
    }
    return oldest;
  }
}

function markOf({ number, timestamp }: BlockMark): BlockMark {
  return { number, timestamp };
}

/** The next base fee, and the median of what recent blocks have paid on top. Without such blocks, the node's one price. */
async function gasOf(chain: EvmChain): Promise<ChainSample["gas"]> {
  const history = await chain
    .request("eth_feeHistory", [`0x${HISTORY_BLOCKS.toString(16)}`, "latest", PERCENTILES], feeHistory)
    .catch(unlessRefused);
  const tips = history?.reward?.filter((_, i) => (history.gasUsedRatio[i] ?? 0) > 0) ?? [];
  const base = history?.baseFeePerGas.at(-1) ?? 0n;
  const only = tips.length === 0 ? await chain.request("eth_gasPrice", [], quantity) : undefined;
  const priceAt = (i: number): number => {
    const sorted = tips.map((row) => Number(row[i] ?? 0n)).sort((a, b) => a - b);
    return (only === undefined ? Number(base) + (sorted[sorted.length >> 1] ?? 0) : Number(only)) / 1e9;
  };
  return { prices: { slow: priceAt(0), average: priceAt(1), fast: priceAt(2) }, isFromHistory: only === undefined };
}

function unlessRefused(error: unknown): undefined {
  if (isRpcError(error) && !isRpcError(error, "timeout", "rate-limited")) return undefined;
  throw error;
}
