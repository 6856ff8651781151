/** Follows the server's feed, and says so when it has only a snapshot. */
import { showAnchors } from "./anchors.js";
import { showAnswers } from "./answers.js";
import { byId, update } from "./dom.js";
import { showLanes } from "./lanes.js";
import { MessageList } from "./messages.js";
import { showQueue } from "./queue.js";
import { duration, titles } from "./words.js";

/** @import { Overview } from "../plugin/status/board/overview" */

/** The server sends each second. A connection that hangs raises no error, so silence counts as one. */
const SILENCE_MS = 5000;

const messages = new MessageList();
/** @type {{ overview: Overview, at: number } | undefined} */
let last;
/** @type {EventSource | undefined} */
let source;
let heardAt = 0;
let isLive = false;

function connect() {
  source?.close();
  heardAt = Date.now();
  source = new EventSource("api/events");
  source.onmessage = ({ data }) => {
    heardAt = Date.now();
    last = { overview: JSON.parse(data), at: heardAt };
    isLive = true;
    draw();
  };
  source.onerror = drop;
}

function drop() {
  isLive = false;
  draw();
}

function draw() {
  const age = last && !isLive ? Math.max(0, Date.now() - last.at) / 1000 : undefined;
  const trouble = last ? "The live feed has dropped, and is being tried again." : "The server does not answer yet.";
  byId("notice").classList.toggle("shown", !isLive);
  update(byId("notice-text"), !isLive && trouble);
  update(byId("notice-age"), age !== undefined && `This is a snapshot from ${duration(age)} ago.`);
  if (!last) return;

  const { overview } = last;
  const now = overview.now + 1000 * (age ?? 0);
  for (const [protocol, title] of overview.titles) titles.set(protocol, title);
  byId("board").hidden = false;
  update(byId("chain"), overview.chain && `of ${overview.chain}`);
  showAnswers(overview.freshness, age);
  showLanes(overview.lanes, isLive);
  showQueue(overview);
  showAnchors(overview.anchors, now);
  messages.show(overview.messages, now);
}

connect();
setInterval(() => {
  if (Date.now() - heardAt > SILENCE_MS) {
    drop();
    connect();
  } else if (last && !isLive) draw();
}, 1000);
