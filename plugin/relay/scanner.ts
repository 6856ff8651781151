import { type BlockRef, type Header, RangeTooFull } from "../chains/chain";
import type { Item, MissingItems } from "./lane";
import type { LaneContext } from "./lane-context";
import { NodeBehind, ReorgWatch } from "./reorg-watch";
import { Start } from "./start";
import type { Change } from "./store/store";

/** Moves a lane's confirmed items from its source chain into the store, and takes back those that a reorg undoes. */
export class Scanner {
  /** The source's latest and latest confirmed blocks, as last seen, and since when there has been no higher one. */
  tip?: { readonly head: number; readonly confirmed: number; readonly seenAt: number; readonly since: number };

  private readonly watch: ReorgWatch;
  private readonly start: Start;
  /** Set while blocks behind the cursor are being read again. */
  private replayFrom?: number;
  /** The furthest block read since the lane was last caught up. Going over the same ground again is no progress. */
  private furthest = -1;
  /** Nodes behind one URL can be a block apart, so a head that merely differs from the last is no sign of life. */
  private highestHead = -1;
  private earliestReplay = Infinity;

  constructor(private readonly context: LaneContext) {
    this.watch = new ReorgWatch(context.lane.source, context.clock);
    this.start = new Start(context);
  }

  /** While true, the store may have gaps. */
  get isReplaying(): boolean {
    return this.replayFrom !== undefined;
  }

  replay({ fromBlock }: MissingItems): void {
    if (fromBlock < this.earliestReplay) [this.earliestReplay, this.furthest] = [fromBlock, -1];
    this.replayFrom = Math.min(fromBlock, this.replayFrom ?? Infinity);
    this.context.lane.source.distrust();
  }

  /** Reads one range. */
  scan(): Promise<{ progressed: boolean; isCaughtUp: boolean }> {
    return asFarAsFits(Infinity, (limit) => this.scanUpTo(limit));
  }

  /** How many items the source holds beyond the cursor, confirmed or not. It reads them all, so catch up first. */
  async countAhead(): Promise<number> {
    const { lane, store } = this.context;
    const cursor = (await store.checkpoints(lane.id, "source")).at(-1)?.number;
    let from = cursor === undefined ? await this.start.block() : cursor + 1;
    let previous: Item | undefined = await store.lastItemBefore(lane.id, from);
    let count = 0;
    for (const { number: head } = await lane.source.head(); from <= head;) {
      await asFarAsFits(head, async (to) => {
        const items = await lane.read({ from, to, isTip: false }, previous);
        [from, previous, count] = [to + 1, items.at(-1) ?? previous, count + items.length];
      });
    }
    return count;
  }

  private async scanUpTo(limit: number): Promise<{ progressed: boolean; isCaughtUp: boolean }> {
    const { lane, store, clock, emit } = this.context;
    const head = await lane.source.head();
    const confirmed = await lane.source.confirmed(head);
    const checkpoints = await store.checkpoints(lane.id, "source");
    const cursor = checkpoints.at(-1)?.number;
    this.tip = {
      head: head.number,
      confirmed,
      seenAt: clock.now(),
      since: this.tip && head.number <= this.highestHead ? this.tip.since : clock.now(),
    };
    this.highestHead = Math.max(this.highestHead, head.number);
    this.replayFrom = (await this.start.resolve(cursor)) ?? this.replayFrom;
    const next = cursor === undefined ? await this.start.block() : cursor + 1;
    const from = Math.min(next, this.replayFrom ?? next);
    const to = Math.min(confirmed, from + lane.source.span() - 1, Math.max(from, limit));

    // The range's last block is fetched before the checkpoints are checked and again after the items are read. If it
    // is the same both times, the checkpoints and the items are all of one branch.
    const last = from > to || to === head.number ? head : await lane.source.header(to);
    if (!(await this.watch.isIntact(checkpoints, last === head ? head : await lane.source.head()))) {
      await this.rewind(checkpoints, await lane.source.head());
      return { progressed: true, isCaughtUp: false };
    }
    if (from === next) this.replayFrom = undefined;
    if (!this.isReplaying) await this.start.confirm();
    if (from > to) return { progressed: false, isCaughtUp: true };

    const previous = await store.lastItemBefore(lane.id, from);
    const items = await lane.read({ from, to, isTip: to === confirmed, start: this.start.pinned }, previous);
    if ((await lane.source.header(to)).hash !== last.hash) {
      throw new NodeBehind(`${lane.source.name} reorganised while block ${to} was being read.`);
    }

    const changes: Change[] = [{ type: "add-items", lane: lane.id, items, now: clock.now() }];
    if (to > (cursor ?? -1)) changes.push({ type: "checkpoint", lane: lane.id, side: "source", block: last });
    await store.commit(changes);
    this.replayFrom = to < (cursor ?? -1) && to < confirmed ? to + 1 : undefined;
    if (!this.isReplaying) await this.start.confirm();
    if (to < confirmed) emit({ type: "catching-up", lane, block: to, tip: confirmed });
    if (items.length > 0) await this.announce(items);

    // Working through empty history is progress too, but following the tip is not.
    const isCaughtUp = to === confirmed;
    const progressed = items.some(({ block }) => block > (cursor ?? -1)) || (!isCaughtUp && to > this.furthest);
    this.furthest = isCaughtUp ? -1 : Math.max(this.furthest, to);
    if (isCaughtUp) this.earliestReplay = Infinity;
    return { progressed, isCaughtUp };
  }

  private async announce(items: readonly Item[]): Promise<void> {
    const { lane, store, emit } = this.context;
    emit({ type: "found", lane, items });
    const skips = new Set((await store.skips(lane.id)).map(({ id }) => id));
    const skipped = items.filter(({ id }) => skips.has(id));
    if (skipped.length > 0) emit({ type: "skipped", lane, items: skipped });
  }

  private async rewind(checkpoints: readonly BlockRef[], head: Header): Promise<void> {
    const { lane, store, sender, emit } = this.context;
    // Checkpoints can be far apart. The items' own blocks narrow the fork down, so that only true orphans are dropped.
    const checkpoint = await this.watch.lastStanding(checkpoints, head);
    const itemBlocks = await store.itemBlocksAfter(lane.id, checkpoint?.number ?? -1);
    const base = (await this.watch.lastStanding(itemBlocks, head)) ?? checkpoint;
    const to = base?.number ?? -1;
    this.highestHead = head.number;
    const lost = await store.count(lane.id, to);

    // Cancelled first: after the rewind, nothing would tell that these transactions carry orphans.
    const carried = await store.items(lane.id, [...new Set(sender.inFlight(lane.id).flatMap(({ items }) => items))]);
    const orphans = new Set(carried.filter(({ block }) => block > to).map(({ id }) => id));
    await sender.cancel(lane.id, ({ items }) => items.some((id) => orphans.has(id)));

    const changes: Change[] = [{ type: "rewind", lane: lane.id, side: "source", to }];
    if (base) changes.push({ type: "checkpoint", lane: lane.id, side: "source", block: base });
    await store.commit(changes);

    if (lost.settled + lost.unsettled === 0) return;
    const danger =
      ` ${lost.settled} of them had already been delivered, which cannot be undone: check them, and wait for more ` +
      `confirmations on ${lane.source.name}.`;
    const message = `A reorg on ${lane.source.name} after block ${to} removed ${lost.settled + lost.unsettled} message(s).`;
    emit({ type: "warning", lane, message: lost.settled > 0 ? message + danger : message });
  }
}

/** Runs `read` up to ever earlier blocks, until what it reads is not too much. */
async function asFarAsFits<T>(limit: number, read: (limit: number) => Promise<T>): Promise<T> {
  try {
    return await read(limit);
  } catch (error) {
    if (error instanceof RangeTooFull) return asFarAsFits(error.fitsUpTo, read);
    throw error;
  }
}
