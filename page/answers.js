/** The six questions. Each answer is read from a field of the freshness API, and none is worked out here. */
import { byId, html, update } from "./dom.js";
import { duration, grouped, plural, short } from "./words.js";

/** @import { FreshnessReport } from "../plugin/status/freshness/schemas" */
/** @import { Tone } from "./words.js" */
/** @typedef {FreshnessReport["freshness"]["chain_head"]} Fact */
/** @typedef {{ answer: string, notes: (string | false)[], tone?: Tone, fact?: Fact }} Answer */
/** @typedef {(age: number | null) => string} Ago */

const ACTIVITY = {
  active: "The chain is active.",
  sparse_activity: "Transactions are sparse.",
  quiet: "The chain is quiet.",
  fresh_head_stale_tx_visibility: "The chain has newer ones, which are not visible yet.",
  limited_observability: "There is too little evidence to say how active the chain is.",
};
const REASONS = {
  all_feeds_current: "Every feed is current.",
  live_homepage_stream_not_attached: "A relay's feed is not attached.",
  some_feeds_not_current: "Some feeds are not current.",
  no_feed_current: "No feed is current.",
};
const SCOPES = {
  all: "",
  relay_monitoring_homepage_card_only: "Only its lanes and messages are affected.",
  chain_head: "Only the chain's head is affected.",
  index: "Only the index is affected.",
  several: "",
};
const SUBSYSTEMS = /** @type {const} */ ([
  ["rpc_head", "RPC"],
  ["tx_index", "Indexing"],
  ["bridge_relay_monitoring", "Relay monitoring"],
  ["stats_summary", "Stats"],
]);
const FACTS = /** @type {const} */ ([
  ["chain_head", "head"],
  ["latest_indexed_block", "indexed block"],
  ["latest_indexed_transaction", "transaction"],
  ["latest_non_empty_block", "non-empty block"],
]);
/** @type {Record<FreshnessReport["status"], [string, Tone]>} */
const OVERALL = {
  operational: ["Operational", "well"],
  partial: ["Operational, with partial data", "well"],
  degraded: ["Degraded", "notice"],
  stale: ["Stale", "notice"],
  unavailable: ["No data", "plain"],
};

/**
 * @param {FreshnessReport} report
 * @param {number | undefined} snapshotAge In seconds, if this page's own feed has dropped.
 */
export function showAnswers(report, snapshotAge) {
  /** @type {Ago} */
  const ago = (age) => `${duration((age ?? 0) + (snapshotAge ?? 0))} ago`;
  const isLive = snapshotAge === undefined;
  const answers = {
    "Is the chain head current?": head(report, ago, isLive),
    "When was the latest visible transaction?": transaction(report, ago),
    "What is the latest non-empty block?": nonEmptyBlock(report, ago),
    "Is this live, or a snapshot?": isLive ? mode(report, ago) : dropped(ago),
    "Which subsystem is stale?": subsystems(report),
    "What is reported, inferred or unavailable?": origins(report),
  };
  update(byId("answers"), ...Object.entries(answers).map(([question, answer]) => card(question, answer)));

  const [word, tone] = OVERALL[report.status];
  byId("overall").dataset.tone = isLive ? tone : "plain";
  update(byId("overall"), isLive ? word : `${word}, as of the snapshot`);
}

/**
 * @param {string} question
 * @param {Answer} answer
 * @returns {HTMLElement}
 */
function card(question, { answer, notes, tone, fact }) {
  // The usual case has no badge, so that the others stand out.
  const badges =
    fact && fact.source !== "unavailable"
      ? [fact.source !== "reported" && fact.source, fact.confidence !== "high" && `${fact.confidence} confidence`]
      : [];
  return html(
    "div",
    { class: "card" },
    html("dt", {}, question),
    html(
      "dd",
      { class: "answer", ...(tone && { "data-tone": tone }) },
      answer,
      ...badges.map((badge) => badge && html("span", { class: "badge" }, badge)),
    ),
    ...notes.map((note) => note && html("dd", { class: "note" }, note)),
  );
}

/** @type {(report: FreshnessReport, ago: Ago, isLive: boolean) => Answer} */
function head({ freshness: { chain_head: fact }, subsystems: { rpc_head: rpc } }, ago, isLive) {
  const notes = [
    fact.block_number !== null && `Block ${grouped(fact.block_number)}, ${ago(fact.age_seconds)}.`,
    rpc.detail,
  ];
  if (rpc.status === "operational")
    return isLive ? { answer: "Yes", tone: "well", fact, notes } : { answer: "It was", fact, notes };
  return { answer: rpc.confidence === "high" ? "No" : "Not known", tone: "notice", fact, notes };
}

/** @type {(report: FreshnessReport, ago: Ago) => Answer} */
function transaction({ freshness: { latest_indexed_transaction: fact }, activity_interpretation: activity }, ago) {
  if (fact.hash === null || fact.block_number === null) return { answer: "None visible", notes: [ACTIVITY[activity]] };
  return {
    answer: ago(fact.age_seconds),
    fact,
    tone: activity === "fresh_head_stale_tx_visibility" ? "notice" : undefined,
    notes: [`${short(fact.hash)}, in block ${grouped(fact.block_number)}.`, ACTIVITY[activity]],
  };
}

/** @type {(report: FreshnessReport, ago: Ago) => Answer} */
function nonEmptyBlock({ freshness: { latest_non_empty_block: fact, chain_latest_non_empty_block: onChain } }, ago) {
  const newer =
    onChain.block_number !== null &&
    onChain.block_number > (fact.block_number ?? -1) &&
    `The chain itself has block ${grouped(onChain.block_number)}, from ${ago(onChain.age_seconds)}.`;
  if (fact.block_number === null) return { answer: "None visible", notes: [newer] };
  const distance = fact.distance_from_head;
  const place =
    distance === null ? "" : distance === 0 ? ", at the head" : `, ${plural(distance, "block")} below the head`;
  return { answer: `Block ${grouped(fact.block_number)}`, fact, notes: [`${ago(fact.age_seconds)}${place}.`, newer] };
}

/** @type {(report: FreshnessReport, ago: Ago) => Answer} */
function mode({ mode: { kind, reason, scope, age_seconds: age } }, ago) {
  return {
    answer: { live: "Live", mixed: "Mixed", snapshot: "Snapshot" }[kind],
    tone: kind === "live" ? "well" : "notice",
    notes: [`${REASONS[reason]} ${SCOPES[scope]}`, kind !== "live" && age !== null && `It was last read ${ago(age)}.`],
  };
}

/** @type {(ago: Ago) => Answer} */
function dropped(ago) {
  return { answer: "Snapshot", tone: "notice", notes: [`This page last heard from its server ${ago(0)}.`] };
}

/** @type {(report: FreshnessReport) => Answer} */
function subsystems({ subsystems: all }) {
  const rows = SUBSYSTEMS.map(([key, name]) => ({ name, ...all[key] }));
  const stale = rows.filter(({ status }) => status === "stale");
  const others = rows.filter(({ status }) => status !== "operational");
  return {
    answer: stale.map(({ name }) => name).join(", ") || "None",
    tone: stale.length > 0 ? "notice" : others.length === 0 ? "well" : undefined,
    notes:
      others.length === 0
        ? ["RPC, indexing, relay monitoring and stats are all current."]
        : others.map(({ name, status, detail }) => `${name}: ${status}. ${detail.replaceAll(" -> ", " → ")}`),
  };
}

/** @type {(report: FreshnessReport) => Answer} */
function origins({ freshness }) {
  const groups = ["reported", "inferred", "sampled", "unavailable"]
    .map((source) => ({
      source,
      names: FACTS.flatMap(([key, name]) => (freshness[key].source === source ? name : [])),
    }))
    .filter(({ names }) => names.length > 0);
  return {
    answer: groups.map(({ source, names }) => `${groups.length === 1 ? "All" : names.length} ${source}`).join(", "),
    notes: groups.map(({ source, names }) => `${source.replace(/^./, (it) => it.toUpperCase())}: ${names.join(", ")}.`),
  };
}
