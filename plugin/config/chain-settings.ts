/** How a chain is read and written. Every field has a default. */
export interface ChainSettings {
  /** Blocks on top of a message before it is relayed, or the tag of the latest block to relay from. */
  readonly confirmations: number | "safe" | "finalized";
  readonly pollIntervalMs: number;
  readonly requestTimeoutMs: number;
  /** The most blocks in one `eth_getLogs`. The relay finds smaller limits by itself. */
  readonly maxLogBlocks: number;
  /** The largest signed transaction. */
  readonly maxTxBytes: number;
  readonly maxTxGas: number;
  /** How many of one key's transactions may wait to be mined. */
  readonly maxInFlight: number;
  /** The fee ceiling: no transaction offers more for a unit of gas. */
  readonly maxFeeGwei: number;
  /** How long a transaction may stay unmined before its fee is raised. */
  readonly bumpAfterMs: number;
  /** How long a node may be out of step with itself or its siblings before its answer is believed. */
  readonly lagMs: number;
  /** How far the `finalized` or `safe` block may be behind the head before it counts as stuck. By default an hour. */
  readonly maxFinalityLagMs?: number;
  /** This chain's share of the time that `crosschain:e2e` waits for a message and its answer. */
  readonly e2eTimeoutMs: number;
}

export const MIN_TX_BYTES = 1024;

const DEFAULTS: ChainSettings = {
  confirmations: "finalized",
  pollIntervalMs: 2000,
  requestTimeoutMs: 15_000,
  maxLogBlocks: 10_000,
  // geth's pool takes 128 KiB, and EIP-7825 caps a transaction at 2^24 gas.
  maxTxBytes: 128 * 1024,
  maxTxGas: 2 ** 24,
  maxInFlight: 8,
  maxFeeGwei: 500,
  bumpAfterMs: 36_000,
  lagMs: 30_000,
  // Ethereum takes up to 19 minutes to finalize a block, and a transfer waits for two of its source's.
  e2eTimeoutMs: 40 * 60_000,
};

/** anvil and Hardhat mine only on demand, so waiting for more blocks would be waiting for ever. */
const DEVELOPMENT_DEFAULTS: Partial<ChainSettings> = {
  confirmations: 0,
  pollIntervalMs: 250,
  bumpAfterMs: 3000,
  lagMs: 1000,
  e2eTimeoutMs: 30_000,
};

/** ICON's blocks are final. It limits a transaction's `data`, and counts steps instead of gas. */
const ICON_DEFAULTS: Partial<ChainSettings> = {
  confirmations: 0,
  maxTxBytes: 524_288,
  maxTxGas: 2_500_000_000,
  e2eTimeoutMs: 120_000,
};

const DEFAULTS_BY_KIND = { evm: {}, development: DEVELOPMENT_DEFAULTS, icon: ICON_DEFAULTS };

export function resolveSettings(given: Partial<ChainSettings>, kind: keyof typeof DEFAULTS_BY_KIND): ChainSettings {
  const defined = Object.entries<unknown>(given).filter(([, value]) => value !== undefined);
  return { ...DEFAULTS, ...DEFAULTS_BY_KIND[kind], ...Object.fromEntries(defined) };
}
