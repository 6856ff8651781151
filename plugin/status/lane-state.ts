/** What a running lane is doing, going by its latest round. */
import { ItemsHeld } from "../relay/dispatcher";
import { Hold, Paused } from "../relay/lane";
import { LASTING_FAILURES, type LaneCondition } from "../relay/lane-runner";
import { causeOf } from "../relay/standstill";
import { duration } from "../words";

/** `degraded`: some messages wait for a person, but the relay works. */
export type Status = "ok" | "degraded" | "unhealthy";

export const STATUS_OF = {
  starting: "ok",
  idle: "ok",
  "catching-up": "ok",
  delivering: "ok",
  shedding: "ok",
  standby: "ok",
  paused: "degraded",
  behind: "degraded",
  waiting: "degraded",
  held: "degraded",
  unroutable: "degraded",
  "failed-messages": "degraded",
  blocked: "unhealthy",
  failing: "unhealthy",
  stalled: "unhealthy",
  stopped: "unhealthy",
} as const satisfies Record<string, Status>;

export interface Activity {
  readonly state: keyof typeof STATUS_OF;
  readonly reason: string;
}

/** A round that takes this much longer than its pause hangs on a node. */
const STALLED_AFTER_MS = 60_000;
/** So does a transaction that this many fee bumps have not got mined. */
const STALLED_AFTER_BUMPS = 10;

/** Work that has not moved for this many polls and rounds is not on its way, nor a transaction after this many bumps. */
const WAITING_AFTER = { polls: 15, rounds: 3, bumps: 2 };

/** A development chain mines on demand. Any other that has been still for this long has stopped, or its node has. */
const SOURCE_STALL_MS = 300_000;

/** @param sourceStallMs Zero lets a source be still for ever. */
export function activityOf(
  condition: LaneCondition,
  now: number,
  sourceStallMs = condition.lane.source.isDevelopment ? 0 : SOURCE_STALL_MS,
): Activity {
  const { lane, at, source, destination, failures, waitingSince, standstills, tip, standbyFor } = condition;
  const { chain } = lane.destination;
  const seconds = (since: number): number => Math.round((now - since) / 1000);
  const pauseMs =
    lane.shedding?.queuePollMs ?? Math.max(lane.source.settings.pollIntervalMs, chain.settings.pollIntervalMs);
  const limited = [lane.source, chain].map(({ rpcPause }) => rpcPause).find((it) => it && it.until > now);
  const limit = limited && `${limited.label} has asked for no requests for ${duration(limited.until - now)} more.`;
  if (now - at > pauseMs + STALLED_AFTER_MS)
    return { state: "stalled", reason: `No round has finished for ${seconds(at)} s.${limit ? ` ${limit}` : ""}` };

  if (standbyFor !== undefined) return { state: "standby", reason: `The worker ${standbyFor} serves it.` };

  // A lane that sheds loses nothing while its destination is away.
  const problems = [source, ...(lane.shedding ? [] : [destination])].filter((result) => result instanceof Error);
  const failure = problems.find((error) => !(error instanceof Hold));
  if (failure && failures >= LASTING_FAILURES) return { state: "failing", reason: failure.message };
  // Measured up to the last reading, which a lane that sheds makes seldom.
  if (tip && sourceStallMs > 0 && tip.seenAt - tip.since > sourceStallMs) {
    return {
      state: "stalled",
      reason: `${lane.source.name} has had no block after ${tip.head} for ${seconds(tip.since)} s.`,
    };
  }
  if (lane.shedding) {
    const unchecked = destination instanceof Error ? ` They cannot be checked for now: ${destination.message}` : "";
    return { state: "shedding", reason: `Delivery is turned off. Messages are read and kept.${unchecked}` };
  }
  if (destination instanceof Paused) return { state: "paused", reason: destination.message };
  const hold = problems.find((error) => error instanceof Hold && !(error instanceof ItemsHeld));
  if (hold) return { state: "blocked", reason: hold.message };
  if (waitingSince !== undefined && now - waitingSince > STALLED_AFTER_BUMPS * chain.settings.bumpAfterMs) {
    const cause = standstills?.destination?.error ? ` The last error: ${standstills.destination.error}` : "";
    return {
      state: "stalled",
      reason: `${chain.name} has not mined the relay's transaction for ${seconds(waitingSince)} s.${cause}`,
    };
  }
  const standstill = standstillOf(condition, "destination") ?? standstillOf(condition, "source");
  if (standstill) return standstill;
  if (limit && now - at > WAITING_AFTER.polls * pauseMs) return { state: "waiting", reason: limit };
  const finality = lane.source.finalityTrouble;
  if (finality && finality.kind !== "fallback") return { state: "waiting", reason: finality.reason };

  if (!tip) return { state: "starting", reason: failure?.message ?? `${lane.source.name} has not been read yet.` };
  if (failure)
    return { state: failure === source ? "catching-up" : "delivering", reason: `Trying again: ${failure.message}` };
  if (source === false)
    return { state: "catching-up", reason: `Reading ${lane.source.name} up to block ${tip.confirmed}.` };
  const caveat = finality ? ` ${finality.reason}` : "";
  return destination === false
    ? { state: "delivering", reason: `Messages are on their way.${caveat}` }
    : { state: "idle", reason: `Nothing is due.${caveat}` };
}

/** Measured up to the last round, so that one long round which gets its work done is no standstill. */
function standstillOf(
  { lane, at, waitingSince, standstills }: LaneCondition,
  side: "source" | "destination",
): Activity | undefined {
  const standstill = standstills?.[side];
  if (!standstill || standstill.rounds < WAITING_AFTER.rounds) return undefined;
  const { pollIntervalMs, bumpAfterMs } = (side === "source" ? lane.source : lane.destination.chain).settings;
  const miningMs = side === "destination" && waitingSince !== undefined ? WAITING_AFTER.bumps * bumpAfterMs : 0;
  const patienceMs = Math.max(WAITING_AFTER.polls * pollIntervalMs, miningMs);
  const lastedMs = at - standstill.since;
  if (lastedMs <= patienceMs) return undefined;
  return {
    state: lastedMs > Math.max(patienceMs, STALLED_AFTER_BUMPS * bumpAfterMs) ? "stalled" : "waiting",
    reason: `Nothing has been ${side === "source" ? "read" : "delivered"} for ${duration(lastedMs)}. ${causeOf(standstill)}`,
  };
}
