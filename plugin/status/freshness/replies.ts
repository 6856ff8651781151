import { isCurrent } from "../feed";
import { extended } from "./blockscout";
import { chainFactsOf } from "./chain-facts";
import type { Evidence } from "./evidence";
import { postureOf } from "./posture";
import type { BridgeStatus, FreshnessReport, Stats } from "./schemas";

export interface Replies {
  readonly stats: Stats;
  /** For a request with Blockscout's header for gas prices as objects. */
  readonly oracleStats: Stats;
  readonly bridgeStatus: BridgeStatus;
  readonly freshness: FreshnessReport;
}

const UNKNOWN = {
  total_blocks: null,
  total_transactions: null,
  total_addresses: null,
  average_block_time: null,
  gas_prices: { slow: null, average: null, fast: null },
  network_utilization_percentage: null,
  transactions_today: null,
};

export function repliesOf(evidence: Evidence): Replies {
  const { chain, index, originals } = evidence;
  const facts = chainFactsOf(evidence);
  const { relays, ...posture } = postureOf(evidence, facts);
  const figures = originals
    ? UNKNOWN
    : { ...UNKNOWN, ...index.value?.stats, gas_prices: chain.value?.gas?.prices ?? UNKNOWN.gas_prices };
  const stats: Stats = { ...figures, latest_block: chain.value?.head.number ?? null, ...facts };
  const theirs = originals?.value;
  // What that server has once said of its own freshness must not outlast it. Its index is read more often.
  const hasLapsed =
    originals && ![originals, index].every((it) => isCurrent(it, evidence.now, evidence.settings.sampleStaleSeconds));
  const joined = (original: unknown, ours: object, judgements: object): unknown =>
    extended(hasLapsed ? extended(judgements, original) : original, ours);
  const data = { ...posture, relays };
  return {
    stats: joined(theirs?.stats, stats, facts) as Stats,
    oracleStats: joined(theirs?.oracleStats ?? theirs?.stats, stats, facts) as Stats,
    bridgeStatus: joined(theirs?.bridgeStatus, { data }, { data }) as BridgeStatus,
    freshness: { ...facts, ...posture },
  };
}
