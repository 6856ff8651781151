import type { BlockRef } from "../../chains/chain";
import { CrosschainError, messageOf } from "../../errors";
import { type ItemState, QUEUED, transition } from "../item-state";
import type { Param, Sqlite } from "./sqlite";
import type { Change, Side, Store, StoredItem, StoredTransaction } from "./store";

/** The store cannot be read or written. A relay stops at this, since it may not act on what it cannot record. */
export class StoreError extends CrosschainError {}

/** Kept for each side of a lane. A reorg that is deeper than all of them makes the lane start over. */
const MAX_CHECKPOINTS = 128;

interface ItemRow extends ItemState, Omit<StoredItem, "state" | "data"> {
  readonly data: ArrayBuffer;
}

interface TransactionRow extends Pick<StoredTransaction, "nonce" | "lane" | "raw"> {
  readonly items: string;
  readonly hashes: string;
  readonly is_last: number;
  readonly is_cancelled: number;
}

const ITEM_COLUMNS = `id, block, block_hash AS blockHash, position, tx_hash AS txHash, data,
  settled_at AS settledAt, attempts, retry_at AS retryAt, detail`;
const SET_STATE = "UPDATE items SET settled_at = ?, attempts = ?, retry_at = ?, detail = ?";

export class SqliteStore implements Store {
  constructor(
    private readonly sqlite: Sqlite,
    private readonly path: string,
    private readonly lock?: Sqlite,
  ) {}

  commit(changes: readonly Change[]): Promise<void> {
    return this.guarded(() => {
      if (changes.length > 0) this.sqlite.transaction(() => changes.forEach((change) => this.apply(change)));
    });
  }

  checkpoints(lane: string, side: Side): Promise<BlockRef[]> {
    return this.select("SELECT number, hash FROM checkpoints WHERE lane = ? AND side = ? ORDER BY number", lane, side);
  }

  queue(lane: string, now: number, limit: number): Promise<StoredItem[]> {
    return this.selectItems(
      `INDEXED BY items_queued WHERE lane = ? AND settled_at IS NULL AND retry_at <= ?
         AND id NOT IN (SELECT value FROM transactions, json_each(transactions.items) WHERE transactions.lane = ?)
       ORDER BY block, position LIMIT ?`,
      lane,
      now,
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

  private apply(change: Change): void {
    const { sqlite } = this;
    switch (change.type) {
      case "add-items":
        for (const { id, block, blockHash, position, txHash, data } of change.items) {
          const values = [change.lane, id, block, blockHash, position, txHash, ...stateParams(QUEUED), data];
          sqlite.run("INSERT INTO items VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING", ...values);
        }
        return;
      case "set-state":
        return sqlite.run(
          `${SET_STATE} WHERE lane = ? AND id = ?`,
          ...stateParams(change.state),
          change.lane,
          change.id,
        );
      case "retry-now":
        return sqlite.run(
          "UPDATE items SET retry_at = 0 WHERE lane = ? AND settled_at IS NULL AND retry_at > 0",
          change.lane,
        );
      case "checkpoint":
        return this.addCheckpoint(change.lane, change.side, change.block);
      case "rewind":
        return this.rewind(change.lane, change.side, change.to);
      case "put-transaction": {
        const { nonce, lane, items, isLast, isCancelled, hashes, raw } = change.transaction;
        const values = [nonce, lane, JSON.stringify(items), +isLast, +isCancelled, JSON.stringify(hashes), raw];
        return sqlite.run("REPLACE INTO transactions VALUES (?, ?, ?, ?, ?, ?, ?, ?)", change.sender, ...values);
      }
      case "delete-transaction":
        return sqlite.run("DELETE FROM transactions WHERE sender = ? AND nonce = ?", change.sender, change.nonce);
    }
  }

  private addCheckpoint(lane: string, side: Side, { number, hash }: BlockRef): void {
    this.sqlite.run("REPLACE INTO checkpoints VALUES (?, ?, ?, ?)", lane, side, number, hash);
    this.sqlite.run(
      `DELETE FROM checkpoints WHERE lane = ?1 AND side = ?2 AND number <= (
         SELECT number FROM checkpoints WHERE lane = ?1 AND side = ?2 ORDER BY number DESC LIMIT 1 OFFSET ${MAX_CHECKPOINTS})`,
      lane,
      side,
    );
  }

  private rewind(lane: string, side: Side, to: number): void {
    this.sqlite.run("DELETE FROM checkpoints WHERE lane = ? AND side = ? AND number > ?", lane, side, to);
    if (side === "source") return this.sqlite.run("DELETE FROM items WHERE lane = ? AND block > ?", lane, to);
    const state = stateParams(transition(QUEUED, { type: "reorged" }));
    this.sqlite.run(`${SET_STATE} WHERE lane = ? AND settled_at > ?`, ...state, lane, to);
  }

  private async selectItems(where: string, ...params: Param[]): Promise<StoredItem[]> {
    const rows = await this.select<ItemRow>(`SELECT ${ITEM_COLUMNS} FROM items ${where}`, ...params);
    return rows.map(({ settledAt, attempts, retryAt, detail, data, ...item }) => ({
      ...item,
      data: new Uint8Array(data),
      state: { settledAt, attempts, retryAt, detail },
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

function stateParams({ settledAt, attempts, retryAt, detail }: ItemState): Param[] {
  return [settledAt, attempts, retryAt, detail];
}
