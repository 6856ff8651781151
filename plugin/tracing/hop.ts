import type { Chain } from "../chains/chain";
import { EvmChain } from "../chains/evm/evm-chain";
import type { Log } from "../chains/evm/replies";

/** A chain that a message may pass. */
export interface TracedChain<C extends Chain = Chain> {
  readonly name: string;
  readonly chain: C;
  /** Nothing is looked for before this block. */
  readonly firstBlock: number;
  /** By the name of a protocol, what is deployed of it, in a form that only that protocol reads. */
  readonly contracts: Readonly<Record<string, unknown>>;
}

export type TracedEvmChain = TracedChain<EvmChain>;

export function isEvm(traced: TracedChain): traced is TracedEvmChain {
  return traced.chain instanceof EvmChain;
}

/** For protocols that know their own addresses. */
export function bareChain(chain: Chain): TracedChain {
  return { name: chain.name, chain, firstBlock: 0, contracts: {} };
}

/** The same chain, as two protocols know it. */
export function merged<T extends TracedChain>(a: T, b: TracedChain): T {
  return { ...a, firstBlock: Math.min(a.firstBlock, b.firstBlock), contracts: { ...a.contracts, ...b.contracts } };
}

/** A message on its way from one chain to the next. */
export interface Hop {
  /** "btp", "ccip", or the name of one of your own. */
  readonly protocol: "btp" | "ccip" | (string & {});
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
  /** What to do about that, and where it happened. It is shown after the detail, and no test's pattern is matched with it. */
  readonly advice?: string;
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
  /** Whether no other message came before it in its transaction. */
  readonly isFirst?: boolean;
  /** Of the receiver's own call, where the protocol has a gas limit for that. */
  readonly receiverGasUsed?: bigint;
  readonly suggestedGasLimit?: bigint;
  /** Where a receiver has been called. */
  readonly receiverCall?: () => Promise<ReceiverCall>;
}

/** How a message was handed to its receiver, so that the call can be made again. */
export interface ReceiverCall {
  readonly from: string;
  readonly to: string;
  readonly data: string;
  /** If the sender has chosen it. */
  readonly gasLimit?: number;
  /** What the receiver got just before. */
  readonly paid?: { readonly token: string; readonly amount: bigint };
}

/** Where a hop has begun. */
export interface Departure {
  readonly from: TracedChain;
  readonly txHash: string;
  readonly time: number | null;
  readonly kind: Hop["kind"];
}

/** What a protocol says of a hop. The rest follows from its departure. */
export interface Leg extends Pick<Hop, "id" | "to" | "content" | "state" | "detail" | "arrival"> {
  readonly kind?: Hop["kind"];
  /** With `arrival`, has the messages that its delivery has sent followed too. */
  readonly destination?: TracedEvmChain;
}
