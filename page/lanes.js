/** The lanes, as a list beside their picture. */
import { byId, html, update } from "./dom.js";
import { drawPicture } from "./picture.js";
import { grouped, laneName, plural, protocolName } from "./words.js";

/** @import { Overview } from "../plugin/status/board/overview" */
/** @import { Tone } from "./words.js" */
/** @typedef {Overview["lanes"][number]} Lane */

/**
 * @param {Overview["lanes"]} lanes
 * @param {boolean} isLive
 */
export function showLanes(lanes, isLive) {
  const toned = lanes.map((lane) => ({ ...lane, tone: isLive ? toneOf(lane) : "plain" }));
  const namesRelays = new Set(lanes.map(({ relay }) => relay)).size > 1;
  byId("no-lanes").hidden = lanes.length > 0;
  const troubledFirst = toned.toSorted((a, b) => +(a.status === "ok") - +(b.status === "ok"));
  update(byId("lanes"), ...troubledFirst.map((lane) => row(lane, namesRelays)));
  drawPicture(toned);
}

/** @type {(lane: Lane) => Tone} */
function toneOf({ status, state, queue, isSnapshot }) {
  if (isSnapshot || state === "shedding" || state === "starting") return "plain";
  if (status !== "ok") return status === "degraded" ? "notice" : "trouble";
  return state !== "idle" || queue.depth > 0 ? "waiting" : "well";
}

/** @type {(lane: Lane & { tone: Tone }, namesRelay: boolean) => HTMLElement} */
function row({ name, labels, state, reason, lag, queue, relay, isSnapshot, tone }, namesRelay) {
  const facts = [
    protocolName(labels.protocol ?? ""),
    queue.depth > 0 && `${grouped(queue.depth)} queued`,
    queue.failed > 0 && `${grouped(queue.failed)} failed`,
    lag && `${plural(lag, "block")} behind`,
    namesRelay && relay,
  ];
  return html(
    "li",
    {},
    html(
      "div",
      { class: "row" },
      html("strong", {}, laneName(name)),
      html("span", { class: "note" }, facts.filter(Boolean).join(" · ")),
      html("span", { class: "state", "data-tone": tone }, isSnapshot ? `was ${state}` : state),
    ),
    isSnapshot
      ? html("p", { class: "note" }, "Its relay does not answer, so this is a snapshot.")
      : state !== "idle" && html("p", { class: "note" }, reason),
  );
}
