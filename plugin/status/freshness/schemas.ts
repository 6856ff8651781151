/** The replies of the freshness API. Each object may get more keys, and with Blockscout has all of that server's. */
import { z } from "zod";

export const activityInterpretation = z.enum([
  "active",
  "quiet",
  "sparse_activity",
  "fresh_head_stale_tx_visibility",
  "limited_observability",
]);
export const confidence = z.enum(["high", "medium", "low", "unknown"]);
export const dataOrigin = z.enum(["reported", "inferred", "sampled", "unavailable"]);
export const completeness = z.enum(["complete", "partial", "stale", "unavailable"]);
export const subsystemStatus = z.enum(["operational", "partial", "degraded", "stale", "unavailable"]);

const time = z.iso.datetime();
const count = z.int().nonnegative();
const total = z
  .union([count, z.string().regex(/^\d+$/)])
  .nullable()
  .describe("A number from the built-in index, and a decimal string from Blockscout");
const age = count.nullable().describe("At the time of the reply, and never negative");
const provenance = { source: dataOrigin, confidence };

const block = z.looseObject({
  block_number: count.nullable(),
  timestamp: time.nullable(),
  age_seconds: age,
  ...provenance,
});
const nonEmptyBlock = block.extend({ distance_from_head: count.nullable() });

const freshness = z.looseObject({
  chain_head: block,
  latest_indexed_block: block,
  latest_indexed_transaction: block.extend({
    hash: z
      .string()
      .regex(/^0x[0-9a-fA-F]{64}$/)
      .nullable(),
  }),
  latest_non_empty_block: nonEmptyBlock.describe("In the index"),
  chain_latest_non_empty_block: nonEmptyBlock.describe("On the chain, whatever the index has"),
});

const chainFacts = {
  freshness,
  activity_interpretation: activityInterpretation,
  completeness: z.looseObject({
    transactions_feed: completeness,
    blocks_feed: completeness,
    gas_metrics: completeness,
    utilization_metrics: completeness,
  }),
  sampling: z.looseObject({
    stats_generated_at: time,
    stats_window_seconds: count.nullable(),
    rpc_probe_at: time.nullable(),
  }),
};

const price = z
  .union([z.number(), z.looseObject({})])
  .nullable()
  .describe("In gwei. From Blockscout with the header updated-gas-oracle, an object");

export const stats = z.looseObject({
  total_blocks: total,
  total_transactions: total,
  total_addresses: total,
  latest_block: count.nullable(),
  average_block_time: z.number().nullable().describe("In milliseconds"),
  gas_prices: z.looseObject({ slow: price, average: price, fast: price }).nullable(),
  network_utilization_percentage: z.number().nullable(),
  transactions_today: total,
  ...chainFacts,
});

const subsystem = z.looseObject({
  status: subsystemStatus,
  updated_at: time.nullable(),
  age_seconds: age,
  ...provenance,
  detail: z.string(),
});

const posture = {
  status: subsystemStatus,
  checked_at: time,
  mode: z.looseObject({
    kind: z.enum(["live", "mixed", "snapshot"]),
    updated_at: time.nullable(),
    age_seconds: age,
    reason: z.enum([
      "all_feeds_current",
      "live_homepage_stream_not_attached",
      "some_feeds_not_current",
      "no_feed_current",
    ]),
    scope: z
      .enum(["all", "relay_monitoring_homepage_card_only", "chain_head", "index", "several"])
      .describe("What `kind` is about"),
    ...provenance,
  }),
  subsystems: z.looseObject({
    rpc_head: subsystem,
    tx_index: subsystem,
    bridge_relay_monitoring: subsystem,
    stats_summary: subsystem,
  }),
};

export const bridgeStatus = z.looseObject({
  data: z.looseObject({
    ...posture,
    relays: z.array(subsystem.extend({ name: z.string(), queue_depth: count.nullable() })),
  }),
});

export const freshnessReport = z.looseObject({ ...chainFacts, ...posture });

export type ActivityInterpretation = z.infer<typeof activityInterpretation>;
export type Confidence = z.infer<typeof confidence>;
export type DataOrigin = z.infer<typeof dataOrigin>;
export type Completeness = z.infer<typeof completeness>;
export type SubsystemStatus = z.infer<typeof subsystemStatus>;
export type Stats = z.infer<typeof stats>;
export type BridgeStatus = z.infer<typeof bridgeStatus>;
export type FreshnessReport = z.infer<typeof freshnessReport>;
