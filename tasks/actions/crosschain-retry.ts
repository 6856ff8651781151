import { retryFailed } from "../../plugin/ccip/interventions";
import { laneIdOf } from "../../plugin/ccip/lane";
import { statesOf } from "../../plugin/ccip/settlement";
import { CrosschainError } from "../../plugin/errors";
import type { Change } from "../../plugin/relay/store/store";
import { chooseProfile, Profile } from "../profile";
import { forEachMessage, stateOf, type StoredMessage, type Verdict } from "../stored-lanes";
import type { TaskContext } from "../task";

export function run(context: TaskContext): Promise<void> {
  const gasLimit = context.args.integer("gasLimit", 1, 2 ** 32 - 1) ?? 0;
  return forEachMessage(context, async (message) => {
    const { lane, item, skippedBy, isOwn } = message;
    const { store } = lane;
    if (skippedBy.includes("lane"))
      throw new CrosschainError(`Message ${item.id} is in RELAY_SKIP_MESSAGE_IDS. Take it out, and restart the relay.`);
    if (item.state.settledAt !== null) {
      if (lane.labels.protocol === "ccip" && isOwn) return executeAgain(context, message, gasLimit);
      throw new CrosschainError(
        `Message ${item.id} of lane ${lane.name} is ${stateOf(message)}, and cannot be tried again.`,
      );
    }

    if (!isOwn && skippedBy.length === 0)
      throw new CrosschainError(
        `Lane ${lane.name} only keeps this message. ${item.state.detail ?? "Start the profile of its destination."}`,
      );
    await store.commit([
      { type: "unskip", lane: lane.id, id: item.id },
      { type: "retry-now", lane: lane.id, id: item.id },
    ]);
    const when = lane.isRunning
      ? "The relay looks at it in its next round."
      : "The relay looks at it when it is started.";
    return {
      state: "queued",
      detail: item.state.detail ? `${when} The last obstacle was: ${item.state.detail}` : when,
    };
  });
}

/** The relay attempts a message once. After a failure, it takes a transaction of the operator's. */
async function executeAgain(context: TaskContext, { lane, item }: StoredMessage, gasLimit: number): Promise<Verdict> {
  const profile = new Profile(context, chooseProfile(context, lane.labels.profile));
  try {
    const route = await profile.route();
    const { dest } = route;
    if (laneIdOf(route) !== lane.id)
      throw new CrosschainError(`The profile no longer leads to the routers of message ${item.id}.`);
    const [state] = await statesOf(dest, [item.id]);
    const txHash =
      state === "success"
        ? undefined
        : await retryFailed(
            { route, tokens: profile.tokens(route) },
            await profile.account(dest, "owner"),
            item,
            gasLimit,
          );

    // Only the outcome changes. Which block an item's settlement rests on is for its relay to follow.
    const changes = (await lane.store.items(lane.id, [item.id])).flatMap(({ id, state: now }): Change[] =>
      now.settledAt === null
        ? []
        : [{ type: "set-state", lane: lane.id, id, state: { ...now, outcome: "delivered", detail: null } }],
    );
    await lane.store.commit([{ type: "unskip", lane: lane.id, id: item.id }, ...changes]);
    return {
      state: "delivered",
      detail: txHash ? `Transaction ${txHash} has executed it.` : "It had succeeded already, so nothing was sent.",
    };
  } finally {
    profile.close();
  }
}
