import type { LaneContext } from "./lane-context";
import type { StoredStart } from "./store/store";

/**
 * Where a lane begins to read. With an `origin` that is pinned in the store, so that "the latest block" stays the one
 * of the first start, and a changed setting can be told from the same one.
 */
export class Start {
  pinned?: number;
  /** Stored only when its replay is done, so that an interrupted one is made again. */
  private unconfirmed?: StoredStart;

  constructor(private readonly context: LaneContext) {}

  async block(): Promise<number> {
    return this.pinned ?? this.context.lane.start();
  }

  /** Acts on the first call alone. Gives the block from which the source must be read again, if it must. */
  async resolve(cursor: number | undefined): Promise<number | undefined> {
    const { lane, store, emit } = this.context;
    if (!lane.origin || this.pinned !== undefined) return undefined;
    const { setting, mustInclude = Infinity } = lane.origin;
    const stored = (await store.lanes()).find(({ id }) => id === lane.id)?.start;
    const earliest = stored?.block ?? Infinity;

    const asked = stored?.setting === setting ? Infinity : await lane.start();
    const from = Math.min(asked, mustInclude < earliest ? mustInclude : Infinity);
    // A later block never takes the place of an earlier one, since the items between would be lost.
    this.pinned = Math.min(from, earliest);
    if (from === Infinity) return undefined;

    this.unconfirmed = { setting, block: this.pinned };
    if (cursor === undefined || from > cursor) return undefined;
    emit({ type: "replaying", lane, fromBlock: from });
    return from;
  }

  /** Says that no replay is under way. */
  async confirm(): Promise<void> {
    if (!this.unconfirmed) return;
    const { lane, store } = this.context;
    await store.commit([{ type: "set-start", lane: lane.id, start: this.unconfirmed }]);
    this.unconfirmed = undefined;
  }
}
