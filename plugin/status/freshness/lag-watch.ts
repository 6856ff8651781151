import type { FreshnessSettings } from "../../config/freshness-settings";
import { isCurrent, type Reading } from "../feed";
import type { Evidence } from "./evidence";
import type { BlockMark, ChainSample, IndexSample } from "./samples";

/** A block that the index was seen to lack, and when. */
interface Gap extends BlockMark {
  readonly seenAt: number;
}

/** Of an index that has stalled, the oldest say enough. */
const MAX_GAPS = 1024;

/**
 * Tells an index that lags from one that is merely a moment behind the chain, as every index is. It is judged by what
 * the chain had when it was read, so reading it seldom neither makes up a lag nor hides one.
 */
export class LagWatch {
  /** The oldest first. */
  private blocks: Gap[] = [];
  private transactions: Gap[] = [];

  constructor(private readonly settings: FreshnessSettings) {}

  /** To be called after every reading of either. */
  observe(chain: Reading<ChainSample>, index: Reading<IndexSample>, now: number): Evidence["lags"] {
    const [onChain, indexed] = [chain.value, index.value];
    if (!onChain || !indexed) return { blocks: false, transactions: false };
    const { sampleMs, sampleStaleSeconds, indexLagSeconds, indexLagBlocks } = this.settings;
    // A gap counts until it is filled, or a reorg has taken its block away.
    const renewed = (gaps: Gap[], due: BlockMark | undefined, has = -1): Gap[] => {
      if (!due || due.number <= has || due.number < indexed.firstBlock) return [];
      const open = gaps.filter(({ number }) => number > has && number <= due.number);
      return open.at(-1)?.number === due.number || open.length >= MAX_GAPS ? open : [...open, { ...due, seenAt: now }];
    };
    this.blocks = renewed(this.blocks, onChain.head, indexed.block?.number);
    this.transactions = renewed(this.transactions, onChain.nonEmpty, indexed.transaction?.number);

    const isAway = !isCurrent(index, now, sampleStaleSeconds);
    const readAt = index.at ?? 0;
    const hasHadItsChance = (gap: Gap): boolean => readAt - gap.seenAt >= sampleMs;
    const isOld = (gap: Gap): boolean =>
      (isAway ? now : readAt) - Math.min(gap.seenAt, gap.timestamp * 1000) > indexLagSeconds * 1000;
    const isLagging = (gaps: Gap[], isPlain: (gap: Gap) => boolean): boolean =>
      gaps.some((gap, i) => (hasHadItsChance(gap) || (isAway && i === 0)) && (isPlain(gap) || isOld(gap)));
    const tip = indexed.block?.number ?? -1;
    return {
      blocks: isLagging(this.blocks, (gap) => gap.number - tip > indexLagBlocks),
      // It has gone past that block, and yet lacks its transactions.
      transactions: isLagging(this.transactions, (gap) => tip > gap.number || gap.number - tip > indexLagBlocks),
    };
  }
}
