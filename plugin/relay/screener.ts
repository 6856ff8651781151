import type { Header } from "../chains/chain";
import { transition } from "./item-state";
import type { ItemHold } from "./lane";
import type { LaneContext } from "./lane-context";
import type { Change, Place, StoredItem } from "./store/store";

/** The most items that a lane is offered at once. */
const PAGE = 1000;
const MIN_PAGE = 16;

/** Going over full pages of held items again may take one part in this many of the relay's time. */
const REVISIT_RATIO = 10;

export interface Screened {
  readonly ready: readonly StoredItem[];
  /** Whether some items await the pending transactions. */
  readonly isWaiting: boolean;
  /** Known if the lane has asked. */
  readonly affordableGas?: number;
}

/** Walks a lane's queue a page at a time, so that items which cannot be sent keep no others back. */
export class Screener {
  /** The queue up to here has nothing to send. It is looked at again from `until`. */
  private passed?: { readonly place: Place; readonly until: number };
  private pageAt = 0;
  private size = PAGE;

  constructor(private readonly context: LaneContext) {}

  /** @param isForced Starts from the front even if that was passed only just now. */
  beginRound(isForced: boolean): void {
    if (isForced || this.context.clock.now() >= (this.passed?.until ?? 0)) this.passed = undefined;
  }

  page(): Promise<StoredItem[]> {
    const { lane, store, clock } = this.context;
    this.pageAt = clock.now();
    return store.queue(lane.id, lane.ordered ? Number.MAX_SAFE_INTEGER : this.pageAt, this.size, this.passed?.place);
  }

  /** Says that a batch has ended with `last`. A lane whose batches are small would judge a full page for each. */
  took(page: readonly StoredItem[], last: StoredItem | undefined): void {
    const used = page.findIndex(({ id }) => id === last?.id) + 1;
    this.size = this.context.lane.screen && used < page.length ? Math.min(PAGE, Math.max(MIN_PAGE, 4 * used)) : PAGE;
  }

  /** Leaves a page behind. Returns whether there may be another. */
  pass(page: readonly StoredItem[]): boolean {
    const place = page[this.size - 1];
    this.size = PAGE;
    if (!place) return false;
    const now = this.context.clock.now();
    this.passed = { place, until: (this.passed?.until ?? now) + REVISIT_RATIO * (now - this.pageAt) };
    return true;
  }

  /**
   * Has the lane judge a page, and stores what has changed.
   * @param canSend If not, no hold is lifted.
   */
  async screen(page: readonly StoredItem[], head: Header, canSend: boolean): Promise<Screened> {
    const { lane, store, sender } = this.context;
    if (!lane.screen) return { ready: page, isWaiting: false };
    let affordableGas: number | undefined;
    const verdicts = await lane.screen(page, {
      canSend,
      block: head.number,
      inFlight: await store.items(
        lane.id,
        sender.inFlight(lane.id).flatMap(({ items }) => items),
      ),
      maxGas: sender.limits(head).maxGas,
      affordableGas: async () => (affordableGas ??= await sender.affordableGas()),
    });
    const holds = page.map(({ state }, i): ItemHold | undefined => {
      const verdict = verdicts[i];
      if (typeof verdict === "object") return verdict;
      return !canSend && state.hold ? { kind: state.hold, reason: state.detail ?? "" } : undefined;
    });
    const screened = await this.record(page, holds);
    return {
      ready: screened.filter((_, i) => verdicts[i] === "ready"),
      isWaiting: verdicts.includes("wait"),
      affordableGas,
    };
  }

  private async record(page: readonly StoredItem[], holds: readonly (ItemHold | undefined)[]): Promise<StoredItem[]> {
    const { lane, store, emit } = this.context;
    const changes: Change[] = [];
    const news: { item: StoredItem; hold: ItemHold }[] = [];
    const screened = page.map((item, i) => {
      const hold = holds[i];
      const state = transition(item.state, { type: "screened", hold });
      if (state.hold === item.state.hold && state.detail === item.state.detail) return item;
      changes.push({ type: "set-state", lane: lane.id, id: item.id, state });
      if (hold && hold.kind !== item.state.hold) news.push({ item, hold });
      return { ...item, state };
    });
    await store.commit(changes);
    if (news.length > 0) emit({ type: "held", lane, holds: news });
    return screened;
  }
}
