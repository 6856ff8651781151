/** The latest messages, or those that a search has found. */
import { byId, update } from "./dom.js";
import { lookUp } from "./lookup.js";
import { MessageView } from "./message.js";
import { plural } from "./words.js";

/** @import { MessageRow } from "../plugin/status/board/activity" */

const RESEARCH_MS = 3000;

export class MessageList {
  /** @type {Map<string, MessageView>} */
  #views = new Map();
  /** @type {{ query: string, found: MessageRow[], words: string, dueAt: number } | undefined} */
  #search;
  /** @type {{ rows: readonly MessageRow[], now: number }} */
  #latest = { rows: [], now: Date.now() };

  constructor() {
    const input = /** @type {HTMLInputElement} */ (byId("query"));
    byId("search").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#ask(input.value.trim());
    });
    input.addEventListener("input", () => input.value === "" && this.#ask(""));
    input.value = new URLSearchParams(location.search).get("q") ?? "";
    this.#ask(input.value.trim());
  }

  /**
   * @param {readonly MessageRow[]} rows
   * @param {number} now By the server's clock.
   */
  show(rows, now) {
    this.#latest = { rows, now };
    this.#draw();
    void this.#look();
  }

  /** @param {string} query */
  #ask(query) {
    history.replaceState(null, "", query ? `?${new URLSearchParams({ q: query })}` : location.pathname);
    this.#search = query ? { query, found: [], words: "Searching…", dueAt: 0 } : undefined;
    this.#views.clear();
    byId("messages").replaceChildren();
    this.#draw();
    void this.#look();
  }

  /**
   * A search goes on until it has found messages that are all settled, since a relay may be about to read one.
   * @returns {Promise<void>}
   */
  async #look() {
    const search = this.#search;
    if (!search || Date.now() < search.dueAt) return;
    search.dueAt = Infinity;
    try {
      /** @type {{ messages: MessageRow[], unanswered: string[] }} */
      const { messages, unanswered } = await lookUp("api/messages", { q: search.query });
      const count =
        messages.length > 0 ? `${plural(messages.length, "message")} found.` : "No message has that id or hash.";
      search.words = unanswered.length > 0 ? `${count} No answer came from ${unanswered.join(", ")}.` : count;
      search.found = messages;
    } catch (error) {
      search.words = /** @type {Error} */ (error).message;
    }
    const isOver = search.found.length > 0 && search.found.every(({ state }) => state === "delivered");
    if (!isOver) search.dueAt = Date.now() + RESEARCH_MS;
    this.#draw();
  }

  #draw() {
    const { rows: latest, now } = this.#latest;
    const rows = new Map(
      (this.#search?.found ?? latest).map((row) => [JSON.stringify([row.lane, row.protocol, row.id]), row]),
    );
    update(byId("found"), this.#search?.words ?? (rows.size > 0 ? "The latest:" : "No relay reports a message."));
    for (const [key, view] of this.#views) {
      if (rows.has(key) || view.isInUse) continue;
      view.element.remove();
      this.#views.delete(key);
    }
    // New ones are put in among the others, because an element that is moved loses the focus.
    /** @type {HTMLElement | undefined} */
    let previous;
    for (const [key, row] of rows) {
      const view = this.#views.get(key) ?? new MessageView(row);
      if (!this.#views.has(key) && previous) previous.after(view.element);
      else if (!this.#views.has(key)) byId("messages").prepend(view.element);
      this.#views.set(key, Object.assign(view, { row }));
      previous = view.element;
    }
    for (const view of this.#views.values()) view.show(now);
  }
}
