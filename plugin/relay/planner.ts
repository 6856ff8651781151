import type { Header } from "../chains/chain";
import { describeFailure } from "../chains/evm/revert";
import { isRpcError } from "../chains/rpc/rpc-error";
import { type Batch, type Call, MissingItems } from "./lane";
import type { LaneContext } from "./lane-context";
import { NodeBehind } from "./reorg-watch";
import type { PricedCall } from "./sending/sender";
import type { StoredItem } from "./store/store";

export type Plan =
  | {
      readonly items: readonly StoredItem[];
      readonly settles: boolean;
      readonly calls: readonly (Call & { readonly gas: number })[];
    }
  /** Even alone, this item's call would revert. */
  | { readonly undeliverable: StoredItem; readonly reason: string };

/** Limits that a refusal or a slow estimate has lowered do not go below these, and hold for this long. */
const LOWEST = { bytes: 2048, gas: 2_000_000 };
const LOWERED_FOR_MS = 600_000;

/** A batch that cannot be estimated is sized to need at most this share of a transaction's gas. */
const BLIND_SHARE = 0.7;

/**
 * Decides how many items go into the next batch, and how much gas its calls get.
 *
 * A batch is estimated where that is possible. Behind an unmined batch of an ordered lane it is not: such a batch is
 * sized by the last estimate and gets all the gas it may need. Once an item has failed, nothing is left to estimates,
 * which a receiver can fool: its batch is cut until the lane's own bound fits a transaction.
 */
export class Planner {
  /** Going by the last estimate. */
  private gasPerItem = Infinity;
  private lowered = { bytes: Infinity, gas: Infinity, until: 0 };

  constructor(private readonly context: LaneContext) {}

  /** A node has refused this transaction for what it is. Which limit it broke is not always said, so both are halved. */
  lowerLimits({ data, gas }: PricedCall): void {
    // What is small already cannot have been the fault.
    const halved = (value: number, lowest: number): number =>
      value > lowest ? Math.max(lowest, Math.floor(value / 2)) : Infinity;
    this.lowered = {
      bytes: halved(data.startsWith("0x") ? data.length >> 1 : data.length, LOWEST.bytes),
      gas: halved(gas, LOWEST.gas),
      until: this.context.clock.now() + LOWERED_FOR_MS,
    };
  }

  /** @param affordableGas Batches are kept within this. */
  async plan(
    queue: readonly StoredItem[],
    followsPending: boolean,
    head: Header,
    affordableGas = Infinity,
  ): Promise<Plan | undefined> {
    const { lane, sender } = this.context;
    const { maxBytes, maxGas: allowedGas } = sender.limits(head);
    const hardGas = Math.min(allowedGas, affordableGas);
    const lowered = this.loweredNow();
    const maxGas = Math.min(hardGas, lowered.gas);
    const limits = {
      maxBytes: Math.min(maxBytes, lowered.bytes),
      maxGas,
      followsPending,
      block: head.number,
    };

    for (let candidates = lane.ordered ? queue : apartFromSuspects(queue); ;) {
      const batch = await lane.build(candidates, limits).catch((error: unknown) => this.unlessReorged(error, head));
      if (!batch) return undefined;
      const items = candidates.slice(0, Math.max(1, batch.count));
      const [first] = items;
      if (!first) throw new Error("A plan needs an item.");
      // A single item cannot be halved, so it may use all that the chain allows.
      const gasLimit = items.length === 1 ? hardGas : maxGas;

      const gas = await this.gasOfFirstCall(batch, items, gasLimit, followsPending && lane.ordered);
      if (typeof gas === "number") {
        const bounded = (call: Call): number => Math.min(call.gasBound, gasLimit);
        return {
          items,
          settles: batch.count > 0,
          calls: batch.calls.map((call, i) => ({ ...call, gas: i === 0 ? gas : bounded(call) })),
        };
      }
      if (items.length === 1) return { undeliverable: first, reason: gas.reason };
      candidates = items.slice(0, items.length >> 1);
    }
  }

  private async gasOfFirstCall(
    { calls: [call] }: Batch,
    items: readonly StoredItem[],
    gasLimit: number,
    isBlind: boolean,
  ): Promise<number | { reason: string }> {
    const { lane, sender } = this.context;
    if (!call) throw new Error(`Lane ${lane.name} built a batch of no calls.`);
    const hasFailed = items.some(({ state }) => state.attempts > 0);
    const bound = Math.min(call.gasBound, gasLimit);
    const mustFitBound = hasFailed || (isBlind && items.length * this.gasPerItem > gasLimit * BLIND_SHARE);
    if (mustFitBound && items.length > 1 && call.gasBound > gasLimit) return { reason: "it may need too much gas" };
    if (isBlind) return bound;

    try {
      const { headroom = 0 } = call;
      // Once estimate and headroom reach the limit, a closer estimate changes nothing.
      const estimate = await sender.estimate(call, gasLimit, gasLimit - headroom);
      this.gasPerItem = estimate / items.length;
      return Math.min(gasLimit, Math.max(Math.ceil(estimate * 1.2), estimate + headroom, hasFailed ? bound : 0));
    } catch (error) {
      // The batch may be more than the node can simulate in time, and then it would be so in every round.
      if (isRpcError(error, "timeout") && items.length > 1) this.lowerGas(gasLimit);
      if (!isRpcError(error, "reverted", "unknown", "invalid-tx")) throw error;
      return { reason: (lane.explain ?? describeFailure)(error) };
    }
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

  private lowerGas(from: number): void {
    const gas = Math.max(LOWEST.gas, Math.floor(from / 2));
    this.lowered = { bytes: this.loweredNow().bytes, gas, until: this.context.clock.now() + LOWERED_FOR_MS };
  }

  private loweredNow(): { bytes: number; gas: number } {
    return this.context.clock.now() < this.lowered.until ? this.lowered : { bytes: Infinity, gas: Infinity };
  }
}

/** Items that have failed twice go alone, so that the one which makes a batch revert takes no others with it. */
function apartFromSuspects(queue: readonly StoredItem[]): readonly StoredItem[] {
  const suspect = queue.findIndex(({ state }) => state.attempts >= 2);
  return suspect === -1 ? queue : queue.slice(0, Math.max(1, suspect));
}
