/** A quirk is one way in which real nodes differ from a development chain, as a middleware for JSON-RPC. */
import type { Json } from "../../../codecs/json";

export type Ask = <T = unknown>(method: string, ...params: unknown[]) => Promise<T>;

/** As JSON-RPC gives it. */
export interface RawLog extends Json {
  readonly address: string;
  readonly topics: readonly string[];
  readonly blockNumber: string;
  readonly blockHash: string;
  readonly transactionHash: string;
  readonly transactionIndex: string;
  readonly logIndex: string;
}

export interface RawBlock extends Json {
  readonly number: string;
  readonly hash: string;
  readonly baseFeePerGas?: string;
}

/** What a quirk remembers while it lasts. Plain data, so that a snapshot can copy it. */
export interface QuirkMemory {
  /** The chain's head when it began. */
  since: number;
  /** How many requests it has counted. */
  turns: number;
  /** When it begins to count anew. */
  until?: number;
  /** The transactions that the node treats as not mined yet: signed, or by their hashes. */
  pool: string[];
}

/** A request on its way through a quirk. */
export interface Passing {
  readonly method: string;
  readonly params: readonly unknown[];
  /** Lets it go on through the quirks beneath, with other parameters if any are given. */
  readonly next: <T = unknown>(...params: unknown[]) => Promise<T>;
  /** The chain as it is, without any quirk. */
  readonly node: Ask;
  readonly memory: QuirkMemory;
  readonly now: number;
  /** The logs that the node has had at some time, whatever has become of their blocks. */
  readonly witnessed: () => RawLog[];
  /** Counts an answer that a sound node would not have given, and returns it. */
  readonly hit: <T>(answer: T) => T;
}

export interface Quirk {
  answer(passing: Passing): Promise<unknown>;
  /**
   * The relay takes short cuts on a development node, and would never meet this quirk there.
   * With "finality" it must also wait for the `finalized` block.
   */
  readonly needs?: "production" | "finality";
  /** Whether it shows the logs of orphaned blocks, which must then be witnessed before they are gone. */
  readonly showsOrphans?: boolean;
  /** Why a chain with sealed and final blocks cannot have it. */
  readonly notOnBesu?: string;
  /** What a devnet's chain is brought to when it begins, since it would have no effect otherwise. */
  readonly setting?: { readonly baseFee?: bigint; readonly secondsPass?: number };
}

export const IS_FINAL = "its blocks are final";
export const IS_SEALED = "its headers are sealed";

export function refusal(code: number, message: string): Error {
  return Object.assign(new Error(message), { code });
}

export async function headOf(node: Ask): Promise<number> {
  return Number(await node("eth_blockNumber"));
}

export function blockAt(node: Ask, tag: unknown): Promise<RawBlock | null> {
  return node("eth_getBlockByNumber", tag, false);
}
