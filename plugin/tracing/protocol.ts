import type { Interface } from "ethers";
import type { Log } from "../chains/evm/replies";
import type { Listener } from "../relay/events";
import type { Item, Lane } from "../relay/lane";
import type { Lines } from "../words";
import type { Departure, Leg, TracedChain } from "./hop";

/** All that code outside a protocol's own folders knows of it. Only the two names are required. */
export interface Protocol {
  /** The `labels.protocol` of its lanes, and the `protocol` of its hops. */
  readonly name: string;
  /** For people, such as "BTP". */
  readonly title: string;
  /** What its lanes deliver. The default is "messages". Blocks are listed apart, and are never traced. */
  readonly carries?: "messages" | "blocks";
  /** The Hardhat networks on which `crosschain:trace` looks for its messages, beside those with a recorded deployment. */
  readonly networks?: readonly string[];
  /** Those that know the errors of its contracts. */
  readonly abis?: readonly Interface[];

  /** How far the message that `log` has sent has got. Undefined for any other log. */
  trace?(log: Log, departure: Departure, scope: TraceScope): Promise<Leg | undefined>;
  /** The same for a whole transaction of a chain that has no EVM. Undefined if the chain does not have it. */
  traceWithoutLogs?(from: TracedChain, txHash: string, scope: TraceScope): Promise<Leg[] | undefined>;
  /** The log that has sent the message `id`. @param to Given if the user has named the lane. */
  find?(id: string, from: TracedChain, to?: TracedChain): Promise<Log | undefined>;

  /** False for an item that a lane with these labels only keeps, for another to deliver. */
  isOwn?(labels: NonNullable<Lane["labels"]>, item: Item): boolean;
  /** Writes the log of its lanes. Under `serveRelay`, the lines go to the console. */
  journal?(lines: Lines): { readonly hear: Listener };
}

/** Where, and by what, messages are followed. */
export interface TraceScope {
  readonly chains: readonly TracedChain[];
  readonly protocols: readonly Protocol[];
  /** Those that know the errors to be expected. */
  readonly abis: readonly Interface[];
}

/** @param abis Are tried before the protocols' own. */
export function scopeOf(
  chains: readonly TracedChain[],
  protocols: readonly Protocol[],
  abis: readonly Interface[] = [],
): TraceScope {
  return { chains, protocols, abis: [...abis, ...protocols.flatMap((protocol) => protocol.abis ?? [])] };
}

export function protocolOf<P extends Protocol>(
  protocols: readonly P[],
  { labels }: Pick<Lane, "labels">,
): P | undefined {
  return protocols.find(({ name }) => name === labels?.protocol);
}

export function carriesBlocks(protocols: readonly Protocol[], lane: Pick<Lane, "labels">): boolean {
  return protocolOf(protocols, lane)?.carries === "blocks";
}
