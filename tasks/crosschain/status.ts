import { formatEther } from "ethers";
import { healthOf, type LaneHealth, laneHealthOf, storedReport } from "../../plugin/status/health";
import type { TaskContext } from "../cli/task";
import { forEachMessage, stateOf, type StoredMessage, titleOf, type Verdict, withLanes } from "./stored-lanes";

export function run(context: TaskContext): Promise<void> {
  const { args, terminal } = context;
  if (args.text("id") !== undefined || args.text("input") !== undefined) return forEachMessage(context, describe);
  return withLanes(context, async (lanes) => {
    const now = Date.now();
    const all = await Promise.all(
      lanes.map(async (lane) => ({
        ...(await laneHealthOf(lane.store, lane, storedReport(lane, lane.isRunning), now)),
        worker: lane.worker,
      })),
    );
    terminal.result(healthOf(all, now), all.map(textOf).join("\n\n"));
  });
}

function describe(message: StoredMessage): Verdict {
  const state = stateOf(message);
  if (state === "settled" && !message.isOwn)
    return { state: "elsewhere", detail: "It is for another destination, and left to that destination's relay." };
  if (state === "settled")
    return { state, detail: "It was settled by a transaction that this store has no record of." };
  if (state !== "skipped") return { state, detail: message.item.state.detail };
  return {
    state,
    detail: message.skippedBy.includes("lane")
      ? "It is listed in RELAY_SKIP_MESSAGE_IDS."
      : "Run crosschain:retry to undo the skip.",
  };
}

function textOf(lane: LaneHealth & { readonly worker?: string }): string {
  const { state, reason, cursor, lag, queue, lastDelivery, lastError, relayer, submissions } = lane;
  const others = (["held", "skipped", "unroutable", "failed"] as const)
    .filter((name) => queue[name] > 0)
    .map((name) => `; ${queue[name]} ${name}`);
  const rows: (string | number | null | undefined)[][] = [
    ["source", cursor === null ? "not read yet" : `read up to block ${cursor}${lag ? `, ${lag} behind its head` : ""}`],
    [
      "queue",
      `${queue.depth} to deliver${queue.oldestAgeSeconds === null ? "" : `, the oldest for ${queue.oldestAgeSeconds} s`}${others.join("")}`,
    ],
    ["last delivery", lastDelivery && `${lastDelivery.at}  ${lastDelivery.id}`],
    [
      "submissions",
      submissions?.total &&
        `${submissions.total} since its start, ${Math.round(100 * (submissions.successRate ?? 0))}% successful`,
    ],
    ["last error", lastError && `${lastError.at}  ${lastError.message}`],
    ["worker", lane.worker],
    [
      "relayer",
      relayer && `${relayer.address}${relayer.balance === null ? "" : ` holds ${formatEther(relayer.balance)}`}`,
    ],
    ...lane.unroutable.map((it) => ["unroutable", it.reason]),
    ...lane.held.map((it) => ["held", it.reason]),
    ...lane.failed.map((it) => ["failed", `Message ${it.id} ${it.reason}`]),
  ];
  const heading = `${titleOf(lane)}: ${state}.${state === "held" || state === "unroutable" ? "" : ` ${reason}`}`;
  return [heading, ...rows.flatMap(([name, value]) => (value ? `  ${String(name).padEnd(13)}  ${value}` : []))].join(
    "\n",
  );
}
