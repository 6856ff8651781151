import type { BlockRef } from "../../chains/chain";
import { CrosschainError, messageOf } from "../../errors";
import { ATTEMPTS_BEFORE_HOLD, type ItemState } from "../item-state";
import type { Param, Sqlite } from "./sqlite";
import { apply } from "./sqlite-changes";
import type {
  Census,
  Change,
  Group,
  Place,
  Side,
  Skipper,
  Store,
  StoredItem,
  StoredLane,
  StoredTransaction,
} from "./store";

/** The store cannot be read or written. A relay stops at this, since it may not act on what it cannot record. */
export class StoreError extends CrosschainError {}

interface ItemRow extends ItemState, Omit<StoredItem, "state" | "data"> {
  readonly data: ArrayBuffer;
}

interface TransactionRow extends Pick<StoredTransaction, "nonce" | "lane" | "raw"> {
  readonly items: string;
  readonly hashes: string;
  readonly is_last: number;
  readonly is_cancelled: number;
}

interface LaneRow extends Pick<StoredLane, "id" | "name"> {
  readonly is_ordered: number;
  readonly is_current: number;
  readonly labels: string;
  readonly start_setting: string | null;
  readonly start_block: number;
  readonly report: string | null;
}

const ITEM_COLUMNS = `id, block, block_hash AS blockHash, position, tx_hash AS txHash, found_at AS foundAt,
  settled_at AS settledAt, outcome, attempts, retry_at AS retryAt, hold, detail`;

const FRONT: Place = { block: -1, position: 0 };

const IS_SKIPPED = "id IN (SELECT id FROM skips WHERE lane = ?1)";
const IDS_IN_FLIGHT = "SELECT value FROM transactions, json_each(transactions.items) WHERE transactions.lane = ?1";
const UNSETTLED = "INDEXED BY items_queued WHERE lane = ?1 AND settled_at IS NULL";
const FAILED = `INDEXED BY items_failed WHERE lane = ?1 AND outcome = 'failed' AND NOT ${IS_SKIPPED}`;
const GROUP_OF_UNSETTLED = `CASE
  WHEN ${IS_SKIPPED} THEN 'skipped'
  WHEN hold IN ('elsewhere', 'unroutable') THEN hold
  WHEN hold IS NOT NULL OR attempts >= ${ATTEMPTS_BEFORE_HOLD} THEN 'held'
  ELSE 'due' END`;

export class SqliteStore implements Store {
  constructor(
    private readonly sqlite: Sqlite,
    private readonly path: string,
    private readonly lock?: Sqlite,
  ) {}

  commit(changes: readonly Change[]): Promise<void> {
    return this.guarded(() => {
      if (changes.length > 0) this.sqlite.transaction(() => changes.forEach((change) => apply(this.sqlite, change)));
    });
  }

  commitUnlessSkipped(lane: string, ids: readonly string[], changes: readonly Change[]): Promise<boolean> {
    const { sqlite } = this;
    return this.guarded(() =>
      sqlite.transaction(() => {
        const sql = "SELECT 1 FROM skips WHERE lane = ? AND id IN (SELECT value FROM json_each(?))";
        if (sqlite.all(sql, lane, JSON.stringify(ids)).length > 0) return false;
        for (const change of changes) apply(sqlite, change);
        return true;
      }),
    );
  }

  checkpoints(lane: string, side: Side): Promise<BlockRef[]> {
    return this.select("SELECT number, hash FROM checkpoints WHERE lane = ? AND side = ? ORDER BY number", lane, side);
  }

  async lanes(): Promise<StoredLane[]> {
    return (await this.select<LaneRow>("SELECT * FROM lanes ORDER BY rowid")).map((row) => ({
      id: row.id,
      name: row.name,
      ordered: row.is_ordered === 1,
      isCurrent: row.is_current === 1,
      labels: JSON.parse(row.labels) as StoredLane["labels"],
      start: row.start_setting === null ? undefined : { setting: row.start_setting, block: row.start_block },
      report: row.report === null ? undefined : (JSON.parse(row.report) as unknown),
    }));
  }

  queue(lane: string, now: number, limit: number, after = FRONT): Promise<StoredItem[]> {
    return this.selectItems(
      `${UNSETTLED} AND (block, position) > (?2, ?3) AND retry_at <= ?4 AND NOT ${IS_SKIPPED}
         AND id NOT IN (${IDS_IN_FLIGHT})
       ORDER BY block, position LIMIT ?5`,
      lane,
      after.block,
      after.position,
      now,
      limit,
    );
  }

  unsettled(lane: string, limit: number, { block, position } = FRONT): Promise<StoredItem[]> {
    return this.selectItems(
      `${UNSETTLED} AND (block, position) > (?2, ?3) ORDER BY block, position LIMIT ?4`,
      lane,
      block,
      position,
      limit,
    );
  }

  group(lane: string, group: Group, limit: number): Promise<StoredItem[]> {
    const order = "ORDER BY block, position LIMIT ?2";
    return group === "failed"
      ? this.selectItems(`${FAILED} ${order}`, lane, limit)
      : this.selectItems(`${UNSETTLED} AND ${GROUP_OF_UNSETTLED} = ?3 ${order}`, lane, limit, group);
  }

  async isInFlight(lane: string, id: string): Promise<boolean> {
    return (await this.select(`${IDS_IN_FLIGHT} AND value = ?2`, lane, id)).length > 0;
  }

  async census(lane: string): Promise<Census> {
    const rows = await this.select<{ name: Group; size: number; unfunded: number; oldestAt: number }>(
      `SELECT ${GROUP_OF_UNSETTLED} AS name, count(*) AS size, total(hold = 'unfunded') AS unfunded,
         min(found_at) AS oldestAt FROM items ${UNSETTLED} GROUP BY name
       UNION ALL SELECT 'failed', count(*), 0, 0 FROM items ${FAILED}`,
      lane,
    );
    const waiting = rows.filter(({ name }) => name === "due" || name === "held");
    return {
      ...{ due: 0, held: 0, elsewhere: 0, unroutable: 0, skipped: 0, failed: 0 },
      ...Object.fromEntries(rows.map(({ name, size }) => [name, size])),
      unfunded: waiting.reduce((sum, { unfunded }) => sum + unfunded, 0),
      oldestAt: waiting.length > 0 ? Math.min(...waiting.map(({ oldestAt }) => oldestAt)) : null,
    };
  }

  skips(lane: string): Promise<{ id: string; askedBy: Skipper }[]> {
    return this.select("SELECT id, asked_by AS askedBy FROM skips WHERE lane = ?", lane);
  }

  itemsOfTransaction(lane: string, txHash: string): Promise<StoredItem[]> {
    return this.selectItems(
      "INDEXED BY items_of_transaction WHERE lane = ? AND tx_hash = ? ORDER BY block, position",
      lane,
      txHash,
    );
  }

  latest(lane: string, limit: number): Promise<StoredItem[]> {
    return this.itemsOf(
      `SELECT ${ITEM_COLUMNS}, x'' AS data FROM items WHERE lane = ? ORDER BY block DESC, position DESC LIMIT ?`,
      lane,
      limit,
    );
  }

  async items(lane: string, ids: readonly string[]): Promise<StoredItem[]> {
    // Sorted here: with an ORDER BY, SQLite would walk the whole lane by that index instead of looking the ids up.
    const where = "WHERE lane = ? AND id IN (SELECT value FROM json_each(?))";
    const items = await this.selectItems(where, lane, JSON.stringify(ids));
    return items.sort((a, b) => a.block - b.block || a.position - b.position);
  }

  async lastItemBefore(lane: string, block: number): Promise<StoredItem | undefined> {
    const where = "WHERE lane = ? AND block < ? ORDER BY block DESC, position DESC LIMIT 1";
    return (await this.selectItems(where, lane, block))[0];
  }

  itemBlocksAfter(lane: string, block: number): Promise<BlockRef[]> {
    return this.select(
      "SELECT DISTINCT block AS number, block_hash AS hash FROM items WHERE lane = ? AND block > ? ORDER BY block",
      lane,
      block,
    );
  }

  async count(lane: string, block = -1): Promise<{ unsettled: number; settled: number }> {
    const [row] = await this.select<{ total: number; settled: number }>(
      "SELECT count(*) AS total, count(settled_at) AS settled FROM items WHERE lane = ? AND block > ?",
      lane,
      block,
    );
    const { total = 0, settled = 0 } = row ?? {};
    return { unsettled: total - settled, settled };
  }

  async transactions(sender: string): Promise<StoredTransaction[]> {
    const rows = await this.select<TransactionRow>(
      "SELECT * FROM transactions WHERE sender = ? ORDER BY nonce",
      sender,
    );
    return rows.map((row) => ({
      nonce: row.nonce,
      lane: row.lane,
      items: JSON.parse(row.items) as string[],
      isLast: row.is_last === 1,
      isCancelled: row.is_cancelled === 1,
      raw: row.raw,
      hashes: JSON.parse(row.hashes) as string[],
    }));
  }

  close(): Promise<void> {
    return this.guarded(() => {
      this.sqlite.close();
      this.lock?.close();
    });
  }

  private selectItems(where: string, ...params: Param[]): Promise<StoredItem[]> {
    return this.itemsOf(`SELECT ${ITEM_COLUMNS}, data FROM items ${where}`, ...params);
  }

  private async itemsOf(sql: string, ...params: Param[]): Promise<StoredItem[]> {
    const rows = await this.select<ItemRow>(sql, ...params);
    return rows.map(({ settledAt, outcome, attempts, retryAt, hold, detail, data, ...item }) => ({
      ...item,
      data: new Uint8Array(data),
      state: { settledAt, outcome, attempts, retryAt, hold, detail },
    }));
  }

  private select<Row>(sql: string, ...params: Param[]): Promise<Row[]> {
    return this.guarded(() => this.sqlite.all<Row>(sql, ...params));
  }

  private guarded<T>(action: () => T): Promise<T> {
    try {
      return Promise.resolve(action());
    } catch (error) {
      return Promise.reject(new StoreError(`The relay store ${this.path} failed: ${messageOf(error)}.`));
    }
  }
}
