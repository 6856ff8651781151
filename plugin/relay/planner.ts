import type { Header } from "../chains/chain";
import { BatchGas, type GassedCall, type Pricing } from "./batch-gas";
import { BatchRoom, LOWEST, type Room } from "./batch-room";
import { type Batch, type Call, MissingItems } from "./lane";
import type { LaneContext } from "./lane-context";
import { NodeBehind } from "./reorg-watch";
import type { PricedCall } from "./sending/sender";
import type { StoredItem } from "./store/store";

interface Sendable {
  readonly items: readonly StoredItem[];
  readonly settles: boolean;
  readonly calls: readonly GassedCall[];
}

export type Plan =
  | Sendable
  /** Even alone, this item's call would revert. */
  | { readonly undeliverable: StoredItem; readonly reason: string };

interface Unfit {
  readonly items: readonly StoredItem[];
  readonly reason: string;
}

interface Occasion {
  readonly room: Room;
  readonly head: Header;
  readonly followsPending: boolean;
}

/** The search for the largest batch ends within this share of it. */
const PRECISION = 1 / 16;
/** A size that has failed is not tried for this long. The cause may have had nothing to do with its size. */
const CAPPED_FOR_MS = 86_400_000;

/** Decides how many items go into the next batch: as many as the lane takes, halved until they fit a transaction. */
export class Planner {
  private readonly rooms: BatchRoom;
  private readonly gas: BatchGas;
  /** The batch in fragments that failed last, by the reason that its items keep. */
  private failed?: { readonly detail: string | null; readonly count: number };
  /** For later batches in fragments, after one of several items has failed. */
  private cap = { count: Infinity, until: 0 };

  constructor(private readonly context: LaneContext) {
    this.rooms = new BatchRoom(context);
    this.gas = new BatchGas(context, this.rooms);
  }

  noteRefused(call: PricedCall, refusal: Error): void {
    this.rooms.noteRefused(call, refusal);
  }

  /** For a call that is about no item. */
  async price(call: Call, head: Header): Promise<Pricing> {
    const room = await this.rooms.at(head, Infinity);
    return this.gas.price({ batch: { count: 0, calls: [call] }, items: [], room, block: head.number, isBlind: false });
  }

  /**
   * Undefined while pending batches must be mined first.
   * @param affordableGas Batches are kept within this.
   */
  async plan(
    queue: readonly StoredItem[],
    followsPending: boolean,
    head: Header,
    affordableGas = Infinity,
  ): Promise<Plan | undefined> {
    const { lane } = this.context;
    const occasion = { room: await this.rooms.at(head, affordableGas), head, followsPending };
    let tooMany: readonly StoredItem[] | undefined;
    for (let candidates = lane.ordered ? queue : apartFromSuspects(queue); ;) {
      const tried = await this.attempt(candidates, occasion);
      if (!tried) return undefined;
      if ("calls" in tried) {
        // Cut to one item for want of an estimate, each would pay for a transaction. The next block brings an estimate.
        if (tooMany && tried.items.length === 1 && followsPending && lane.ordered) return undefined;
        return tooMany ? this.enlarge(tried, tooMany, occasion) : tried;
      }
      const { items, reason } = tried;
      const [first] = items;
      if (!first) throw new Error("A plan needs an item.");
      if (items.length === 1) {
        const { feeCap } = occasion.room;
        feeCap?.forget();
        return { undeliverable: first, reason: feeCap ? `${reason}. ${feeCap.advice}` : reason };
      }
      [tooMany, candidates] = [items, items.slice(0, items.length >> 1)];
    }
  }

  /** Each batch in fragments pays for its upload anew, so there it is worth finding the largest that fits. */
  private async enlarge(fitting: Sendable, tooMany: readonly StoredItem[], occasion: Occasion): Promise<Sendable> {
    let [best, unfit] = [fitting, tooMany.length];
    while (best.settles && isFragmented(best) && unfit - best.items.length > Math.max(1, PRECISION * unfit)) {
      const count = (best.items.length + unfit) >> 1;
      const tried = await this.attempt(tooMany.slice(0, count), occasion);
      if (tried && "calls" in tried && tried.items.length === count) best = tried;
      else unfit = count;
    }
    return best;
  }

  private async attempt(candidates: readonly StoredItem[], occasion: Occasion): Promise<Sendable | Unfit | undefined> {
    const { lane } = this.context;
    const { room, head, followsPending } = occasion;
    const block = head.number;
    const isBlind = followsPending && lane.ordered;
    for (let { maxBytes } = room; ;) {
      const batch = await lane
        .build(candidates, { maxBytes, maxGas: room.workGas, followsPending, block })
        .catch((error: unknown) => this.unlessReorged(error, head));
      // Fragments are never paid for unseen.
      if (!batch || (isBlind && isFragmented(batch))) return undefined;
      const items = candidates.slice(0, Math.max(1, batch.count));
      const most = isFragmented(batch) ? this.mostAfterFailure(candidates) : Infinity;
      if (items.length > most) return this.attempt(items.slice(0, most), occasion);

      const priced = await this.gas.price({ batch, items, room, block, isBlind });
      if ("calls" in priced) return { items, ...priced };
      const size = (batch.calls[0]?.data.length ?? 0) >> 1;
      if (!priced.isCutTooLarge || Math.min(size, maxBytes) <= LOWEST.bytes) return { items, reason: priced.reason };
      maxBytes = 2 ** Math.ceil(Math.log2(Math.min(size, maxBytes)) - 1);
    }
  }

  /** Half the batch that the first item has failed in, whose items all keep the same reason, or that failed last. */
  private mostAfterFailure(queue: readonly StoredItem[]): number {
    const now = this.context.clock.now();
    const { attempts = 0, detail = null } = queue[0]?.state ?? {};
    if (attempts === 0) return now < this.cap.until ? this.cap.count : Infinity;
    if (this.failed?.detail !== detail) {
      const end = queue.findIndex(({ state }) => state.attempts === 0 || state.detail !== detail);
      const count = end === -1 ? queue.length : end;
      this.failed = { detail, count };
      if (count > 1) this.cap = { count: Math.ceil(count / 2), until: now + CAPPED_FOR_MS };
    }
    return Math.ceil(this.failed.count / 2);
  }

  /**
   * A reorg of the destination during this round takes back deliveries that the store still has as settled. To the lane
   * that looks like a gap in what it has read, for which it would read its whole source again.
   */
  private async unlessReorged(error: unknown, head: Header): Promise<never> {
    const { chain } = this.context.lane.destination;
    if (error instanceof MissingItems && (await chain.header(head.number)).hash !== head.hash)
      throw new NodeBehind(`${chain.name} reorganised while a batch was being built.`);
    throw error;
  }
}

function isFragmented({ calls }: Pick<Batch, "calls">): boolean {
  return calls.length > 1 && calls.at(-1)?.rehearsal !== undefined;
}

/** Items that have failed twice go alone, so that the one which makes a batch revert takes no others with it. */
function apartFromSuspects(queue: readonly StoredItem[]): readonly StoredItem[] {
  const suspect = queue.findIndex(({ state }) => state.attempts >= 2);
  return suspect === -1 ? queue : queue.slice(0, Math.max(1, suspect));
}
