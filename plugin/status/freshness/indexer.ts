/** Keeps a block index in step with its chain. */
import type { EvmChain } from "../../chains/evm/evm-chain";
import { RpcError } from "../../chains/rpc/rpc-error";
import { inTurns } from "../../chains/rpc/turns";
import type { Clock } from "../../clock";
import { Fatal } from "../feed";
import type { BlockIndex, IndexedBlock } from "./block-index";
import { type Block, blockAt } from "./blocks";
import type { IndexSample } from "./samples";

export interface IndexerOptions {
  /** Where an empty index begins: at a block, or with this many of the latest, which are then all that it keeps. */
  readonly span: { readonly from: number } | { readonly latest: number };
  readonly windowSeconds: number;
  readonly clock: Clock;
}

const BATCH = 64;
const DAY = 86_400;

export class Indexer {
  constructor(
    private readonly index: BlockIndex,
    private readonly terms: IndexerOptions,
  ) {}

  /** One batch of blocks. */
  async read(chain: EvmChain): Promise<IndexSample> {
    const { index } = this;
    const { span } = this.terms;
    this.adopt(chain);
    const head = await blockAt(chain, "latest");
    const start = "from" in span ? span.from : Math.max(0, head.number - span.latest + 1);
    if ("latest" in span) index.dropBefore(start);
    await this.rewind(chain, head);

    const next = (index.tip()?.number ?? Math.min(start, head.number) - 1) + 1;
    const numbers = Array.from({ length: Math.max(0, Math.min(BATCH, head.number - next + 1)) }, (_, i) => next + i);
    // Addresses are only counted where that gives a total.
    const withAccounts = (index.first()?.number ?? next) === 0;
    const blocks = await inTurns(numbers, (number) => blockAt(chain, number, withAccounts));
    if (blocks.length > 0 && index.append(blocks) === 0)
      throw new RpcError("node-behind", `Block ${next} of ${chain.name} does not follow from the one before it.`);
    return this.sample(head, withAccounts);
  }

  private adopt({ identity, isDevelopment, chainId, name }: EvmChain): void {
    const known = this.index.identity;
    if (known === identity) return;
    const knownId = known?.split("@")[0] ?? `${chainId}`;
    if (knownId !== `${chainId}` || (known !== undefined && !isDevelopment && !known.includes("@")))
      throw new Fatal(
        `The index is of chain ${knownId}, but ${name} has chain id ${chainId}. Choose another with --store.`,
      );
    this.index.reset(identity);
  }

  /** Drops what the chain no longer has. A real chain does not shrink, so there a lower head is only a node that lags. */
  private async rewind(chain: EvmChain, head: Block): Promise<void> {
    const { index } = this;
    const [first, tip] = [index.first(), index.tip()];
    if (!first || !tip || (tip.number === head.number - 1 && tip.hash === head.parentHash)) return;
    const agrees = async (number: number): Promise<boolean> =>
      index.at(number)?.hash === (number === head.number ? head : await blockAt(chain, number)).hash;
    let high = Math.min(tip.number, head.number);
    if (high < first.number || (await agrees(high)))
      return chain.isDevelopment && tip.number > high ? index.dropAfter(high) : undefined;

    let low = first.number - 1;
    // Most reorgs are shallow, so the steps back grow before they are halved.
    for (let step = 1; high - low > 1; step *= 2) {
      const guess = Math.max(high - step, Math.ceil((low + high) / 2));
      if (await agrees(guess)) low = guess;
      else high = guess;
    }
    index.dropAfter(low);
  }

  private sample(head: Block, isWhole: boolean): IndexSample {
    const { index } = this;
    const { windowSeconds, clock } = this.terms;
    const [first, tip, nonEmpty] = [index.first(), index.tip(), index.latestNonEmpty()] as [
      IndexedBlock,
      IndexedBlock,
      IndexedBlock?,
    ];
    const isCatchingUp = tip.number < head.number;
    const before = index.lastBefore(tip.timestamp - windowSeconds + 1);
    const base = before ?? first;
    // A genesis block's time is whatever its file says.
    const timed = base.number === 0 ? (index.at(1) ?? base) : base;
    const midnight = index.lastBefore(Math.floor(clock.now() / 1000 / DAY) * DAY);
    const hasToday = !isCatchingUp && (midnight !== undefined || isWhole);
    const gasLimit = tip.gasLimit - base.gasLimit;

    return {
      block: { number: tip.number, timestamp: tip.timestamp },
      transaction: nonEmpty && {
        number: nonEmpty.number,
        timestamp: nonEmpty.timestamp,
        hash: nonEmpty.lastTransaction ?? "",
      },
      nonEmpty: nonEmpty && { number: nonEmpty.number, timestamp: nonEmpty.timestamp },
      isCatchingUp,
      firstBlock: first.number,
      windowSeconds,
      utilization:
        gasLimit === 0 ? "unavailable" : !isCatchingUp && (before || first.number === 0) ? "complete" : "partial",
      stats: {
        total_blocks: isWhole ? tip.number + 1 : null,
        total_transactions: isWhole ? tip.transactions : null,
        total_addresses: isWhole ? tip.addresses : null,
        average_block_time:
          tip.number > timed.number
            ? Math.round((1000 * (tip.timestamp - timed.timestamp)) / (tip.number - timed.number))
            : null,
        network_utilization_percentage: gasLimit > 0 ? (100 * (tip.gasUsed - base.gasUsed)) / gasLimit : null,
        transactions_today: hasToday ? tip.transactions - (midnight?.transactions ?? 0) : null,
      },
    };
  }
}
