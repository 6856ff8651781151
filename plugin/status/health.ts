/** What `/healthz` and `crosschain:status` say of a lane, whatever its protocol. */
import { ItemsHeld, whyHeld } from "../relay/dispatcher";
import { Hold, type Lane, Paused } from "../relay/lane";
import { LASTING_FAILURES, type LaneCondition } from "../relay/lane-runner";
import type { SubmissionSummary } from "../relay/submissions";
import type { Group, Store, StoredLane } from "../relay/store/store";
import { plural } from "../words";

/** `degraded`: some messages wait for a person, but the relay works. */
export type Status = "ok" | "degraded" | "unhealthy";

const STATUS_OF = {
  starting: "ok",
  idle: "ok",
  "catching-up": "ok",
  delivering: "ok",
  shedding: "ok",
  standby: "ok",
  paused: "degraded",
  behind: "degraded",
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

/** What only the running relay knows. It keeps this in its store for other processes. Times are in ISO 8601. */
export interface LaneReport extends Activity {
  /** The source's latest block, as last seen. */
  readonly head: number | null;
  readonly lastDelivery: {
    readonly at: string;
    readonly id: string;
    readonly txHash: string;
  } | null;
  /** The highest source block that a delivery has come from. */
  readonly deliveredBlock: number | null;
  readonly submissions: SubmissionSummary | null;
  readonly lastError: { readonly at: string; readonly message: string } | null;
  /** The balance is in wei, and null if the node has not told it. */
  readonly relayer: { readonly address: string; readonly balance: string | null } | null;
}

interface Listed {
  readonly id: string;
  readonly txHash: string;
  readonly reason: string;
}

export interface LaneHealth extends LaneReport {
  readonly name: string;
  readonly labels: StoredLane["labels"];
  readonly status: Status;
  /** The last source block that has been read, and how many blocks the source is ahead of it. */
  readonly cursor: number | null;
  readonly lag: number | null;
  /** How many blocks the source is ahead of `deliveredBlock`. Of an anchoring lane, that is how old the anchor is. */
  readonly deliveryLag: number | null;
  /** `depth` counts what this lane has yet to deliver, the held messages among it. */
  readonly queue: { readonly depth: number; readonly oldestAgeSeconds: number | null } & Readonly<
    Record<"held" | "skipped" | "unroutable" | "failed", number>
  >;
  /** The oldest of each, with why. */
  readonly held: readonly Listed[];
  readonly unroutable: readonly Listed[];
  readonly failed: readonly Listed[];
}

export interface Health {
  /** False if a lane is unhealthy. */
  readonly ok: boolean;
  readonly status: Status;
  readonly checkedAt: string;
  readonly lanes: readonly LaneHealth[];
}

const MAX_LISTED = 10;
/** A round that takes this much longer than its pause hangs on a node. */
const STALLED_AFTER_MS = 60_000;
/** So does a transaction that this many fee bumps have not got mined. */
const STALLED_AFTER_BUMPS = 10;

/** A lane whose oldest message has waited this long for its turn does not keep up. */
const BEHIND_AFTER_MS = 900_000;

/** A development chain mines on demand. Any other that has been still for this long has stopped, or its node has. */
const SOURCE_STALL_MS = 300_000;

/** @param sourceStallMs Zero lets a source be still for ever. */
export function activityOf(
  { lane, at, source, destination, failures, waitingSince, tip, standbyFor }: LaneCondition,
  now: number,
  sourceStallMs = lane.source.isDevelopment ? 0 : SOURCE_STALL_MS,
): Activity {
  const { chain } = lane.destination;
  const seconds = (since: number): number => Math.round((now - since) / 1000);
  const pauseMs =
    lane.shedding?.queuePollMs ?? Math.max(lane.source.settings.pollIntervalMs, chain.settings.pollIntervalMs);
  if (now - at > pauseMs + STALLED_AFTER_MS)
    return { state: "stalled", reason: `No round has finished for ${seconds(at)} s.` };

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
    return {
      state: "stalled",
      reason: `${chain.name} has not mined the relay's transaction for ${seconds(waitingSince)} s.`,
    };
  }

  if (!tip) return { state: "starting", reason: failure?.message ?? `${lane.source.name} has not been read yet.` };
  if (failure)
    return { state: failure === source ? "catching-up" : "delivering", reason: `Trying again: ${failure.message}` };
  if (source === false)
    return { state: "catching-up", reason: `Reading ${lane.source.name} up to block ${tip.confirmed}.` };
  return destination === false
    ? { state: "delivering", reason: "Messages are on their way." }
    : { state: "idle", reason: "Nothing is due." };
}

/** Puts a relay's report together with what its store holds. */
export async function laneHealthOf(
  store: Store,
  lane: Pick<StoredLane, "id" | "name" | "labels" | "ordered">,
  report: LaneReport,
  now: number,
): Promise<LaneHealth> {
  const { due, held, skipped, unroutable, failed, unfunded, oldestAt } = await store.census(lane.id);
  const list = async (group: Group, size: number): Promise<Listed[]> =>
    (size > 0 ? await store.group(lane.id, group, MAX_LISTED) : []).map((item) => ({
      id: item.id,
      txHash: item.txHash,
      reason: group === "failed" ? (item.state.detail ?? "") : whyHeld(item),
    }));
  const lists = {
    held: await list("held", held),
    unroutable: await list("unroutable", unroutable),
    failed: await list("failed", failed),
  };
  const cursor = (await store.checkpoints(lane.id, "source")).at(-1)?.number ?? null;

  let { state, reason }: Activity = report;
  const because = (size: number, what: string, [first]: readonly Listed[]): string =>
    `${plural(size, "message")} ${what}. ${first?.reason}`;
  if (STATUS_OF[state] === "ok" && state !== "shedding" && state !== "standby") {
    if (unfunded > 0)
      [state, reason] = [
        "blocked",
        `${plural(unfunded, "message")} held, because the relayer is short of gas. Fund it.`,
      ];
    else if (unroutable > 0) [state, reason] = ["unroutable", because(unroutable, "unroutable", lists.unroutable)];
    else if (held > 0) [state, reason] = ["held", because(held, "held", lists.held)];
    // On an ordered lane a failure is answered, and that is the end of it.
    else if (failed > 0 && !lane.ordered)
      [state, reason] = [
        "failed-messages",
        `${plural(failed, "message")} failed. Use crosschain:retry, or crosschain:skip to give up.`,
      ];
    else if (oldestAt !== null && now - oldestAt > BEHIND_AFTER_MS)
      [state, reason] = [
        "behind",
        `${plural(due, "message")} queued, the oldest for ${Math.floor((now - oldestAt) / 60_000)} minutes. Send fewer, or raise maxInFlight.`,
      ];
  }
  return {
    name: lane.name,
    labels: lane.labels,
    status: worstOf([STATUS_OF[state], unroutable > 0 ? "degraded" : "ok"]),
    ...report,
    state,
    reason,
    cursor,
    lag: cursor === null || report.head === null ? null : Math.max(0, report.head - cursor),
    deliveryLag:
      report.head === null || report.deliveredBlock === null ? null : Math.max(0, report.head - report.deliveredBlock),
    queue: {
      depth: due + held,
      oldestAgeSeconds: oldestAt === null ? null : Math.max(0, Math.floor((now - oldestAt) / 1000)),
      ...{ held, skipped, unroutable, failed },
    },
    ...lists,
  };
}

/** While a store does not answer, the figures that it gave last stand in. */
export function withoutStore(
  { name, labels = {} }: Pick<Lane, "name" | "labels">,
  report: LaneReport,
  reason: string,
  last?: LaneHealth,
): LaneHealth {
  const queue = { depth: 0, oldestAgeSeconds: null, held: 0, skipped: 0, unroutable: 0, failed: 0 };
  return {
    ...{ name, labels, cursor: null, lag: null, deliveryLag: null, queue, held: [], unroutable: [], failed: [] },
    ...last,
    ...report,
    ...{ status: "unhealthy", state: "failing", reason },
  };
}

export function healthOf(lanes: readonly LaneHealth[], now: number): Health {
  const status = worstOf(lanes.map((lane) => lane.status));
  return { ok: status !== "unhealthy", status, checkedAt: new Date(now).toISOString(), lanes };
}

/** The report in a store, for a process other than its relay. */
export function storedReport({ report }: StoredLane, isRunning: boolean): LaneReport {
  const nothing = {
    state: "starting",
    reason: "The relay has just started.",
    head: null,
    lastDelivery: null,
    deliveredBlock: null,
    submissions: null,
    lastError: null,
    relayer: null,
  } as const;
  const stored = { ...nothing, ...(report as LaneReport | undefined) };
  return isRunning ? stored : { ...stored, state: "stopped", reason: "No relay is running on this lane's store." };
}

function worstOf(statuses: readonly Status[]): Status {
  return (["unhealthy", "degraded"] as const).find((status) => statuses.includes(status)) ?? "ok";
}
