/** What `/healthz` and `crosschain:status` say of a lane, whatever its protocol. */
import { whyHeld } from "../relay/dispatcher";
import type { Lane } from "../relay/lane";
import type { SubmissionSummary } from "../relay/submissions";
import type { Group, Store, StoredLane } from "../relay/store/store";
import { plural } from "../words";
import { type Activity, type Status, STATUS_OF } from "./lane-state";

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
/** A lane whose oldest message has waited this long for its turn does not keep up. */
const BEHIND_AFTER_MS = 900_000;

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
  const isWorking = STATUS_OF[state] === "ok" && state !== "shedding" && state !== "standby";
  if (isWorking || (state === "waiting" && unfunded > 0)) {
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
