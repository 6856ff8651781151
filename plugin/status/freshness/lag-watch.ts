import type { FreshnessSettings } from "../../config/freshness-settings";
import { isCurrent, type Reading } from "../feed";
import type { Evidence } from "./evidence";
import type { BlockMark, ChainSample, IndexSample } from "./samples";

/** A block that the index was seen to lack, and when. */
interface Gap extends BlockMark {
  readonly seenAt: number;
}

/** Tells an index that lags from one that is merely a moment behind the chain, as every index is. */
export class LagWatch {
  private blocks?: Gap;
  private transactions?: Gap;

  constructor(private readonly settings: FreshnessSettings) {}

  /** To be called after every reading of either. */
  observe(chain: Reading<ChainSample>, index: Reading<IndexSample>, now: number): Evidence["lags"] {
    const [onChain, indexed] = [chain.value, index.value];
    if (!onChain || !indexed) return { blocks: false, transactions: false };
    const { sampleMs, sampleStaleSeconds, indexLagSeconds, indexLagBlocks } = this.settings;
    // The oldest gap counts until it is filled, or a reorg has taken its block away.
    const renewed = (gap: Gap | undefined, due: BlockMark | undefined, has = -1): Gap | undefined => {
      if (!due || due.number <= has || due.number < indexed.firstBlock) return undefined;
      return gap && gap.number > has && gap.number <= due.number ? gap : { ...due, seenAt: now };
    };
    this.blocks = renewed(this.blocks, onChain.head, indexed.block?.number);
    this.transactions = renewed(this.transactions, onChain.nonEmpty, indexed.transaction?.number);

    const hasHadItsChance = (gap: Gap): boolean =>
      (index.at ?? 0) - gap.seenAt >= sampleMs || !isCurrent(index, now, sampleStaleSeconds);
    const isLagging = (gap: Gap | undefined, isPlain: (gap: Gap) => boolean): boolean =>
      gap !== undefined &&
      hasHadItsChance(gap) &&
      (isPlain(gap) || now - Math.min(gap.seenAt, gap.timestamp * 1000) > indexLagSeconds * 1000);
    const tip = indexed.block?.number ?? -1;
    return {
      blocks: isLagging(this.blocks, (gap) => gap.number - tip > indexLagBlocks),
      // It has gone past that block, and yet lacks its transactions.
      transactions: isLagging(this.transactions, (gap) => tip > gap.number || gap.number - tip > indexLagBlocks),
    };
  }
}
