import type { Interface } from "ethers";
import type { IconSite } from "../btp/icon/icon-site";
import type { EvmChain } from "../chains/evm/evm-chain";
import type { Log } from "../chains/evm/replies";

/** A chain that a message may pass, with what is deployed there. */
export interface EvmOutpost {
  readonly kind: "evm";
  readonly name: string;
  readonly chain: EvmChain;
  /** Nothing is looked for before this block. */
  readonly firstBlock: number;
  readonly bmc?: { readonly address: string; readonly btpAddress: string };
  readonly ccip?: { readonly router: string; readonly selector: bigint; readonly relayBridge?: string };
}

export type Outpost = EvmOutpost | (IconSite & { readonly name: string });

export interface Atlas {
  readonly outposts: readonly Outpost[];
  /** Those that know the errors to be expected. */
  readonly abis: readonly Interface[];
}

/** A message on its way from one chain to the next. */
export interface Hop {
  readonly protocol: "btp" | "ccip";
  /** BTP's sequence number on that link, or CCIP's message id. */
  readonly id: string;
  readonly from: string;
  readonly to: string;
  /** How it came about. A "reply" is whatever a receiver has sent, and an "error" is BTP's own. */
  readonly kind: "message" | "forward" | "reply" | "error";
  /** Such as "echo, sn 3, 100 bytes". */
  readonly content: string;
  readonly sentIn: string;
  /** "received" is all that ICON's own BMC tells, and "unknown" is for a chain that is not known here, or does not tell. */
  readonly state: "pending" | "delivered" | "forwarded" | "failed" | "received" | "unknown";
  /** Why it has failed, or is pending. */
  readonly detail?: string;
  readonly arrival?: Arrival;
  /** What its arrival has sent. */
  readonly next: readonly Hop[];
}

export interface Arrival {
  readonly txHash: string;
  readonly block: number;
  /** Of the transaction and of its fragments before it, which may have carried other messages too. */
  readonly gasUsed: bigint;
  /** Zero if it came whole. */
  readonly fragments: number;
  /** Between the two blocks, each by its own chain's clock. */
  readonly seconds: number | null;
  /** What the receiver reverted with, or its start. */
  readonly revertData?: string;
  /** Those of this message alone. */
  readonly logs: readonly Log[];
}

/** Where a hop has begun. */
export interface Departure {
  readonly outpost: Outpost;
  readonly txHash: string;
  readonly time: number | null;
  readonly kind: Hop["kind"];
}

/** A hop, before what it has sent is followed. */
export interface Leg extends Omit<Hop, "next"> {
  readonly destination?: EvmOutpost;
}
