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
  return {
    stats: extended(theirs?.stats, stats) as Stats,
    oracleStats: extended(theirs?.oracleStats ?? theirs?.stats, stats) as Stats,
    bridgeStatus: extended(theirs?.bridgeStatus, { data: { ...posture, relays } }) as BridgeStatus,
    freshness: { ...facts, ...posture },
  };
}
