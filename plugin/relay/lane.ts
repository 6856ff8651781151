import type { Account } from "../chains/account";
import type { Chain } from "../chains/chain";
import type { Receipt } from "../chains/evm/replies";
import { CrosschainError } from "../errors";

/** One thing to be carried across: a message, a transfer, a block. */
export interface Item {
  /** Unique in its lane, and the same each time the item is read. */
  readonly id: string;
  readonly block: number;
  readonly blockHash: string;
  /** Orders the items of one block. */
  readonly position: number;
  readonly txHash: string;
  /** Whatever the lane needs to build its calls. */
  readonly data: Uint8Array;
}

export interface BlockRange {
  readonly from: number;
  readonly to: number;
  /** Whether `to` is the latest confirmed block. */
  readonly isTip: boolean;
  /** The lane's first block, where its `origin` has pinned one. */
  readonly start?: number;
}

export interface BatchLimits {
  /** The most call data in one call. */
  readonly maxBytes: number;
  /** The gas that a call should stay under, where the lane has a choice. The engine halves a batch that needs more. */
  readonly maxGas: number;
  /** The destination block as of which the items are unsettled. Read the destination at this block. */
  readonly block: number;
  /** Whether earlier batches are still unmined, so that the destination does not show their effects yet. */
  readonly followsPending: boolean;
}

export interface Call {
  readonly to: string;
  /** Hex on an EVM chain; on ICON, `{method, params}` as JSON. */
  readonly data: string;
  /**
   * Gas that suffices at Ethereum's prices, whatever the receivers do. Used where an estimate is impossible or has
   * proved wrong, and raised by what the chain charges beyond those prices.
   */
  readonly gasBound: number;
  /** Gas on top of the estimate, for receivers that may use more when mined than when tried. */
  readonly headroom?: number;
  /** For a last call that can be tried only after the others. It is tried in this form before they are paid for. */
  readonly rehearsal?: Rehearsal;
}

/** One call that does the work of a whole batch. It is never sent, so it may be larger than a transaction. */
export interface Rehearsal {
  readonly data: string;
  /** The most gas that the last call needs beyond this one. Negative if it needs less. */
  readonly extraGas: number;
}

export interface Batch {
  /** How many of the items, from the first on, these calls settle. With 0 they only prepare the way for the first. */
  readonly count: number;
  /** Mined in this order. */
  readonly calls: readonly Call[];
}

/** What became of an item that a transaction settled. */
export interface Outcome {
  /** False if the destination took the item but its receiver failed. Either way, the relay is done with it. */
  readonly ok: boolean;
  readonly detail?: string;
}

/** Why one item cannot be sent for now. */
export interface ItemHold {
  /**
   * - `held`: until something changes on the destination, or in the relay's settings.
   * - `unfunded`: the relay's key cannot pay for it.
   * - `elsewhere`: it is another relay's, which is running.
   * - `unroutable`: it is not this lane's, and no relay is known to serve it.
   */
  readonly kind: "held" | "unfunded" | "elsewhere" | "unroutable";
  readonly reason: string;
}

/** "wait" is for an item that can be judged only when the pending transactions are mined. */
export type Verdict = "ready" | "wait" | ItemHold;

export interface ScreenContext {
  /** False while the lane sheds or is paused. Only `elsewhere` and `unroutable` are of use then. */
  readonly canSend: boolean;
  /** Read the destination at this block. */
  readonly block: number;
  /** The lane's items in transactions that this block may not include yet. */
  readonly inFlight: readonly Item[];
  /** The most gas of one transaction. */
  readonly maxGas: number;
  /** How much gas the relay's key can pay for. */
  affordableGas(): Promise<number>;
}

/** Queued items that are not to be delivered after all. */
export interface Unwanted {
  readonly items: readonly Item[];
  /** For the log. */
  readonly message: string;
}

export interface Emergency {
  readonly call: Call;
  /** For the log. */
  readonly message: string;
}

/** The destination is spared all transactions, while items are still read and kept. */
export interface Shedding {
  readonly sourcePollMs: number;
  readonly queuePollMs: number;
}

/** Ties a lane's first block to a setting. */
export interface Origin {
  /** `start` is asked once for each change of this. If its block has been read before, the source is read again. */
  readonly setting: string;
  /** A block that must have been read, whatever `start` has said. */
  readonly mustInclude?: number;
}

/** What a protocol supplies for one direction between two chains. The engine does the rest. */
export interface Lane {
  /** The lane's key in the store. It must change if the lane is pointed at other contracts. */
  readonly id: string;
  /** For people, such as "alpha -> beta". */
  readonly name: string;
  /** Whether an item may be delivered only after all before it. */
  readonly ordered: boolean;
  readonly source: Chain;
  readonly destination: Account;
  /** Kept in the store, and shown with the lane's status. No secrets. */
  readonly labels?: Readonly<Record<string, string>>;
  readonly origin?: Origin;
  readonly shedding?: Shedding;
  /** The ids of items that are kept but not delivered. Only for a lane that is not ordered. */
  readonly skips?: readonly string[];

  /** The first source block to read when the store knows nothing of this lane. */
  start(): Promise<number>;
  /**
   * The items of a range, in order. May throw `MissingItems`.
   * @param previous The last known item before the range.
   */
  read(range: BlockRange, previous: Item | undefined): Promise<Item[]>;
  /** For each item, whether the destination is done with it as of its block `block`, no matter who delivered it. */
  settled(items: readonly Item[], block: number): Promise<boolean[]>;
  /** Those of the queue's first items that the store is to forget. Never for items that somebody waits for. */
  unwanted?(items: readonly Item[], block: number): Promise<Unwanted | undefined>;
  /** Throws `Hold` if the destination needs a person. Asked now and then while nothing is sent, so that it is noticed. */
  watch?(block: number): Promise<void>;
  /** A call that cannot wait for the queue or for the end of a pause. Asked in each round, unless one is in flight. */
  emergency?(block: number): Promise<Emergency | undefined>;
  /** On a lane that is not ordered: for each item, whether it can be sent after the ready ones before it. */
  screen?(items: readonly Item[], context: ScreenContext): Promise<Verdict[]>;
  /** Throws `Paused` if the destination is. Asked before any transaction is built, or sent again. */
  checkPause?(): Promise<void>;
  /**
   * Calls for as many of the first items as the limits allow, or undefined to wait for the batches that are pending.
   * May throw `Hold` or `MissingItems`.
   */
  build(items: readonly Item[], limits: BatchLimits): Promise<Batch | undefined>;
  /** By id, the items that this transaction settled. Without it, each settled item of a successful one counts as ok. */
  outcomes?(receipt: Receipt, items: readonly Item[]): ReadonlyMap<string, Outcome>;
  /** Puts the error of a call that would revert into words. */
  explain?(error: unknown): string;
}

/** The lane cannot go on until somebody acts or something changes. Nothing is spent meanwhile, and nothing is lost. */
export class Hold extends CrosschainError {}

/** The destination was stopped on purpose. It is asked again after `waitMs`. */
export class Paused extends Hold {
  constructor(
    message: string,
    readonly waitMs: number,
  ) {
    super(message);
  }
}

/** The lane can tell that items were overlooked. The engine reads the source again from `fromBlock`. */
export class MissingItems extends CrosschainError {
  constructor(
    message: string,
    readonly fromBlock: number,
  ) {
    super(message);
  }
}
