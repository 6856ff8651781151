import { byId, html, update } from "./dom.js";
import { duration, grouped, laneName, short, stateMark } from "./words.js";

/** @import { MessageRow } from "../plugin/status/board/activity" */

/**
 * @param {readonly MessageRow[]} anchors
 * @param {number} now By the server's clock.
 */
export function showAnchors(anchors, now) {
  byId("no-anchors").hidden = anchors.length > 0;
  const rows = anchors.map(({ lane, block, blockHash, state, detail, foundAt }) =>
    html(
      "li",
      {},
      html(
        "div",
        { class: "row" },
        html("strong", {}, `Block ${grouped(block)}`),
        html("code", { title: blockHash }, short(blockHash)),
        html("span", { class: "note" }, `${laneName(lane)} · ${duration((now - foundAt) / 1000)} ago`),
        stateMark(state, state === "delivered" ? "anchored" : state),
      ),
      state !== "delivered" && detail && html("p", { class: "note" }, detail),
    ),
  );
  update(byId("anchors"), ...rows);
}
