/** The thresholds of the freshness API. Every field has a default. */
export interface FreshnessSettings {
  /** The pause between two readings of an upstream. Blockscout's is longer by default, and as its rate limit needs. */
  readonly sampleMs: number;
  /** For one request to Blockscout or to a relay. */
  readonly upstreamTimeoutMs: number;
  /** A reading that has not been renewed for this long is stale. A longer pause for Blockscout extends it. */
  readonly sampleStaleSeconds: number;
  /** A head that is older is stale. By default that of a node which mines on demand never is. */
  readonly headStaleSeconds?: number;
  /** An index is stale if it has lacked a block or a transaction for this long, or lacks more than this many blocks. */
  readonly indexLagSeconds: number;
  readonly indexLagBlocks: number;
  /** A chain is active if its latest transaction is no older than the first, and quiet if it is older than the second. */
  readonly activeSeconds: number;
  readonly quietSeconds: number;
  /** What the built-in index takes block time and utilization over. */
  readonly windowSeconds: number;
  /** How far back the chain is searched for its latest transaction. */
  readonly probeBlocks: number;
}

export interface SamplerSettings extends FreshnessSettings {
  /** Whether the user has chosen `sampleMs`, which then holds for Blockscout too. */
  readonly isSampleMsGiven?: boolean;
}

export const HEAD_STALE_SECONDS = 60;

const FRESHNESS_DEFAULTS: FreshnessSettings = {
  sampleMs: 1000,
  upstreamTimeoutMs: 5000,
  sampleStaleSeconds: 15,
  indexLagSeconds: 15,
  indexLagBlocks: 32,
  activeSeconds: 60,
  quietSeconds: 300,
  windowSeconds: 300,
  probeBlocks: 20_000,
};

export function freshnessSettingsOf(given: Partial<FreshnessSettings> = {}): SamplerSettings {
  return {
    ...FRESHNESS_DEFAULTS,
    ...Object.fromEntries(Object.entries<unknown>(given).filter(([, value]) => value !== undefined)),
    isSampleMsGiven: given.sampleMs !== undefined,
  };
}
