/** What the evidence says of the chain and its index. */
import { HEAD_STALE_SECONDS } from "../../config/freshness-settings";
import { isCurrent } from "../feed";
import { ageOf, type Evidence, timeOf } from "./evidence";
import type { BlockMark } from "./samples";
import type { ActivityInterpretation, Completeness, Confidence, DataOrigin, FreshnessReport } from "./schemas";

export type ChainFacts = Pick<FreshnessReport, "freshness" | "activity_interpretation" | "completeness" | "sampling">;
type BlockFact = ChainFacts["freshness"]["chain_head"];

/** A block that is further ahead of our clock casts doubt on every age. */
const SKEW_SECONDS = 15;

export function chainFactsOf(evidence: Evidence): ChainFacts {
  const { now, settings, chain, index } = evidence;
  const [isChainCurrent, isIndexCurrent] = [chain, index].map((it) => isCurrent(it, now, settings.sampleStaleSeconds));
  const [onChain, indexed] = [chain.value, index.value];
  const fact = (block: BlockMark | undefined, source: DataOrigin, trust: Confidence): BlockFact => {
    if (!block)
      return { block_number: null, timestamp: null, age_seconds: null, source: "unavailable", confidence: "unknown" };
    const at = block.timestamp * 1000;
    const confidence = trust === "high" && at - now > SKEW_SECONDS * 1000 ? "medium" : trust;
    return { block_number: block.number, timestamp: timeOf(at), age_seconds: ageOf(at, now), source, confidence };
  };
  const distanceOf = (block?: BlockMark): number | null =>
    block && onChain && !isContradicted(evidence) ? Math.max(0, onChain.head.number - block.number) : null;
  const chainTrust = isChainCurrent ? "high" : "low";
  const indexTrust = !isIndexCurrent || isContradicted(evidence) ? "low" : indexed?.isCatchingUp ? "medium" : "high";
  const isInferred = indexed?.nonEmpty?.isInferred;

  return {
    freshness: {
      chain_head: fact(onChain?.head, "reported", chainTrust),
      latest_indexed_block: fact(indexed?.block, "reported", indexTrust),
      latest_indexed_transaction: {
        hash: indexed?.transaction?.hash ?? null,
        ...fact(indexed?.transaction, "reported", indexTrust),
      },
      latest_non_empty_block: {
        ...fact(
          indexed?.nonEmpty,
          isInferred ? "inferred" : "reported",
          isInferred && indexTrust === "high" && !isConfirmed(evidence) ? "medium" : indexTrust,
        ),
        distance_from_head: distanceOf(indexed?.nonEmpty),
      },
      chain_latest_non_empty_block: {
        ...fact(onChain?.nonEmpty, "sampled", chainTrust),
        distance_from_head: distanceOf(onChain?.nonEmpty),
      },
    },
    activity_interpretation: activityOf(evidence),
    completeness: completenessOf(evidence),
    sampling: {
      stats_generated_at: timeOf(now),
      stats_window_seconds: indexed?.windowSeconds ?? null,
      rpc_probe_at: chain.at === undefined ? null : timeOf(chain.at),
    },
  };
}

export function isHeadOld({ now, settings, chain: { value } }: Evidence): boolean {
  const limit = settings.headStaleSeconds ?? (value?.minesOnDemand ? Infinity : HEAD_STALE_SECONDS);
  return value !== undefined && ageOf(value.head.timestamp * 1000, now) > limit;
}

/** Whether the index has what the chain has not, as that of another chain would, or of one whose node is far behind. */
export function isContradicted({ now, settings, chain, index }: Evidence): boolean {
  if (!chain.value || !index.value || !isCurrent(chain, now, settings.sampleStaleSeconds)) return false;
  const [{ head, searchedTo }, { block, transaction }] = [chain.value, index.value];
  const isInEmptyBlock = transaction && transaction.number > searchedTo.number && transaction.number <= head.number;
  return isInEmptyBlock || (block?.number ?? 0) > head.number + settings.indexLagBlocks;
}

/** Whether the chain has been searched as far back as the index's latest transaction, and agrees. */
export function isConfirmed(evidence: Evidence): boolean {
  const { now, settings, chain, index } = evidence;
  if (!chain.value || !index.value || !isCurrent(chain, now, settings.sampleStaleSeconds) || isContradicted(evidence))
    return false;
  // The built-in index has asked the chain about each block itself.
  const upTo = index.value.stats ? index.value.block : index.value.transaction;
  return chain.value.nonEmpty !== undefined || chain.value.searchedTo.number <= (upTo?.number ?? 0);
}

function activityOf(evidence: Evidence): ActivityInterpretation {
  const { now, settings, chain, index, lags } = evidence;
  const [onChain, indexed] = [chain.value, index.value];
  if (!onChain || !isCurrent(chain, now, settings.sampleStaleSeconds) || isHeadOld(evidence))
    return "limited_observability";
  if (
    !indexed ||
    isContradicted(evidence) ||
    (indexed.isCatchingUp && isCurrent(index, now, settings.sampleStaleSeconds))
  )
    return "limited_observability";
  if (lags.transactions) return "fresh_head_stale_tx_visibility";
  if (!isCurrent(index, now, settings.sampleStaleSeconds)) return "limited_observability";

  const latest = onChain.nonEmpty ?? indexed.transaction;
  const age = latest ? ageOf(latest.timestamp * 1000, now) : Infinity;
  if (age <= settings.activeSeconds) return "active";
  // Silence must have been seen, and not just be a lack of news.
  const seenSince = latest ? latest.timestamp : indexed.firstBlock === 0 ? 0 : onChain.searchedTo.timestamp;
  const silentSince = isConfirmed(evidence) ? seenSince : onChain.searchedTo.timestamp;
  if (ageOf(silentSince * 1000, now) > settings.quietSeconds) return "quiet";
  return latest && isConfirmed(evidence) ? "sparse_activity" : "limited_observability";
}

function completenessOf(evidence: Evidence): ChainFacts["completeness"] {
  const { now, settings, chain, index, originals, lags } = evidence;
  const judged = (
    reading: Evidence["chain" | "index"] | NonNullable<Evidence["originals"]>,
    state: Completeness,
  ): Completeness =>
    !reading.value || state === "unavailable"
      ? "unavailable"
      : isCurrent(reading, now, settings.sampleStaleSeconds)
        ? state
        : "stale";
  const { isCatchingUp, firstBlock = 0, utilization = "unavailable", block } = index.value ?? {};
  const feed = (isLagging: boolean, isVerified: boolean): Completeness =>
    judged(
      index,
      !block
        ? "unavailable"
        : isCatchingUp
          ? "partial"
          : isLagging
            ? "stale"
            : firstBlock > 0 || !isVerified
              ? "partial"
              : "complete",
    );
  const feeds = {
    transactions_feed: feed(lags.transactions, isConfirmed(evidence)),
    blocks_feed: feed(lags.blocks, isCurrent(chain, now, settings.sampleStaleSeconds) && !isContradicted(evidence)),
  };
  // What is worked out from transactions lacks something where those do.
  const capped = (state: Completeness): Completeness =>
    state === "complete" && (lags.transactions || lags.blocks) ? "partial" : state;

  if (!originals) {
    const gas = chain.value?.gas;
    return {
      ...feeds,
      gas_metrics: judged(chain, !gas ? "unavailable" : gas.isFromHistory ? "complete" : "partial"),
      utilization_metrics: judged(index, capped(utilization)),
    };
  }
  const { gas_prices: prices, network_utilization_percentage: percentage } = originals.value?.stats ?? {};
  const given = ["slow", "average", "fast"].filter(
    (key) => ((prices as Record<string, unknown> | null)?.[key] ?? null) !== null,
  ).length;
  return {
    ...feeds,
    gas_metrics: judged(originals, capped(given === 0 ? "unavailable" : given === 3 ? "complete" : "partial")),
    utilization_metrics: judged(originals, capped((percentage ?? null) === null ? "unavailable" : "complete")),
  };
}
