/**
 * An item's life, apart from the I/O that drives it:
 *
 *     queued --settled--> settled --reorged--> queued
 *       ^ \
 *       '--' failed
 *
 * "In flight" is no state of its own. An item is in flight while a stored transaction carries it, so the two can never
 * disagree, and an item whose transaction disappears is simply due again.
 */
export interface ItemState {
  /** The destination block as of which the item is settled; null while it is queued. */
  readonly settledAt: number | null;
  /** Deliveries that failed through the item's or its batch's own fault. */
  readonly attempts: number;
  /** The item is not tried before this time. */
  readonly retryAt: number;
  /** Why the last attempt failed, or what became of the item. */
  readonly detail: string | null;
}

export type ItemEvent =
  | { readonly type: "settled"; readonly block: number; readonly detail?: string }
  | { readonly type: "failed"; readonly now: number; readonly reason: string }
  | { readonly type: "reorged" };

export const QUEUED: ItemState = { settledAt: null, attempts: 0, retryAt: 0, detail: null };

const FIRST_PAUSE_MS = 1000;
const MAX_PAUSE_MS = 300_000;

export function transition(state: ItemState, event: ItemEvent): ItemState {
  switch (event.type) {
    case "settled":
      return { settledAt: event.block, attempts: state.attempts, retryAt: 0, detail: event.detail ?? null };
    case "reorged":
      return QUEUED;
    case "failed": {
      if (state.settledAt !== null) return state;
      // The first retry comes at once: it is made with more care, and that is usually all it takes.
      const pause = state.attempts === 0 ? 0 : Math.min(MAX_PAUSE_MS, FIRST_PAUSE_MS * 2 ** (state.attempts - 1));
      return { settledAt: null, attempts: state.attempts + 1, retryAt: event.now + pause, detail: event.reason };
    }
  }
}
