/** One message, which opens to its trace. */
import { html, update } from "./dom.js";
import { lookUp } from "./lookup.js";
import { duration, grouped, laneName, plural, protocolName, short, stateMark } from "./words.js";

/** @import { HopRow, MessageRow } from "../plugin/status/board/activity" */

const RETRACE_MS = 3000;

export class MessageView {
  #summary = html("summary", { class: "row" });
  #trace = html("div", { class: "trace" });
  element = html("details", {}, this.#summary, this.#trace);
  /** The state for which the trace has been asked, and when it is next due. */
  #traced = { state: "", dueAt: 0 };
  #isTracing = false;

  /** @param {MessageRow} row */
  constructor(row) {
    this.row = row;
    this.element.addEventListener("toggle", () => void this.#retrace());
  }

  /** Whether somebody is reading it, so that it should stay in the list. */
  get isInUse() {
    return this.element.open || this.element.contains(document.activeElement);
  }

  /** @param {number} now By the server's clock. */
  show(now) {
    const { lane, protocol, id, state, foundAt } = this.row;
    update(
      this.#summary,
      html("strong", {}, laneName(lane)),
      html("code", {}, `${protocolName(protocol)} ${id.startsWith("0x") ? short(id) : `#${id}`}`),
      html("span", { class: "note" }, `${duration((now - foundAt) / 1000)} ago`),
      stateMark(state),
    );
    void this.#retrace();
  }

  /** @returns {Promise<void>} */
  async #retrace() {
    const { lane, protocol, id, state } = this.row;
    if (!this.element.open || this.#isTracing) return;
    if (this.#traced.state === state && Date.now() < this.#traced.dueAt) return;
    if (!this.#trace.hasChildNodes()) this.#tell(html("p", { class: "note" }, "Tracing…"));
    this.#isTracing = true;
    try {
      /** @type {{ hops: HopRow[] }} */
      const { hops } = await lookUp("api/trace", { lane, protocol, id });
      this.#tell(html("ol", {}, ...hops.map(hop)));
      const isOver = hops.every((it) => !["pending", "queued", "held"].includes(it.state));
      this.#traced = { state, dueAt: isOver ? Infinity : Date.now() + RETRACE_MS };
    } catch (error) {
      if (!this.#trace.querySelector("ol"))
        this.#tell(html("p", { class: "note" }, `There is no trace. ${/** @type {Error} */ (error).message}`));
      this.#traced = { state, dueAt: Date.now() + RETRACE_MS };
    } finally {
      this.#isTracing = false;
    }
  }

  /** @param {HTMLElement} story */
  #tell(story) {
    const { id, txHash, block } = this.row;
    update(
      this.#trace,
      id.startsWith("0x") && html("p", { class: "note" }, "Id ", html("code", {}, id)),
      html("p", { class: "note" }, `Sent in block ${grouped(block)}: `, html("code", {}, txHash)),
      story,
    );
  }
}

/** @type {(hop: HopRow) => HTMLElement} */
function hop({ depth, from, to, kind, content, state, detail, txHash, gasUsed, receiverGasUsed, fragments, seconds }) {
  const figures = [
    gasUsed !== null && `${grouped(Number(gasUsed))} gas`,
    receiverGasUsed && `${grouped(Number(receiverGasUsed))} of it in the receiver`,
    fragments && plural(fragments, "fragment"),
    seconds !== null && `after ${duration(seconds)}`,
  ].filter(Boolean);
  const item = html(
    "li",
    {},
    html("div", { class: "row" }, html("span", {}, `${from} → ${to}, ${kind}: ${content}`), stateMark(state)),
    detail && html("p", {}, detail),
    txHash && html("p", { class: "note" }, html("code", {}, txHash), ` (${figures.join(", ")})`),
  );
  item.style.setProperty("--depth", `${depth}`);
  return item;
}
