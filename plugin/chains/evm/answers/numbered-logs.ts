import { isRpcError } from "../../rpc/rpc-error";
import { isUnanswerable } from "../contract-reader";
import type { EvmChain } from "../evm-chain";
import { isSameEvent, type LogFilter } from "../log-filter";
import type { Log } from "../replies";
import { ASKS } from "./nodes";

/** Events that a contract numbers from 1 on, and counts. */
export interface Series<T> {
  readonly filter: LogFilter;
  /** Undefined for a log of another series. */
  parse(log: Log): { readonly number: bigint; readonly value: T } | undefined;
  countAt(block: number): Promise<bigint>;
  /** Events up to this number may be absent. Without it, that goes for those from before the first block read. */
  unneeded?(): Promise<bigint>;
}

/** An event, by its number and its block. */
export interface Mark {
  readonly number: bigint;
  readonly block: number;
}

/** The event `number` is not among the logs. It is in `fromBlock` or later. */
export interface Gap {
  readonly number: bigint;
  readonly fromBlock: number;
}

interface Range {
  readonly from: number;
  readonly to: number;
  readonly isTip: boolean;
  /** The first block of all that were read. Ranges since then that seemed empty may not have been. */
  readonly start?: number;
}

interface Entry<T> extends Mark {
  readonly log: Log;
  readonly value: T;
}

/** Without state to narrow it down, a missing event is looked for in the receipts of at most this many blocks. */
const MAX_SEARCHED_BLOCKS = 128;

/**
 * Reads a series of events, and holds the logs against their numbers and the contract's count. That shows what a node
 * has left out, and what it lists although it never happened, such as the logs of a transaction that reverted.
 */
export class NumberedLogs<T> {
  /** As of this block, all of this many events are accounted for. */
  private complete?: Mark;
  /** A block whose logs the node does not list in full. */
  private blindSpot?: number;

  /** @param firstBlock No event is older. */
  constructor(
    private readonly chain: EvmChain,
    private readonly series: Series<T>,
    private readonly firstBlock?: number,
  ) {}

  /** For when events that were read have been lost. */
  forget(): void {
    this.complete = undefined;
  }

  /** @param previous The last event before the range. */
  async read(range: Range, previous: Mark | undefined): Promise<T[] | Gap> {
    const { from, to, isTip } = range;
    let entries = await this.entriesIn(from, to);
    if (entries.length === 0 && !isTip) return [];
    const count = await this.countAt(to);
    const before = previous ?? (this.complete?.block === from - 1 ? this.complete : undefined);

    for (let fruitless = 0, reached = 0n; ;) {
      entries = await this.withoutSurplus(entries, before, count);
      const last = entries.at(-1) ?? before;
      const next = isTip ? await this.nextAfter(to, last?.number ?? 0n, count) : undefined;
      const gap = await this.firstGap(range, before, [...entries, ...(next ? [next] : [])]);
      if (!gap) {
        if (reached > 0n)
          this.chain.remark(
            `${this.chain.name} has left message number ${reached} out of its logs. It has been found.`,
          );
        if (next) this.complete = { number: next.number - 1n, block: to };
        return entries.map(({ value }) => value);
      }

      [fruitless, reached] = [gap.number > reached ? 0 : fruitless + 1, gap.number];
      const isLast = fruitless >= ASKS || gap.fromBlock > to;
      if (fruitless === ASKS - 1) this.blindSpot = await this.blockOf(gap);
      if (isLast) return { number: gap.number, fromBlock: Math.min(from, gap.fromBlock) };
      const start = Math.max(from, gap.fromBlock);
      const again = await this.entriesIn(start, to);
      if (again.some(({ number }) => number === gap.number))
        entries = [...entries.filter(({ block }) => block < start), ...again];
    }
  }

  private async entriesIn(from: number, to: number): Promise<Entry<T>[]> {
    const entries = this.parsed(await this.chain.logs(this.series.filter, from, to, { bounded: true }));
    const { blindSpot = -1 } = this;
    return blindSpot >= from && blindSpot <= to ? this.withReceiptsOf(blindSpot, entries) : entries;
  }

  /** A number that does not rise shows one too many in the middle. At the end it takes the count, or a receipt. */
  private async withoutSurplus(listed: Entry<T>[], before: Mark | undefined, count?: bigint): Promise<Entry<T>[]> {
    const read = new Set<number>();
    for (let entries = listed; ;) {
      const last = entries.at(-1);
      const clashing = entries.flatMap((entry, i) => {
        const earlier = entries[i - 1];
        return entry.number > ((earlier ?? before)?.number ?? 0n) ? [] : [earlier?.block ?? entry.block, entry.block];
      });
      let suspect = clashing.find((block) => !read.has(block));
      if (suspect === undefined && last && last.number !== count && !read.has(last.block))
        suspect = (await this.isInReceipt(last.log)) ? undefined : last.block;
      if (suspect === undefined) return entries;
      read.add(suspect);
      entries = await this.withReceiptsOf(suspect, entries);
    }
  }

  /**
   * The first event after block `to`, or the one that will be. Where the count at that block is not to be had, or is that
   * of another block, it follows from the count at the head and the logs since.
   */
  private async nextAfter(to: number, last: bigint, count: bigint | undefined): Promise<Mark | undefined> {
    if (count === last) return { number: count + 1n, block: to };
    const { number: head } = await this.chain.head();
    const latest = await this.series.countAt(head).catch((error: unknown) => {
      if (isUnanswerable(error) || isRpcError(error, "no-state")) return undefined;
      throw error;
    });
    if (latest === undefined) return undefined;
    if (count !== undefined && count > last && count < latest) return { number: count + 1n, block: to };
    for (let from = to + 1; from <= head && latest > last; from += this.chain.span()) {
      const upTo = Math.min(head, from + this.chain.span() - 1);
      const [first] = this.parsed(await this.chain.logs(this.series.filter, from, upTo));
      if (first) return first;
    }
    return { number: latest + 1n, block: head };
  }

  private async firstGap(
    range: Range,
    before: Mark | undefined,
    marks: readonly Mark[],
  ): Promise<(Gap & { toBlock: number }) | undefined> {
    let unneeded: bigint | undefined;
    const start = Math.min(range.from, range.start ?? Infinity);
    let last = before ?? { number: 0n, block: this.firstBlock ?? start };
    for (const mark of marks) {
      if (mark.number > last.number + 1n) {
        unneeded ??= await (this.series.unneeded?.() ?? before?.number ?? this.countBefore(start, mark));
        const number = (last.number > unneeded ? last.number : unneeded) + 1n;
        const { complete } = this;
        const known = complete && complete.number < number && complete.block < range.from ? complete.block + 1 : 0;
        if (mark.number > number) return { number, fromBlock: Math.max(last.block, known), toBlock: mark.block };
      }
      last = mark;
    }
    return undefined;
  }

  /** The count before block `from`, or else at the first block that has one. At worst, `first` is taken for the first. */
  private async countBefore(from: number, first: Mark): Promise<bigint> {
    const exact = from === 0 ? 0n : await this.countAt(from - 1);
    const count = exact ?? (await this.countAt(await this.firstWith(0n, from, first.block)));
    return count ?? first.number - 1n;
  }

  /** The block whose receipts have the missing event, if that can be found. */
  private async blockOf({ number, fromBlock, toBlock }: Gap & { toBlock: number }): Promise<number | undefined> {
    const latest = await this.firstWith(number, fromBlock, toBlock);
    for (let block = latest; block >= fromBlock && block > latest - MAX_SEARCHED_BLOCKS; block--) {
      const entries = this.parsed(await this.chain.logsFromReceipts(this.series.filter, block));
      if (entries.some((entry) => entry.number === number)) return block;
    }
    return undefined;
  }

  /** The first block whose count is known to be at least `number`, and `high` at the latest. */
  private async firstWith(number: bigint, low: number, high: number): Promise<number> {
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (((await this.countAt(middle)) ?? -1n) >= number) high = middle;
      else low = middle + 1;
    }
    return high;
  }

  /** Undefined if the node has no state for that block, in whatever words. */
  private async countAt(block: number): Promise<bigint | undefined> {
    try {
      return await this.series.countAt(block);
    } catch (error) {
      if (isRpcError(error) || isUnanswerable(error)) return undefined;
      throw error;
    }
  }

  private async isInReceipt(log: Log): Promise<boolean> {
    const receipt = await this.chain.receipt(log.transactionHash).catch((error: unknown) => {
      if (isRpcError(error, "pending")) return null;
      throw error;
    });
    return receipt?.blockHash === log.blockHash && receipt.logs.some((it) => isSameEvent(it, log));
  }

  private async withReceiptsOf(block: number, entries: readonly Entry<T>[]): Promise<Entry<T>[]> {
    return [
      ...entries.filter((entry) => entry.block < block),
      ...this.parsed(await this.chain.logsFromReceipts(this.series.filter, block)),
      ...entries.filter((entry) => entry.block > block),
    ];
  }

  private parsed(logs: readonly Log[]): Entry<T>[] {
    return logs.flatMap((log) => {
      const parsed = this.series.parse(log);
      return parsed ? { ...parsed, log, block: log.blockNumber } : [];
    });
  }
}
