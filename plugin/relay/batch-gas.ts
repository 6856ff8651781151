import { describeFailure } from "../chains/evm/revert";
import { isRpcError } from "../chains/rpc/rpc-error";
import type { BatchRoom, Room } from "./batch-room";
import type { Batch, Call } from "./lane";
import type { LaneContext } from "./lane-context";
import type { StoredItem } from "./store/store";

export type GassedCall = Call & { readonly gas: number };

export interface Attempt {
  readonly batch: Batch;
  readonly items: readonly StoredItem[];
  readonly room: Room;
  readonly block: number;
  /** Behind an unmined batch of an ordered lane, where nothing can be estimated. */
  readonly isBlind: boolean;
}

export type Pricing =
  | { readonly calls: readonly GassedCall[]; readonly settles: boolean }
  /** With `isCutTooLarge`, the last call would succeed and the first would not, so smaller calls may help. */
  | { readonly reason: string; readonly isCutTooLarge?: boolean };

/** A batch that cannot be estimated is sized to need at most this share of a transaction's gas. */
const BLIND_SHARE = 0.7;
/** A last call of several items must pass its rehearsal with this share of its gas, since it is mined blocks later. */
const REHEARSED_SHARE = 0.95;
const ESTIMATE_MARGIN = 1.2;

const TOO_MUCH = { reason: "it may need too much gas" };

/**
 * Decides how much gas each call of a batch gets, or that the batch is too large.
 *
 * The first call is estimated, and a last call that depends on the others is rehearsed. Any other call gets its lane's
 * bound, corrected by what the chain has shown: its surcharge, an estimate above a bound, and calls that have failed.
 */
export class BatchGas {
  /** Both going by the last estimate. `scale` is above 1 on a chain that prices work higher than the bounds do. */
  private gasPerItem = Infinity;
  private scale = 1;

  constructor(
    private readonly context: LaneContext,
    private readonly rooms: BatchRoom,
  ) {}

  async price(attempt: Attempt): Promise<Pricing> {
    const { batch, items, room, isBlind } = attempt;
    const [first, ...others] = batch.calls;
    if (!first) throw new Error(`Lane ${this.context.lane.name} built a batch of no calls.`);
    const last = others.at(-1);
    const limit = room.gasLimit(first.data, items.length);

    // A receiver can fool an estimate. So once an item has failed, its batch is cut until the lane's bound fits.
    const isWary = attemptsOf(items) > 0 || (isBlind && items.length * this.gasPerItem > limit * BLIND_SHARE);
    if (isWary && !last?.rehearsal && items.length > 1 && this.boundOf(first, room) > limit) return TOO_MUCH;

    const rehearsed = last?.rehearsal ? await this.rehearse(last, attempt) : undefined;
    if (typeof rehearsed === "object") return rehearsed;
    if (rehearsed === "unknown" && last && items.length > 1 && this.boundOf(last, room) > limit) return TOO_MUCH;

    const gas = isBlind ? this.unestimated(first, attempt) : await this.estimate(first, attempt);
    if (typeof gas !== "number") return { ...gas, isCutTooLarge: rehearsed !== undefined };
    const calls = [{ ...first, gas }, ...others.map((call) => ({ ...call, gas: this.unestimated(call, attempt) }))];
    // Once the others are mined, the last can be estimated.
    if (rehearsed === "unknown" && items.length === 1) return { calls: calls.slice(0, -1), settles: false };
    return {
      calls: calls.map((call) =>
        call.rehearsal && typeof rehearsed === "number" ? { ...call, gas: Math.max(call.gas, rehearsed) } : call,
      ),
      settles: batch.count > 0,
    };
  }

  private async estimate(call: Call, { items, room, block }: Attempt): Promise<number | { reason: string }> {
    const { headroom = 0 } = call;
    const limit = room.gasLimit(call.data, items.length);
    try {
      // Once estimate and headroom reach the limit, a closer estimate changes nothing.
      const roughFrom = limit - headroom;
      const estimate = await this.context.sender.estimate(call, limit, { roughFrom, block });
      const ratio = (estimate - room.surcharge(call.data)) / call.gasBound;
      if (estimate < roughFrom) this.scale = ratio > 1 ? ESTIMATE_MARGIN * ratio : 1;
      this.gasPerItem = estimate / items.length;
      const bound = attemptsOf(items) > 0 ? this.boundOf(call, room) : 0;
      return Math.min(limit, Math.max(Math.ceil(estimate * ESTIMATE_MARGIN), estimate + headroom, bound));
    } catch (error) {
      if (isRpcError(error, "timeout") && items.length > 1) this.rooms.noteTooSlow(limit);
      if (!isRpcError(error, "reverted", "unknown", "invalid-tx")) throw error;
      return this.failure(error);
    }
  }

  /** Gas with which the last call will succeed after the others, why it will not, or that the node cannot tell. */
  private async rehearse(last: Call, attempt: Attempt): Promise<number | { reason: string } | "unknown"> {
    const limit = attempt.room.gasLimit(last.data, attempt.items.length);
    const usual = this.unestimated(last, attempt);
    if (usual < limit && (await this.rehearseWith(usual, last, attempt)) === usual) return usual;
    return this.rehearseWith(limit, last, attempt);
  }

  private async rehearseWith(
    gas: number,
    { to, data, rehearsal }: Call,
    { items, room, block }: Attempt,
  ): Promise<number | { reason: string } | "unknown"> {
    const { sender } = this.context;
    if (!rehearsal || !sender.rehearse) return "unknown";
    const own = gas - room.surcharge(data);
    // A single item gets the benefit of the doubt, since nothing smaller could be sent in its place.
    const equivalent = Math.floor(
      items.length > 1 ? REHEARSED_SHARE * own - rehearsal.extraGas : own - Math.min(0, rehearsal.extraGas),
    );
    if (equivalent <= 0) return TOO_MUCH;
    // Some nodes run no call with more gas than a transaction may have.
    for (const allowed of new Set([equivalent, Math.min(equivalent, own)])) {
      try {
        await sender.rehearse({ to, data: rehearsal.data }, allowed, block);
        return gas;
      } catch (error) {
        if (isRpcError(error, "reverted"))
          return allowed === equivalent || items.length > 1 ? this.failure(error) : "unknown";
        if (isRpcError(error, "timeout") && items.length > 1) return TOO_MUCH;
        if (!isRpcError(error, "unknown", "invalid-tx", "unsupported", "timeout")) throw error;
      }
    }
    return "unknown";
  }

  /** Each failure doubles it, since the bound itself may be what was wrong. */
  private unestimated(call: Call, { items, room }: Attempt): number {
    return Math.min(this.boundOf(call, room) * 2 ** attemptsOf(items), room.gasLimit(call.data, items.length));
  }

  private boundOf({ data, gasBound }: Call, room: Room): number {
    return Math.ceil(gasBound * this.scale) + room.surcharge(data);
  }

  private failure(error: unknown): { reason: string } {
    return { reason: (this.context.lane.explain ?? describeFailure)(error) };
  }
}

function attemptsOf(items: readonly StoredItem[]): number {
  return items.reduce((most, { state }) => Math.max(most, state.attempts), 0);
}
