import type { Header } from "../chains/chain";
import type { Receipt } from "../chains/evm/replies";
import { type ItemEvent, transition } from "./item-state";
import type { Outcome } from "./lane";
import type { LaneContext } from "./lane-context";
import { NodeBehind, ReorgWatch } from "./reorg-watch";
import type { Finished } from "./sending/sender";
import type { Change, StoredItem, StoredTransaction } from "./store/store";

/** What a transaction did for its items. `repeated` prepares the way again, for items that have failed before. */
export type Effect = "progress" | "repeated" | "none";

/** Keeps a lane's items in line with the destination, which alone says what is settled. */
export class Settler {
  private readonly watch: ReorgWatch;

  constructor(private readonly context: LaneContext) {
    this.watch = new ReorgWatch(context.lane.destination.chain, context.clock);
  }

  /** The destination's head, after queueing again whatever was settled in blocks that it no longer has. */
  async head(): Promise<Header> {
    const { lane, store, sender, emit } = this.context;
    const { chain } = lane.destination;
    const head = await chain.head();
    const checkpoints = await store.checkpoints(lane.id, "destination");
    if (await this.watch.isIntact(checkpoints, head)) return head;

    const to = (await this.watch.lastStanding(checkpoints, head))?.number ?? -1;
    if (lane.ordered) await sender.cancel(lane.id, () => true);
    await store.commit([{ type: "rewind", lane: lane.id, side: "destination", to }]);
    emit({
      type: "warning",
      lane,
      message: `A reorg on ${chain.name} replaced recent deliveries. Checking them again.`,
    });
    return head;
  }

  /** Marks those of `items` that the destination has already, and returns how many they are. */
  async skipSettled(items: readonly StoredItem[], head: Header): Promise<number> {
    const { lane, store, emit } = this.context;
    const settled = await this.settledAmong(items, head);
    if (settled.length === 0) return 0;
    await store.commit(this.settle(settled, head, new Map()));
    emit({ type: "superseded", lane, items: settled });
    return settled.length;
  }

  /** Forgets those of `items` that their lane no longer wants, and returns how many they are. */
  async dropUnwanted(items: readonly StoredItem[], head: Header): Promise<number> {
    const { lane, store, emit } = this.context;
    const unwanted = await lane.unwanted?.(items, head.number);
    if (!unwanted) return 0;
    await store.commit([{ type: "drop-items", lane: lane.id, ids: unwanted.items.map(({ id }) => id) }]);
    emit({ type: "warning", lane, message: unwanted.message });
    return unwanted.items.length;
  }

  /** Draws the conclusions from a finished transaction. */
  async conclude(finished: Finished, head: Header): Promise<Effect> {
    const { lane, store, sender, clock, emit } = this.context;
    const { stored, receipt } = finished;
    if (receipt && receipt.blockNumber > head.number) {
      throw new NodeBehind(
        `${lane.destination.chain.name} has a receipt in block ${receipt.blockNumber}, beyond its head.`,
      );
    }
    const items = await store.items(lane.id, stored.items);
    const settled = await this.settledAmong(items, head);
    const unsettled = items.filter((item) => !settled.includes(item));
    const outcomes = this.outcomesOf(receipt, settled, stored.isCancelled);
    const fault = unsettled.length > 0 ? faultOf(finished) : undefined;

    const isOnTrack = unsettled.length === 0 || (receipt?.status === 1 && !stored.isCancelled && !stored.isLast);
    const isSameBatch = (other: StoredTransaction): boolean => other.items.some((id) => stored.items.includes(id));
    // The rest of its batch is of no use once the items are settled, and what follows a failure would only revert.
    if (!isOnTrack || (!stored.isLast && unsettled.length === 0)) {
      await sender.cancel(
        lane.id,
        (other) => other.nonce > stored.nonce && (isSameBatch(other) || (lane.ordered && !isOnTrack)),
      );
    }
    const failures = fault ? this.apply(unsettled, { type: "failed", now: clock.now(), reason: fault }) : [];
    // An earlier transaction of the batch may have settled some, whose outcomes stay.
    const news = settled.filter(({ id, state }) => state.settledAt === null || outcomes.has(id));
    await sender.forget(finished, [...this.settle(news, head, outcomes), ...failures]);

    if (receipt) {
      const { transactionHash: txHash, gasUsed } = receipt;
      emit({ type: "mined", lane, ok: receipt.status === 1, txHash, gasUsed, data: finished.unsigned.data });
      const results = settled.flatMap((item) => {
        const outcome = outcomes.get(item.id);
        return outcome ? [{ item, outcome }] : [];
      });
      if (results.length > 0) emit({ type: "settled", lane, txHash, results });
    }
    if (fault)
      emit({ type: "warning", lane, message: `${fault} Its ${unsettled.length} message(s) will be sent again.` });
    if (!isOnTrack) return "none";
    return unsettled.some(({ state }) => state.attempts > 0) ? "repeated" : "progress";
  }

  private outcomesOf(
    receipt: Receipt | undefined,
    settled: readonly StoredItem[],
    isCancelled: boolean,
  ): ReadonlyMap<string, Outcome> {
    if (receipt?.status !== 1) return new Map();
    const { lane } = this.context;
    return lane.outcomes?.(receipt, settled) ?? new Map(isCancelled ? [] : settled.map(({ id }) => [id, { ok: true }]));
  }

  private async settledAmong(items: readonly StoredItem[], head: Header): Promise<StoredItem[]> {
    const flags = items.length > 0 ? await this.context.lane.settled(items, head.number) : [];
    return items.filter((_, i) => flags[i]);
  }

  private settle(items: readonly StoredItem[], head: Header, outcomes: ReadonlyMap<string, Outcome>): Change[] {
    if (items.length === 0) return [];
    return [
      ...items.flatMap((item) =>
        this.apply([item], { type: "settled", block: head.number, outcome: outcomes.get(item.id) }),
      ),
      { type: "checkpoint", lane: this.context.lane.id, side: "destination", block: head },
    ];
  }

  private apply(items: readonly StoredItem[], event: ItemEvent): Change[] {
    const lane = this.context.lane.id;
    return items.map(({ id, state }) => ({ type: "set-state", lane, id, state: transition(state, event) }));
  }
}

/** Why a transaction that left items unsettled counts against them. Being cancelled or outrun does not. */
function faultOf({ stored, receipt, refusal, failure }: Finished): string | undefined {
  if (refusal) return `${refusal.message}.`;
  if (!receipt || stored.isCancelled) return undefined;
  if (receipt.status !== 1) return `Transaction ${receipt.transactionHash} reverted${failure ? `: ${failure}` : ""}.`;
  return stored.isLast ? `Transaction ${receipt.transactionHash} succeeded without delivering.` : undefined;
}
