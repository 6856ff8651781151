import { printable } from "../errors";
import type { VisitedLane } from "../relay/store/registry";
import type { HopSummary } from "../tracing/story";
import { laneHealthOf, storedReport } from "./health";

/** What the stores of this project's relays say of a hop that is pending. */
export function storedReasons(lanes: readonly VisitedLane[]): (hop: HopSummary) => Promise<string> {
  return async ({ from, to, protocol, id }) => {
    const candidates = lanes.filter(({ name, labels }) => name === `${from} -> ${to}` && labels.protocol === protocol);
    const lane = candidates.find(({ isRunning }) => isRunning) ?? candidates[0];
    if (!lane) return "No relay of this project has a store for that lane.";
    if ((await lane.store.skips(lane.id)).some((skip) => skip.id === id)) return "The relay has been told to skip it.";
    const [item] = await lane.store.items(lane.id, [id]);
    if (item?.state.detail) return `The relay says: ${printable(item.state.detail, 1000)}`;
    if (!lane.isRunning) return "This project's relay for that lane is not running.";
    const { reason } = await laneHealthOf(lane.store, lane, storedReport(lane, true), Date.now());
    return `The relay has ${item ? "queued it" : "not read it yet"}. ${reason}`;
  };
}
