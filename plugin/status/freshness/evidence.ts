/** All that the freshness API's replies are made from, and the times in them. */
import type { FreshnessSettings } from "../../config/freshness-settings";
import type { Reading } from "../feed";
import type { Originals } from "./blockscout";
import type { ChainSample, IndexSample, RelaySample } from "./samples";

export interface Evidence {
  readonly now: number;
  readonly settings: FreshnessSettings;
  readonly chain: Reading<ChainSample>;
  readonly index: Reading<IndexSample>;
  /** Only with Blockscout. */
  readonly originals?: Reading<Originals>;
  readonly relays: readonly (Reading<RelaySample> & { readonly name: string })[];
  /** Whether the index has been found to lack blocks, or transactions, that the chain has had for too long. */
  readonly lags: { readonly blocks: boolean; readonly transactions: boolean };
}

/** In whole seconds, so that every age in a reply is the difference of two of its times. */
export function timeOf(ms: number): string {
  return `${new Date(Math.floor(ms / 1000) * 1000).toISOString().slice(0, -5)}Z`;
}

export function ageOf(ms: number, now: number): number {
  return Math.max(0, Math.floor(now / 1000) - Math.floor(ms / 1000));
}
