/** Chains on a ring, and each lane as an arrow between two of them. */
import { byId, svg, update } from "./dom.js";
import { grouped, protocolName } from "./words.js";

/** @import { Overview } from "../plugin/status/board/overview" */
/** @typedef {Overview["lanes"][number] & { tone: string }} Lane */
/** @typedef {{ x: number, y: number }} Point */

const WIDTH = 400;
const BOX = { width: 92, height: 42 };
/** Between the middles of two lanes that join the same chains. */
const SPREAD = 24;
const MAX_NAME = 11;

/** @param {readonly Lane[]} lanes */
export function drawPicture(lanes) {
  const ways = lanes.map((lane) => {
    const [from = "", to = ""] = lane.name.split(" -> ");
    return { lane, from, to, pair: JSON.stringify([from, to].sort()) };
  });
  const names = [...new Set(ways.flatMap(({ from, to }) => [from, to]))];
  // With more chains there is room to label only the lanes on which something happens.
  const isPair = names.length <= 2;
  const height = isPair ? Math.max(3, lanes.length + 1) * SPREAD + 10 : 320;
  /** @type {(name: string) => Point} */
  const placeOf = (name) => {
    const angle = Math.PI * (1 + (2 * names.indexOf(name)) / names.length);
    return {
      x: WIDTH / 2 + (WIDTH / 2 - BOX.width / 2 - 2) * Math.cos(angle),
      y: height / 2 + (height / 2 - BOX.height / 2 - 2) * Math.sin(angle),
    };
  };

  const arrows = ways.map((way) => {
    const siblings = ways.filter(({ pair }) => pair === way.pair).sort((a, b) => a.from.localeCompare(b.from));
    const side = (siblings.indexOf(way) - (siblings.length - 1) / 2) * (way.from < way.to ? 1 : -1);
    const bend = side * (isPair ? SPREAD : SPREAD / 2);
    return arrow(way.lane, placeOf(way.from), placeOf(way.to), bend, isPair || way.lane.tone !== "well");
  });
  const chains = names.map((name) => {
    const heads = ways.flatMap(({ from, lane }) => (from === name ? (lane.head ?? []) : []));
    return chain(name, placeOf(name), heads.length > 0 ? Math.max(...heads) : undefined);
  });
  byId("picture").setAttribute("viewBox", `0 0 ${WIDTH} ${height}`);
  // What is drawn later covers what came before, so the labelled ones go last.
  update(byId("picture"), ...arrows.sort((a, b) => a.childElementCount - b.childElementCount), ...chains);
}

/** @type {(name: string, place: Point, head?: number) => SVGElement} */
function chain(name, { x, y }, head) {
  return svg(
    "g",
    { class: "chain", transform: `translate(${x} ${y})` },
    svg("title", {}, name),
    svg("rect", { x: -BOX.width / 2, y: -BOX.height / 2, ...BOX, rx: 8 }),
    svg(
      "text",
      { class: "name", y: head === undefined ? 0 : -7 },
      name.length > MAX_NAME ? `${name.slice(0, MAX_NAME - 1)}…` : name,
    ),
    head !== undefined && svg("text", { y: 9 }, `#${grouped(head)}`),
  );
}

/** @type {(lane: Lane, from: Point, to: Point, bend: number, isLabelled: boolean) => SVGElement} */
function arrow({ labels, state, queue, tone }, from, to, bend, isLabelled) {
  const heading = Math.atan2(to.y - from.y, to.x - from.x);
  // A quadratic curve goes half of the way to its control point.
  const control = {
    x: (from.x + to.x) / 2 - 2 * bend * Math.sin(heading),
    y: (from.y + to.y) / 2 + 2 * bend * Math.cos(heading),
  };
  const [start, end] = [edgeOf(from, control), edgeOf(to, control)];
  const turn = (Math.atan2(end.y - control.y, end.x - control.x) * 180) / Math.PI;
  const words = [
    protocolName(labels.protocol ?? ""),
    state !== "idle" && state !== "delivering" && state,
    queue.depth > 0 && `${grouped(queue.depth)} queued`,
  ];
  const middle = { x: (start.x + 2 * control.x + end.x) / 4, y: (start.y + 2 * control.y + end.y) / 4 };
  return svg(
    "g",
    { class: "lane", "data-tone": tone },
    svg("path", { class: "way", d: `M${start.x} ${start.y}Q${control.x} ${control.y} ${end.x} ${end.y}` }),
    svg("path", { class: "tip", d: "M2 0l-8 -4v8z", transform: `translate(${end.x} ${end.y}) rotate(${turn})` }),
    isLabelled && svg("text", middle, words.filter(Boolean).join(" · ")),
  );
}

/**
 * Where the line from a chain towards a point leaves the chain's box, with a small gap.
 * @type {(centre: Point, towards: Point) => Point}
 */
function edgeOf(centre, towards) {
  const [dx, dy] = [towards.x - centre.x, towards.y - centre.y];
  const part = Math.min(1, (BOX.width / 2 + 4) / Math.abs(dx), (BOX.height / 2 + 4) / Math.abs(dy));
  return { x: centre.x + part * dx, y: centre.y + part * dy };
}
