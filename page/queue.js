/** The queue's depth over time. */
import { byId, svg, update } from "./dom.js";
import { duration, grouped, plural } from "./words.js";

/** @import { Overview } from "../plugin/status/board/overview" */

const PLOT = { left: 36, right: 398, top: 14, bottom: 110 };
const STEP_MS = 5000;
const MIN_SPAN_MS = 60_000;
/** A longer time without a reading is left blank, since the depth then is not known. */
const GAP_MS = 30_000;

/** @param {Overview} overview */
export function showQueue({ queue, lanes, now }) {
  const span = Math.max(MIN_SPAN_MS, now - (queue[0]?.[0] ?? now));
  const peak = Math.max(0, ...queue.map(([, depth]) => depth));
  const top = Math.max(1, peak);
  /** @type {(time: number) => number} */
  const x = (time) => PLOT.right - ((PLOT.right - PLOT.left) * Math.max(0, now - time)) / span;
  /** @type {(depth: number) => number} */
  const y = (depth) => PLOT.bottom - ((PLOT.bottom - PLOT.top) * depth) / top;
  const steps = queue.map(([time, depth], i) => {
    const isJoined = time - (queue[i - 1]?.[0] ?? -Infinity) <= GAP_MS;
    return `${isJoined ? `H${x(time)}V` : `M${x(time)} `}${y(depth)}H${x(time + STEP_MS)}`;
  });

  const live = lanes.filter(({ isSnapshot }) => !isSnapshot);
  const depth = live.reduce((sum, lane) => sum + lane.queue.depth, 0);
  const present = live.length > 0 ? `${plural(depth, "message")} queued. ` : "";
  update(
    byId("queue-words"),
    queue.length === 0
      ? "No relay has reported its queue."
      : `${present}The most in the last ${duration(span / 1000)} was ${grouped(peak)}.`,
  );
  const drawing = [
    ...[0, top].flatMap((level) => [
      svg("path", { class: "axis", d: `M${PLOT.left} ${y(level)}H${PLOT.right}` }),
      svg("text", { x: PLOT.left - 6, y: y(level) + 4, "text-anchor": "end" }, compact(level)),
    ]),
    svg("text", { x: PLOT.left, y: PLOT.bottom + 16 }, `${duration(span / 1000)} before`),
    svg("text", { x: PLOT.right, y: PLOT.bottom + 16, "text-anchor": "end" }, new Date(now).toLocaleTimeString()),
    svg("path", { class: "depth", d: steps.join("") }),
  ];
  update(byId("queue"), ...(queue.length > 0 ? drawing : []));
}

/** @type {(number: number) => string} */
function compact(number) {
  return number.toLocaleString("en-US", { notation: "compact" });
}
