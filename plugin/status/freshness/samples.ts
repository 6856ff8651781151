/** What one reading of the chain, of an index and of a relay gives. */
import type { Completeness, SubsystemStatus } from "./schemas";

export interface BlockMark {
  readonly number: number;
  /** In seconds. */
  readonly timestamp: number;
}

export interface ChainSample {
  readonly head: BlockMark;
  /** Whether an old head is as it should be. */
  readonly minesOnDemand: boolean;
  /** The latest block with a transaction, if one has been found. */
  readonly nonEmpty?: BlockMark;
  /** The oldest block that the search has come to. No block after it has a transaction. */
  readonly searchedTo: BlockMark;
  readonly gas?: {
    readonly prices: Readonly<Record<"slow" | "average" | "fast", number>>;
    readonly isFromHistory: boolean;
  };
}

export interface IndexSample {
  readonly block?: BlockMark;
  readonly transaction?: BlockMark & { readonly hash: string };
  readonly nonEmpty?: BlockMark & { readonly isInferred?: boolean };
  /** Whether it knows itself to be behind, and is working on that. */
  readonly isCatchingUp: boolean;
  /** Zero if it has the whole chain. */
  readonly firstBlock: number;
  /** Of the built-in index, its keys of `/api/v2/stats`. */
  readonly stats?: Readonly<Record<string, unknown>>;
  readonly utilization: Completeness;
  readonly windowSeconds: number | null;
}

export interface RelaySample {
  readonly status: Extract<SubsystemStatus, "operational" | "degraded">;
  readonly detail: string;
  readonly queueDepth: number | null;
}
