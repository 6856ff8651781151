/** What the evidence says of each subsystem, and of whether the whole is live. */
import { plural } from "../../words";
import { isCurrent, isOverdue, type Reading } from "../feed";
import { type ChainFacts, isConfirmed, isContradicted, isHeadOld } from "./chain-facts";
import { ageOf, type Evidence, timeOf } from "./evidence";
import type { BridgeStatus, Confidence, DataOrigin, SubsystemStatus } from "./schemas";

type Posture = BridgeStatus["data"];
type Subsystem = Posture["subsystems"]["rpc_head"];

interface Verdict {
  readonly status: SubsystemStatus;
  readonly detail: string;
  /** What it is as new as. The default is its reading. */
  readonly at?: number | null;
  readonly source?: DataOrigin;
  readonly confidence?: Confidence;
}

export function postureOf(evidence: Evidence, facts: ChainFacts): Posture {
  const { now, chain, index, originals } = evidence;
  const relays = evidence.relays.map((relay) => ({
    name: relay.name,
    ...subsystemOf(evidence, relay, {
      status: relay.value?.status ?? "unavailable",
      detail: relay.value?.detail ?? "",
    }),
    queue_depth: relay.value?.queueDepth ?? null,
  }));
  const subsystems = {
    rpc_head: subsystemOf(evidence, chain, headVerdict(evidence)),
    tx_index: subsystemOf(evidence, index, indexVerdict(evidence)),
    bridge_relay_monitoring: monitoringOf(evidence, relays),
    stats_summary: subsystemOf(evidence, originals ?? index, summaryVerdict(facts)),
  };
  const { bridge_relay_monitoring: monitoring, ...others } = subsystems;
  const statuses = [...Object.values(others), ...(relays.length > 0 ? [monitoring] : [])].map(({ status }) => status);
  return { status: rolledUp(statuses), checked_at: timeOf(now), mode: modeOf(evidence), subsystems, relays };
}

/** The verdict holds only while its reading is current. */
function subsystemOf({ now, settings }: Evidence, reading: Reading<unknown>, verdict: Verdict): Subsystem {
  if (reading.at === undefined) return unavailable(reading.problem ?? "It has not answered yet.");
  const at = verdict.at === undefined ? reading.at : verdict.at;
  const times = {
    updated_at: at === null ? null : timeOf(at),
    age_seconds: at === null ? null : ageOf(at, now),
    source: verdict.source ?? "reported",
  };
  if (isCurrent(reading, now, settings.sampleStaleSeconds))
    return { status: verdict.status, ...times, confidence: verdict.confidence ?? "high", detail: verdict.detail };
  const status = isOverdue(reading, now, settings.sampleStaleSeconds) ? "stale" : "degraded";
  return { status, ...times, confidence: "low", detail: reading.problem ?? "It is slow to answer." };
}

function unavailable(detail: string): Subsystem {
  return {
    status: "unavailable",
    updated_at: null,
    age_seconds: null,
    source: "unavailable",
    confidence: "unknown",
    detail,
  };
}

function headVerdict(evidence: Evidence): Verdict {
  const { head, minesOnDemand } = evidence.chain.value ?? {};
  const at = head && head.timestamp * 1000;
  if (isHeadOld(evidence)) return { status: "stale", at, detail: "The node answers, but has no recent block." };
  return {
    status: "operational",
    at,
    detail: minesOnDemand ? "The node answers, and mines on demand." : "The node has a recent block.",
  };
}

function indexVerdict(evidence: Evidence): Verdict {
  const { index, chain, lags } = evidence;
  const { transaction, block, isCatchingUp } = index.value ?? {};
  const at = transaction ? transaction.timestamp * 1000 : null;
  if (isCatchingUp)
    return {
      status: "partial",
      at,
      confidence: "medium",
      detail: `It is catching up, and has come to block ${block?.number}.`,
    };
  if (isContradicted(evidence))
    return {
      status: "degraded",
      at,
      confidence: "low",
      detail: "It has blocks or transactions that the node lacks. Check that both are on the same chain.",
    };
  if (lags.transactions)
    return { status: "stale", at, detail: `It lacks the transactions of block ${chain.value?.nonEmpty?.number}.` };
  if (lags.blocks) return { status: "stale", at, detail: "It lacks the latest blocks." };
  if (isConfirmed(evidence)) return { status: "operational", at, detail: "It is in sync with the chain." };
  return {
    status: "operational",
    at,
    confidence: "medium",
    detail: "It answers, but the chain has not confirmed that it is complete.",
  };
}

function summaryVerdict({ completeness }: ChainFacts): Verdict {
  const lacking = [
    completeness.gas_metrics !== "complete" && "gas prices",
    completeness.utilization_metrics !== "complete" && "utilization",
    completeness.transactions_feed !== "complete" && "totals",
  ].filter(Boolean);
  if (lacking.length === 0) return { status: "operational", source: "sampled", detail: "Every figure is measured." };
  return {
    status: "partial",
    source: "sampled",
    confidence: "medium",
    detail: `These are based on incomplete data: ${lacking.join(", ")}.`,
  };
}

function monitoringOf({ now, relays: readings }: Evidence, relays: Posture["relays"]): Subsystem {
  if (relays.length === 0) return unavailable("No relay is being watched.");
  const troubled = relays.filter(({ status }) => status !== "operational");
  const detail =
    troubled.map((it) => (relays.length > 1 ? `${it.name}: ${it.detail}` : it.detail)).join(" ") ||
    `${plural(relays.length, "relay")} operational.`;
  const times = readings.flatMap(({ at }) => at ?? []);
  if (times.length === 0) return unavailable(detail);
  const at = Math.max(...times);
  const sure = relays.filter(({ confidence }) => confidence === "high").length;
  const status =
    troubled.length === 0
      ? "operational"
      : relays.every((it) => it.status === "stale" || it.status === "unavailable")
        ? "stale"
        : "degraded";
  return {
    status,
    updated_at: timeOf(at),
    age_seconds: ageOf(at, now),
    source: "reported",
    confidence: sure === relays.length ? "high" : sure > 0 ? "medium" : "low",
    detail,
  };
}

function rolledUp(statuses: readonly SubsystemStatus[]): SubsystemStatus {
  if (statuses.every((it) => it === "unavailable")) return "unavailable";
  if (statuses.every((it) => it === "operational")) return "operational";
  return statuses.every((it) => it === "operational" || it === "partial") ? "partial" : "degraded";
}

function modeOf({ now, settings, chain, index, originals, relays }: Evidence): Posture["mode"] {
  const feeds = [
    ["chain_head", chain] as const,
    ...[index, originals ?? []].flat().map((it) => ["index", it] as const),
    ...relays.map((it) => ["relay_monitoring_homepage_card_only", it] as const),
  ];
  const lapsed = feeds.filter(([, reading]) => !isCurrent(reading, now, settings.sampleStaleSeconds));
  // The oldest evidence in its scope.
  const times = (lapsed.length > 0 ? lapsed : feeds).flatMap(([, { at }]) => at ?? []);
  const at = times.length > 0 ? Math.min(...times) : undefined;
  const rest = {
    updated_at: at === undefined ? null : timeOf(at),
    age_seconds: at === undefined ? null : ageOf(at, now),
    source: "reported",
    confidence: "high",
  } as const;

  const [scope, ...more] = new Set(lapsed.map(([name]) => name));
  if (scope === undefined) return { kind: "live", reason: "all_feeds_current", scope: "all", ...rest };
  if (lapsed.length === feeds.length) return { kind: "snapshot", reason: "no_feed_current", scope: "all", ...rest };
  if (more.length === 0 && scope === "relay_monitoring_homepage_card_only")
    return { kind: "snapshot", reason: "live_homepage_stream_not_attached", scope, ...rest };
  return { kind: "mixed", reason: "some_feeds_not_current", scope: more.length > 0 ? "several" : scope, ...rest };
}
