import type { ChainSettings } from "../config/chain-settings";
import { CrosschainError } from "../errors";

/** A block, by number and identity. */
export interface BlockRef {
  readonly number: number;
  readonly hash: string;
}

export interface Header extends BlockRef {
  readonly parentHash: string;
  /** Of the whole block, where the chain has such a limit. */
  readonly gasLimit?: number;
}

/** A chain's `finalized` or `safe` block is not to be had, or stands still while its head moves. */
export interface FinalityTrouble {
  /** With `fallback`, messages go on after a fixed number of blocks. With the others they wait. */
  readonly kind: "fallback" | "missing" | "stuck";
  readonly reason: string;
}

/** All of a chain's endpoints have asked for a wait. This one ends first, in the clock's milliseconds. */
export interface RpcPause {
  readonly label: string;
  readonly until: number;
}

/** What the relay needs of any chain that it watches. */
export interface Chain {
  readonly name: string;
  /** Tells this chain from any other, also from a development node that had the same id before a restart. */
  readonly identity: string;
  /** A node for development, which may be reset to an earlier block and stay there. Real chains only grow. */
  readonly isDevelopment: boolean;
  readonly settings: ChainSettings;
  /** How many of its requests have failed, by kind. */
  readonly rpcErrors?: ReadonlyMap<string, number>;
  readonly rpcPause?: RpcPause;
  /** As of the last call of `confirmed`. */
  readonly finalityTrouble?: FinalityTrouble;
  /** What its nodes have got wrong since this was last asked, and the relay has put right. */
  takeRemarks?(): string[];
  head(): Promise<Header>;
  /** Fails if the node does not have the block. */
  header(number: number): Promise<Header>;
  /** The latest block that has the confirmations asked for; negative if there is none. */
  confirmed(head: Header): Promise<number>;
  /** How many blocks are worth reading at once. */
  span(): number;
  /** Says that the last answers were stale or incomplete, so that the next come from elsewhere or in smaller parts. */
  distrust(): void;
}

/** A range of blocks has more in it than is kept in memory at once. Read it up to block `fitsUpTo` first. */
export class RangeTooFull extends CrosschainError {
  constructor(readonly fitsUpTo: number) {
    super(`There is too much to read at once beyond block ${fitsUpTo}.`);
  }
}
