/** Each kind of change, as SQL. */
import type { BlockRef } from "../../chains/chain";
import { type ItemState, QUEUED, transition } from "../item-state";
import type { Item } from "../lane";
import { checksumOfItem, checksumOfTransaction } from "./checksum";
import { isAmong, type Sql, sql, table } from "./sql";
import type { Change, Side, Skipper } from "./store";

type ChangeOf<Type extends Change["type"]> = Extract<Change, { type: Type }>;

/** Kept for each side of a lane. A reorg that is deeper than all of them makes the lane start over. */
const MAX_CHECKPOINTS = 128;

const ITEMS = table("items");
const LANES = table("lanes");
const SKIPS = table("skips");
const CHECKPOINTS = table("checkpoints");
const TRANSACTIONS = table("transactions");

export function statementsOf(change: Change, now: number): Sql[] {
  switch (change.type) {
    case "add-items":
      return change.items.map((item) => addItem(change.lane, item, change.now));
    case "drop-items":
      return [sql`DELETE FROM ${ITEMS} WHERE lane = ${change.lane} AND ${isAmong(sql`id`, change.ids)}`];
    case "set-state":
      return [sql`${setState(change.state, now)} WHERE lane = ${change.lane} AND id = ${change.id}`];
    case "retry-now":
      return [
        sql`UPDATE ${ITEMS} SET retry_at = 0, detail = CASE WHEN hold IS NULL THEN detail END, hold = NULL
          WHERE lane = ${change.lane} AND settled_at IS NULL AND (retry_at > 0 OR hold IS NOT NULL)
          ${change.id === undefined ? sql`` : sql`AND id = ${change.id}`}`,
      ];
    case "set-lanes":
      return setLanes(change);
    case "retire-lanes":
      return [sql`UPDATE ${LANES} SET is_current = 0 WHERE NOT ${isAmong(sql`id`, change.except)}`];
    case "set-start": {
      const { setting, block } = change.start;
      return [sql`UPDATE ${LANES} SET start_setting = ${setting}, start_block = ${block} WHERE id = ${change.lane}`];
    }
    case "set-report":
      return [sql`UPDATE ${LANES} SET report = ${JSON.stringify(change.report)} WHERE id = ${change.lane}`];
    case "skip":
      return [addSkip(change.lane, change.id, "operator")];
    case "unskip":
      return [sql`DELETE FROM ${SKIPS} WHERE lane = ${change.lane} AND id = ${change.id} AND asked_by = 'operator'`];
    case "checkpoint":
      return addCheckpoint(change.lane, change.side, change.block);
    case "rewind":
      return rewind(change, now);
    case "put-transaction":
      return putTransaction(change);
    case "delete-transaction":
      return [deleteTransaction(change.sender, change.nonce)];
  }
}

export function lanesOf(change: Change): string[] {
  if (change.type === "set-lanes") return change.lanes.map(({ id }) => id);
  const lane = change.type === "put-transaction" ? change.transaction.lane : "lane" in change ? change.lane : null;
  return lane === null ? [] : [lane];
}

function addItem(lane: string, item: Item, foundAt: number): Sql {
  const { id, block, blockHash, position, txHash, data } = item;
  return sql`INSERT INTO ${ITEMS}
      (lane, id, block, block_hash, position, tx_hash, found_at, attempts, retry_at, data, checksum)
    VALUES (${lane}, ${id}, ${block}, ${blockHash}, ${position}, ${txHash}, ${foundAt}, 0, 0, ${data}, ${checksumOfItem(item)})
    ON CONFLICT DO NOTHING`;
}

function setState({ settledAt, outcome, attempts, retryAt, hold, detail }: ItemState, now: number): Sql {
  // A detail may quote a contract, and PostgreSQL refuses a NUL in text.
  const text = detail?.replaceAll("\0", "\ufffd") ?? null;
  return sql`UPDATE ${ITEMS} SET settled_at = ${settledAt}, finished_at = ${settledAt === null ? null : now},
    outcome = ${outcome}, attempts = ${attempts}, retry_at = ${retryAt}, hold = ${hold}, detail = ${text}`;
}

function setLanes({ sender, lanes }: ChangeOf<"set-lanes">): Sql[] {
  return [
    sql`UPDATE ${LANES} SET is_current = 0 WHERE sender = ${sender}`,
    ...lanes.flatMap(({ id, name, ordered, labels = {}, skips = [] }) => [
      sql`INSERT INTO ${LANES} (id, name, is_ordered, is_current, labels, sender)
        VALUES (${id}, ${name}, ${+ordered}, 1, ${JSON.stringify(labels)}, ${sender})
        ON CONFLICT (id) DO UPDATE SET name = excluded.name, is_ordered = excluded.is_ordered, is_current = 1,
          labels = excluded.labels, sender = excluded.sender`,
      // Nobody follows what an earlier key has signed for the lane, so its items are due again.
      sql`DELETE FROM ${TRANSACTIONS} WHERE lane = ${id} AND sender <> ${sender}`,
      sql`DELETE FROM ${SKIPS} WHERE lane = ${id} AND asked_by = 'lane'`,
      ...skips.map((skip) => addSkip(id, skip, "lane")),
    ]),
  ];
}

function addSkip(lane: string, id: string, askedBy: Skipper): Sql {
  return sql`INSERT INTO ${SKIPS} VALUES (${lane}, ${id}, ${askedBy}) ON CONFLICT DO NOTHING`;
}

function addCheckpoint(lane: string, side: Side, { number, hash }: BlockRef): Sql[] {
  const ofSide = sql`FROM ${CHECKPOINTS} WHERE lane = ${lane} AND side = ${side}`;
  return [
    sql`INSERT INTO ${CHECKPOINTS} VALUES (${lane}, ${side}, ${number}, ${hash})
      ON CONFLICT (lane, side, number) DO UPDATE SET hash = excluded.hash`,
    sql`DELETE ${ofSide} AND number <= (SELECT number ${ofSide} ORDER BY number DESC LIMIT 1 OFFSET ${MAX_CHECKPOINTS})`,
  ];
}

function rewind({ lane, side, to }: ChangeOf<"rewind">, now: number): Sql[] {
  return [
    sql`DELETE FROM ${CHECKPOINTS} WHERE lane = ${lane} AND side = ${side} AND number > ${to}`,
    side === "source"
      ? sql`DELETE FROM ${ITEMS} WHERE lane = ${lane} AND block > ${to}`
      : sql`${setState(transition(QUEUED, { type: "reorged" }), now)} WHERE lane = ${lane} AND settled_at > ${to}`,
  ];
}

function putTransaction({ sender, transaction }: ChangeOf<"put-transaction">): Sql[] {
  const { nonce, lane, items, isLast, isCancelled, hashes, raw } = transaction;
  return [
    deleteTransaction(sender, nonce),
    sql`INSERT INTO ${TRANSACTIONS} VALUES (${sender}, ${nonce}, ${lane}, ${JSON.stringify(items)}, ${+isLast},
      ${+isCancelled}, ${JSON.stringify(hashes)}, ${raw}, ${checksumOfTransaction(transaction)})`,
  ];
}

function deleteTransaction(sender: string, nonce: number): Sql {
  return sql`DELETE FROM ${TRANSACTIONS} WHERE sender = ${sender} AND nonce = ${nonce}`;
}
