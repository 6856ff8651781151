/** The tables' rows, as what they stand for. Each function throws at a row that no relay has written so. */
import type { ItemState } from "../item-state";
import { checksumOfItem, checksumOfTransaction } from "./checksum";
import { sql } from "./sql";
import type { StoredItem, StoredLane, StoredTransaction } from "./store";

export const ITEM_COLUMNS = sql`id, block, block_hash AS "blockHash", position, tx_hash AS "txHash",
  found_at AS "foundAt", settled_at AS "settledAt", outcome, attempts, retry_at AS "retryAt", hold, detail`;

export interface ItemRow extends ItemState, Omit<StoredItem, "state" | "data"> {
  readonly data?: ArrayBuffer | Uint8Array;
  /** Null in a row from format 1. */
  readonly checksum?: number | null;
}

export interface TransactionRow extends Pick<StoredTransaction, "nonce" | "lane" | "raw"> {
  readonly items: string;
  readonly hashes: string;
  readonly is_last: number;
  readonly is_cancelled: number;
  readonly checksum: number | null;
}

export interface LaneRow extends Pick<StoredLane, "id" | "name"> {
  readonly is_ordered: number;
  readonly is_current: number;
  readonly labels: string;
  readonly start_setting: string | null;
  readonly start_block: number;
  readonly report: string | null;
}

export function itemOf(row: ItemRow): StoredItem {
  const { settledAt, outcome, attempts, retryAt, hold, detail, data, checksum = null, ...rest } = row;
  const item = {
    ...rest,
    data: new Uint8Array(data ?? new ArrayBuffer(0)),
    state: { settledAt, outcome, attempts, retryAt, hold, detail },
  };
  if (checksum !== null && checksum !== checksumOfItem(item))
    throw new Error(`a message of block ${item.block} does not match its checksum`);
  return item;
}

export function transactionOf(row: TransactionRow): StoredTransaction {
  const transaction = {
    nonce: row.nonce,
    lane: row.lane,
    items: JSON.parse(row.items) as string[],
    isLast: row.is_last === 1,
    isCancelled: row.is_cancelled === 1,
    raw: row.raw,
    hashes: JSON.parse(row.hashes) as string[],
  };
  if (row.checksum !== null && row.checksum !== checksumOfTransaction(transaction))
    throw new Error(`the transaction with nonce ${row.nonce} does not match its checksum`);
  return transaction;
}

export function laneOf(row: LaneRow): StoredLane {
  return {
    id: row.id,
    name: row.name,
    ordered: row.is_ordered === 1,
    isCurrent: row.is_current === 1,
    labels: JSON.parse(row.labels) as StoredLane["labels"],
    start: row.start_setting === null ? undefined : { setting: row.start_setting, block: row.start_block },
    report: row.report === null ? undefined : (JSON.parse(row.report) as unknown),
  };
}
