/** What an operator changes in a store by hand, also while its relay runs. */
import type { Change, Store } from "./store/store";

/** Ends a skip, and the pause after a failed attempt. */
export function requeue(store: Store, lane: string, id: string): Promise<void> {
  return store.commit([
    { type: "unskip", lane, id },
    { type: "retry-now", lane, id },
  ]);
}

/** Only the outcome changes. Which block an item's settlement rests on is for its relay to follow. */
export async function noteDelivered(store: Store, lane: string, id: string): Promise<void> {
  const changes = (await store.items(lane, [id])).flatMap(({ state }): Change[] =>
    state.settledAt === null
      ? []
      : [{ type: "set-state", lane, id, state: { ...state, outcome: "delivered", detail: null } }],
  );
  await store.commit([{ type: "unskip", lane, id }, ...changes]);
}
