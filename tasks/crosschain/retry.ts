import { CrosschainError } from "../../plugin/errors";
import { noteDelivered, requeue } from "../../plugin/relay/interventions";
import type { TaskContext } from "../cli/task";
import { forEachMessage, stateOf } from "./stored-lanes";

export function run(context: TaskContext): Promise<void> {
  const gasLimit = context.args.integer("gasLimit", 1, 2 ** 32 - 1) ?? 0;
  return forEachMessage(context, async (message) => {
    const { lane, item, skippedBy, isOwn, protocol } = message;
    const { store } = lane;
    if (skippedBy.includes("lane"))
      throw new CrosschainError(`Message ${item.id} is in RELAY_SKIP_MESSAGE_IDS. Take it out, and restart the relay.`);
    if (item.state.settledAt !== null) {
      if (protocol?.retry && isOwn) {
        const detail = await protocol.retry(context, lane, item, gasLimit);
        await noteDelivered(store, lane.id, item.id);
        return { state: "delivered", detail };
      }
      throw new CrosschainError(
        `Message ${item.id} of lane ${lane.name} is ${stateOf(message)}, and cannot be tried again.`,
      );
    }

    if (!isOwn && skippedBy.length === 0)
      throw new CrosschainError(
        `Lane ${lane.name} stores this message, but does not deliver it. ${item.state.detail ?? "Start the profile of its destination."}`,
      );
    await requeue(store, lane.id, item.id);
    const when = lane.isRunning
      ? "The relay will retry it in its next round."
      : "The relay will retry it when it is started.";
    return {
      state: "queued",
      detail: item.state.detail ? `${when} It was last blocked by this: ${item.state.detail}` : when,
    };
  });
}
