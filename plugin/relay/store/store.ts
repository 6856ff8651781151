import type { BlockRef } from "../../chains/chain";
import type { ItemState } from "../item-state";
import type { Item, Lane } from "../lane";

export type Side = "source" | "destination";

export interface StoredItem extends Item {
  readonly state: ItemState;
  /** When the relay has read it. */
  readonly foundAt: number;
}

/** A place in a lane's source order. */
export type Place = Pick<Item, "block" | "position">;

export interface StoredStart {
  readonly setting: string;
  /** The earliest block that the lane reads. */
  readonly block: number;
}

export interface StoredLane extends Required<Pick<Lane, "id" | "name" | "ordered" | "labels">> {
  /** Whether the last relay on this store had it; in a shared store, the last one with its key. */
  readonly isCurrent: boolean;
  readonly start?: StoredStart;
  /** What that relay last said of it, for other processes to read. */
  readonly report?: unknown;
}

/** A lane's own `skips` are replaced at each start. An operator's last until they are withdrawn. */
export type Skipper = "lane" | "operator";

/**
 * Each unsettled item is in one of the first five. `due` includes what is in flight, and `held` what keeps failing.
 * `failed` are settled items whose receiver failed, and that are not skipped.
 */
export type Group = "due" | "held" | "elsewhere" | "unroutable" | "skipped" | "failed";

export interface Census extends Readonly<Record<Group, number>> {
  /** How many of the held items the relay's key cannot pay for. */
  readonly unfunded: number;
  /** When the oldest due or held item was found. */
  readonly oldestAt: number | null;
}

/** A signed transaction, from before its first broadcast until its nonce is used up. */
export interface StoredTransaction {
  readonly nonce: number;
  /** Null for one that only fills a gap in the nonces. */
  readonly lane: string | null;
  readonly items: readonly string[];
  /** Whether its items should be settled once it is mined. */
  readonly isLast: boolean;
  /** Whether it is no longer wanted. On an EVM chain, `raw` is then an empty transaction that replaces it. */
  readonly isCancelled: boolean;
  /** The latest version. */
  readonly raw: string;
  /** Of every version, oldest first. Any one of them may be the one that is mined. */
  readonly hashes: readonly string[];
}

/** One step of a commit. */
export type Change =
  /** Items that the lane already has are left as they are. */
  | { readonly type: "add-items"; readonly lane: string; readonly items: readonly Item[]; readonly now: number }
  /** As if they had never been read. */
  | { readonly type: "drop-items"; readonly lane: string; readonly ids: readonly string[] }
  | { readonly type: "set-state"; readonly lane: string; readonly id: string; readonly state: ItemState }
  /** Ends the pauses and holds of one item, or of all. */
  | { readonly type: "retry-now"; readonly lane: string; readonly id?: string }
  /** The lanes that a key serves from now on, with their own skips. */
  | {
      readonly type: "set-lanes";
      readonly sender: string;
      readonly lanes: readonly Pick<Lane, "id" | "name" | "ordered" | "labels" | "skips">[];
    }
  | { readonly type: "retire-lanes"; readonly except: readonly string[] }
  | { readonly type: "set-start"; readonly lane: string; readonly start: StoredStart }
  | { readonly type: "set-report"; readonly lane: string; readonly report: unknown }
  /** The operator's. */
  | { readonly type: "skip" | "unskip"; readonly lane: string; readonly id: string }
  /** On the source side, the newest checkpoint is the lane's cursor. */
  | { readonly type: "checkpoint"; readonly lane: string; readonly side: Side; readonly block: BlockRef }
  /** Forgets all that rests on later blocks: source items are deleted, and settlements are undone. */
  | { readonly type: "rewind"; readonly lane: string; readonly side: Side; readonly to: number }
  | { readonly type: "put-transaction"; readonly sender: string; readonly transaction: StoredTransaction }
  | { readonly type: "delete-transaction"; readonly sender: string; readonly nonce: number };

export interface Leases<View> {
  /**
   * Gives a function that asks for the lease on a key and its lanes, and throws `Leased` while another worker has any of
   * them. The view that it returns throws an `Interruption` once the lease is lost, and writes nothing from then on.
   * Closing the view gives the lease up.
   */
  claim(sender: string, lanes: readonly string[]): () => Promise<View>;
  /** By lane, the worker that has it. */
  holders(): Promise<Map<string, string>>;
}

/** What a relay remembers. Get one from `openStore`; its methods are the engine's own business and may change. */
export interface Store {
  /** Its path, or its URL without secrets. */
  readonly name: string;
  /** Only a store that several workers share has these. */
  readonly leases?: Leases<Store>;
  /** Applies all of the changes, durably, or none. */
  commit(changes: readonly Change[]): Promise<void>;
  /** The same, unless one of these items is skipped by then. Returns whether it did. */
  commitUnlessSkipped(lane: string, ids: readonly string[], changes: readonly Change[]): Promise<boolean>;
  /** The newest ones, oldest first. */
  checkpoints(lane: string, side: Side): Promise<BlockRef[]>;
  lanes(): Promise<StoredLane[]>;
  /** Unsettled items that are not skipped, that no transaction carries and that may be tried by `now`, in source order. */
  queue(lane: string, now: number, limit: number, after?: Place): Promise<StoredItem[]>;
  /** All that are not settled, whatever else they are. */
  unsettled(lane: string, limit: number, after?: Place): Promise<StoredItem[]>;
  /** All that it has, in source order. */
  page(lane: string, limit: number, after?: Place): Promise<StoredItem[]>;
  /** The first of a group, in source order. */
  group(lane: string, group: Group, limit: number): Promise<StoredItem[]>;
  isInFlight(lane: string, id: string): Promise<boolean>;
  census(lane: string): Promise<Census>;
  skips(lane: string): Promise<{ id: string; askedBy: Skipper }[]>;
  /** The newest first, and without their data. */
  latest(lane: string, limit: number): Promise<StoredItem[]>;
  /** The items of one source transaction. */
  itemsOfTransaction(lane: string, txHash: string): Promise<StoredItem[]>;
  items(lane: string, ids: readonly string[]): Promise<StoredItem[]>;
  lastItemBefore(lane: string, block: number): Promise<StoredItem | undefined>;
  /** The source blocks after `block` that hold items, oldest first. */
  itemBlocksAfter(lane: string, block: number): Promise<BlockRef[]>;
  /** How many items from source blocks after `block` are in each state. */
  count(lane: string, block?: number): Promise<{ unsettled: number; settled: number }>;
  /** In nonce order. */
  transactions(sender: string): Promise<StoredTransaction[]>;
  /**
   * Deletes the items that were settled before that time, and returns how many. Those of their newest block stay, since a
   * lane finds gaps by them and a reorg may take back any later ones. So do failed ones that an operator may yet retry.
   */
  prune(lane: Pick<StoredLane, "id" | "ordered">, before: number): Promise<number>;
  close(): Promise<void>;
}
