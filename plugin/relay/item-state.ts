import type { ItemHold, Outcome } from "./lane";

/**
 * An item's life, apart from the I/O that drives it:
 *
 *     queued --settled--> settled --reorged--> queued
 *       ^ \
 *       '--' failed, screened
 *
 * "In flight" is no state of its own. An item is in flight while a stored transaction carries it, so the two can never
 * disagree, and an item whose transaction disappears is simply due again. Nor is "skipped": that is a list of ids, which
 * outlasts any item and may be changed by another process.
 */
export interface ItemState {
  /** The destination block as of which the item is settled; null while it is queued. */
  readonly settledAt: number | null;
  /** What this relay's transaction made of it. Null if it was settled by somebody else, or not yet. */
  readonly outcome: "delivered" | "failed" | null;
  /** Deliveries that failed through the item's or its batch's own fault. */
  readonly attempts: number;
  /** The item is not tried before this time. */
  readonly retryAt: number;
  /** What its lane last said against sending it. */
  readonly hold: ItemHold["kind"] | null;
  /** Why it is held, why the last attempt failed, or what became of the item. */
  readonly detail: string | null;
}

export type ItemEvent =
  | { readonly type: "settled"; readonly block: number; readonly outcome?: Outcome }
  | { readonly type: "failed"; readonly now: number; readonly reason: string }
  | { readonly type: "screened"; readonly hold?: ItemHold }
  | { readonly type: "reorged" };

export const QUEUED: ItemState = { settledAt: null, outcome: null, attempts: 0, retryAt: 0, hold: null, detail: null };

/** After this many failed deliveries, an item is reported as held. It is still retried. */
export const ATTEMPTS_BEFORE_HOLD = 3;

const FIRST_PAUSE_MS = 1000;
const MAX_PAUSE_MS = 300_000;

export function transition(state: ItemState, event: ItemEvent): ItemState {
  switch (event.type) {
    case "settled": {
      const { block: settledAt, outcome } = event;
      if (!outcome) return { ...QUEUED, settledAt, attempts: state.attempts };
      const result = outcome.ok ? "delivered" : "failed";
      return { ...QUEUED, settledAt, attempts: state.attempts, outcome: result, detail: outcome.detail ?? null };
    }
    case "reorged":
      return QUEUED;
    case "screened":
      if (state.settledAt !== null || (!event.hold && !state.hold)) return state;
      return { ...state, hold: event.hold?.kind ?? null, detail: event.hold?.reason ?? null };
    case "failed": {
      if (state.settledAt !== null) return state;
      // The first retry comes at once: it is made with more care, and that is usually all it takes.
      const pause = state.attempts === 0 ? 0 : Math.min(MAX_PAUSE_MS, FIRST_PAUSE_MS * 2 ** (state.attempts - 1));
      return { ...QUEUED, attempts: state.attempts + 1, retryAt: event.now + pause, detail: event.reason };
    }
  }
}

export type MessageState =
  "queued" | "held" | "elsewhere" | "unroutable" | "skipped" | "delivered" | "failed" | "settled";

/** In one word, for people. */
export function stateOf(state: ItemState, isSkipped: boolean): MessageState {
  if (state.settledAt !== null) return state.outcome ?? "settled";
  if (isSkipped) return "skipped";
  if (state.hold === "elsewhere" || state.hold === "unroutable") return state.hold;
  return state.hold || state.attempts >= ATTEMPTS_BEFORE_HOLD ? "held" : "queued";
}
