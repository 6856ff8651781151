/** Each kind of change, as SQL. */
import type { BlockRef } from "../../chains/chain";
import { type ItemState, QUEUED, transition } from "../item-state";
import type { Param, Sqlite } from "./sqlite";
import type { Change, Side } from "./store";

/** Kept for each side of a lane. A reorg that is deeper than all of them makes the lane start over. */
const MAX_CHECKPOINTS = 128;

const SET_STATE = "UPDATE items SET settled_at = ?, outcome = ?, attempts = ?, retry_at = ?, hold = ?, detail = ?";
const ADD_ITEM = "INSERT INTO items VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING";
const ADD_SKIP = "INSERT INTO skips VALUES (?, ?, ?) ON CONFLICT DO NOTHING";

export function apply(sqlite: Sqlite, change: Change): void {
  switch (change.type) {
    case "add-items":
      for (const { id, block, blockHash, position, txHash, data } of change.items) {
        sqlite.run(
          ADD_ITEM,
          change.lane,
          id,
          block,
          blockHash,
          position,
          txHash,
          change.now,
          ...stateParams(QUEUED),
          data,
        );
      }
      return;
    case "drop-items":
      for (const id of change.ids) sqlite.run("DELETE FROM items WHERE lane = ? AND id = ?", change.lane, id);
      return;
    case "set-state":
      return sqlite.run(`${SET_STATE} WHERE lane = ? AND id = ?`, ...stateParams(change.state), change.lane, change.id);
    case "retry-now":
      return sqlite.run(
        `UPDATE items SET retry_at = 0, detail = iif(hold IS NULL, detail, NULL), hold = NULL
         WHERE lane = ?1 AND settled_at IS NULL AND (retry_at > 0 OR hold IS NOT NULL) AND id = coalesce(?2, id)`,
        change.lane,
        change.id ?? null,
      );
    case "set-lanes":
      return setLanes(sqlite, change);
    case "set-start": {
      const { setting, block } = change.start;
      return sqlite.run(
        "UPDATE lanes SET start_setting = ?, start_block = ? WHERE id = ?",
        setting,
        block,
        change.lane,
      );
    }
    case "set-report":
      return sqlite.run("UPDATE lanes SET report = ? WHERE id = ?", JSON.stringify(change.report), change.lane);
    case "skip":
      return sqlite.run(ADD_SKIP, change.lane, change.id, "operator");
    case "unskip":
      return sqlite.run(
        "DELETE FROM skips WHERE lane = ? AND id = ? AND asked_by = 'operator'",
        change.lane,
        change.id,
      );
    case "checkpoint":
      return addCheckpoint(sqlite, change.lane, change.side, change.block);
    case "rewind":
      return rewind(sqlite, change.lane, change.side, change.to);
    case "put-transaction": {
      const { nonce, lane, items, isLast, isCancelled, hashes, raw } = change.transaction;
      const values = [nonce, lane, JSON.stringify(items), +isLast, +isCancelled, JSON.stringify(hashes), raw];
      return sqlite.run("REPLACE INTO transactions VALUES (?, ?, ?, ?, ?, ?, ?, ?)", change.sender, ...values);
    }
    case "delete-transaction":
      return sqlite.run("DELETE FROM transactions WHERE sender = ? AND nonce = ?", change.sender, change.nonce);
  }
}

function setLanes(sqlite: Sqlite, { lanes }: Extract<Change, { type: "set-lanes" }>): void {
  sqlite.run("UPDATE lanes SET is_current = 0");
  for (const { id, name, ordered, labels = {}, skips = [] } of lanes) {
    sqlite.run(
      `INSERT INTO lanes (id, name, is_ordered, is_current, labels) VALUES (?1, ?2, ?3, 1, ?4)
       ON CONFLICT DO UPDATE SET name = ?2, is_ordered = ?3, is_current = 1, labels = ?4`,
      id,
      name,
      +ordered,
      JSON.stringify(labels),
    );
    sqlite.run("DELETE FROM skips WHERE lane = ? AND asked_by = 'lane'", id);
    for (const skip of skips) sqlite.run(ADD_SKIP, id, skip, "lane");
  }
}

function addCheckpoint(sqlite: Sqlite, lane: string, side: Side, { number, hash }: BlockRef): void {
  sqlite.run("REPLACE INTO checkpoints VALUES (?, ?, ?, ?)", lane, side, number, hash);
  sqlite.run(
    `DELETE FROM checkpoints WHERE lane = ?1 AND side = ?2 AND number <= (
       SELECT number FROM checkpoints WHERE lane = ?1 AND side = ?2 ORDER BY number DESC LIMIT 1 OFFSET ${MAX_CHECKPOINTS})`,
    lane,
    side,
  );
}

function rewind(sqlite: Sqlite, lane: string, side: Side, to: number): void {
  sqlite.run("DELETE FROM checkpoints WHERE lane = ? AND side = ? AND number > ?", lane, side, to);
  if (side === "source") return sqlite.run("DELETE FROM items WHERE lane = ? AND block > ?", lane, to);
  const state = stateParams(transition(QUEUED, { type: "reorged" }));
  sqlite.run(`${SET_STATE} WHERE lane = ? AND settled_at > ?`, ...state, lane, to);
}

function stateParams({ settledAt, outcome, attempts, retryAt, hold, detail }: ItemState): Param[] {
  return [settledAt, outcome, attempts, retryAt, hold, detail];
}
