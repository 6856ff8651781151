import { CrosschainError } from "../../plugin/errors";
import type { TaskContext } from "../cli/task";
import { forEachMessage, stateOf } from "./stored-lanes";

export function run(context: TaskContext): Promise<void> {
  return forEachMessage(context, async (message) => {
    const { lane, item, isOwn } = message;
    if (lane.ordered)
      throw new CrosschainError(`Lane ${lane.name} delivers in order, so none of its messages can be skipped.`);
    const state = stateOf(message);
    if (state === "settled" && !isOwn)
      throw new CrosschainError(`Message ${item.id} is left to a relay outside this project. Skip it there.`);
    if (state === "delivered" || state === "settled")
      throw new CrosschainError(`Message ${item.id} is ${state} already, so it cannot be skipped.`);

    await lane.store.commit([{ type: "skip", lane: lane.id, id: item.id }]);
    const notes = [
      (await lane.store.isInFlight(lane.id, item.id)) &&
        "It is already in a pending transaction. The relay tries to cancel that, but it may be mined first.",
      isOwn
        ? "The skip is lost if the store is lost. To make it permanent, add the id to RELAY_SKIP_MESSAGE_IDS."
        : "This only silences the report. A relay that serves its destination still delivers it, unless RELAY_SKIP_MESSAGE_IDS has it there.",
    ];
    return { state: "skipped", detail: notes.filter(Boolean).join(" ") };
  });
}
