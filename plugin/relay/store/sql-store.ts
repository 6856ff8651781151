import type { BlockRef } from "../../chains/chain";
import { type Clock, systemClock } from "../../clock";
import { messageOf, printable } from "../../errors";
import { ATTEMPTS_BEFORE_HOLD } from "../item-state";
import { lanesOf, statementsOf } from "./changes";
import type { Database } from "./database";
import { ITEM_COLUMNS, itemOf, laneOf, transactionOf } from "./rows";
import { isAmong, Sql, sql, stringsIn, table } from "./sql";
import type {
  Census,
  Change,
  Group,
  Leases,
  Place,
  Side,
  Skipper,
  Store,
  StoredItem,
  StoredLane,
  StoredTransaction,
} from "./store";
import { storeFault } from "./store-errors";

const FRONT: Place = { block: -1, position: 0 };

/** Rows are pruned this many at a time, so that a running relay never waits long for its turn. */
const PRUNED_AT_ONCE = 1000;

const ITEMS = table("items");
const IN_ORDER = sql`ORDER BY block, position`;
const IS_FAILING = new Sql([`attempts >= ${ATTEMPTS_BEFORE_HOLD}`]);

const isAfter = ({ block, position }: Place): Sql => sql`(block, position) > (${block}, ${position})`;
const isSkipped = (lane: string): Sql => sql`id IN (SELECT id FROM ${table("skips")} WHERE lane = ${lane})`;
const unsettledOf = (lane: string): Sql =>
  sql`${table("items", "items_queued")} WHERE lane = ${lane} AND settled_at IS NULL`;
const failedOf = (lane: string): Sql =>
  sql`${table("items", "items_failed")} WHERE lane = ${lane} AND outcome = 'failed' AND NOT ${isSkipped(lane)}`;
const idsInFlight = (lane: string): Sql =>
  sql`SELECT value FROM ${table("transactions")} AS sent, ${stringsIn(sql`sent.items`)} WHERE sent.lane = ${lane}
    AND sent.sender = coalesce((SELECT sender FROM ${table("lanes")} WHERE id = ${lane}), sent.sender)`;
const groupOfUnsettled = (lane: string): Sql => sql`CASE
  WHEN ${isSkipped(lane)} THEN 'skipped'
  WHEN hold IN ('elsewhere', 'unroutable') THEN hold
  WHEN hold IS NOT NULL OR ${IS_FAILING} THEN 'held'
  ELSE 'due' END`;

export class SqlStore implements Store {
  readonly name: string;
  readonly leases?: Leases<Store>;

  constructor(
    private readonly database: Database,
    private readonly clock: Clock = systemClock,
  ) {
    this.name = database.name;
    const { leases } = database;
    this.leases = leases && {
      holders: () => leases.holders(),
      claim(sender, lanes) {
        const acquire = leases.claim(sender, lanes);
        return async () => new SqlStore(await acquire(), clock);
      },
    };
  }

  async commit(changes: readonly Change[]): Promise<void> {
    if (changes.length > 0) await this.write(changes);
  }

  commitUnlessSkipped(lane: string, ids: readonly string[], changes: readonly Change[]): Promise<boolean> {
    return this.write(changes, sql`SELECT 1 FROM ${table("skips")} WHERE lane = ${lane} AND ${isAmong(sql`id`, ids)}`);
  }

  checkpoints(lane: string, side: Side): Promise<BlockRef[]> {
    return this.database.read(
      sql`SELECT number, hash FROM ${table("checkpoints")} WHERE lane = ${lane} AND side = ${side} ORDER BY number`,
    );
  }

  lanes(): Promise<StoredLane[]> {
    return this.select(sql`SELECT * FROM ${table("lanes")} ORDER BY rowid`, laneOf);
  }

  queue(lane: string, now: number, limit: number, after = FRONT): Promise<StoredItem[]> {
    return this.selectItems(
      sql`${unsettledOf(lane)} AND ${isAfter(after)} AND retry_at <= ${now} AND NOT ${isSkipped(lane)}
        AND id NOT IN (${idsInFlight(lane)}) ${IN_ORDER} LIMIT ${limit}`,
    );
  }

  unsettled(lane: string, limit: number, after = FRONT): Promise<StoredItem[]> {
    return this.selectItems(sql`${unsettledOf(lane)} AND ${isAfter(after)} ${IN_ORDER} LIMIT ${limit}`);
  }

  page(lane: string, limit: number, after = FRONT): Promise<StoredItem[]> {
    return this.selectItems(sql`${ITEMS} WHERE lane = ${lane} AND ${isAfter(after)} ${IN_ORDER} LIMIT ${limit}`);
  }

  group(lane: string, group: Group, limit: number): Promise<StoredItem[]> {
    const members =
      group === "failed" ? failedOf(lane) : sql`${unsettledOf(lane)} AND ${groupOfUnsettled(lane)} = ${group}`;
    return this.selectItems(sql`${members} ${IN_ORDER} LIMIT ${limit}`);
  }

  async isInFlight(lane: string, id: string): Promise<boolean> {
    return (await this.database.read(sql`${idsInFlight(lane)} AND value = ${id}`)).length > 0;
  }

  async census(lane: string): Promise<Census> {
    const rows = await this.database.read<{ name: Group; size: number; unfunded: number; oldestAt: number }>(
      sql`SELECT ${groupOfUnsettled(lane)} AS name, count(*) AS size,
          count(*) FILTER (WHERE hold = 'unfunded') AS unfunded, min(found_at) AS "oldestAt"
        FROM ${unsettledOf(lane)} GROUP BY 1
        UNION ALL SELECT 'failed', count(*), 0, 0 FROM ${failedOf(lane)}`,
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
    return this.database.read(sql`SELECT id, asked_by AS "askedBy" FROM ${table("skips")} WHERE lane = ${lane}`);
  }

  itemsOfTransaction(lane: string, txHash: string): Promise<StoredItem[]> {
    return this.lookUp(sql`${table("items", "items_of_transaction")} WHERE lane = ${lane} AND
      ${isAmong(sql`tx_hash`, [txHash])}`);
  }

  latest(lane: string, limit: number): Promise<StoredItem[]> {
    return this.select(
      sql`SELECT ${ITEM_COLUMNS} FROM ${ITEMS} WHERE lane = ${lane} ORDER BY block DESC, position DESC LIMIT ${limit}`,
      itemOf,
    );
  }

  items(lane: string, ids: readonly string[]): Promise<StoredItem[]> {
    return this.lookUp(sql`${ITEMS} WHERE lane = ${lane} AND ${isAmong(sql`id`, ids)}`);
  }

  async lastItemBefore(lane: string, block: number): Promise<StoredItem | undefined> {
    const [item] = await this.selectItems(
      sql`${ITEMS} WHERE lane = ${lane} AND block < ${block} ORDER BY block DESC, position DESC LIMIT 1`,
    );
    return item;
  }

  itemBlocksAfter(lane: string, block: number): Promise<BlockRef[]> {
    return this.database.read(
      sql`SELECT DISTINCT block AS number, block_hash AS hash FROM ${ITEMS}
        WHERE lane = ${lane} AND block > ${block} ORDER BY block`,
    );
  }

  async count(lane: string, block = -1): Promise<{ unsettled: number; settled: number }> {
    const [row] = await this.database.read<{ total: number; settled: number }>(
      sql`SELECT count(*) AS total, count(settled_at) AS settled FROM ${ITEMS} WHERE lane = ${lane} AND block > ${block}`,
    );
    const { total = 0, settled = 0 } = row ?? {};
    return { unsettled: total - settled, settled };
  }

  transactions(sender: string): Promise<StoredTransaction[]> {
    return this.select(
      sql`SELECT * FROM ${table("transactions")} WHERE sender = ${sender} ORDER BY nonce`,
      transactionOf,
    );
  }

  async prune({ id: lane, ordered }: Pick<StoredLane, "id" | "ordered">, before: number): Promise<number> {
    const isOld = sql`lane = ${lane} AND finished_at < ${before}`;
    const [newest] = await this.database.read<Place>(
      sql`SELECT block FROM ${ITEMS} WHERE ${isOld} ORDER BY block DESC LIMIT 1`,
    );
    const isFinished = sql`${isOld} AND block < ${newest?.block ?? 0}
      ${ordered ? sql`` : sql`AND (outcome IS DISTINCT FROM 'failed' OR ${isSkipped(lane)})`}`;
    let total = 0;
    for (let after = FRONT; ;) {
      const rows = await this.database.read<Place & { id: string }>(
        sql`SELECT id, block, position FROM ${ITEMS} WHERE ${isFinished} AND ${isAfter(after)}
          ${IN_ORDER} LIMIT ${PRUNED_AT_ONCE}`,
      );
      const last = rows.at(-1);
      if (!last) return total;
      const ids = rows.map(({ id }) => id);
      // Asked again, since a reorg may have queued one in the meantime.
      const statements = [sql`DELETE FROM ${ITEMS} WHERE ${isAmong(sql`id`, ids)} AND ${isOld}`];
      await this.database.write({ statements, lanes: [lane] });
      [total, after] = [total + rows.length, last];
    }
  }

  close(): Promise<void> {
    return this.database.close();
  }

  private write(changes: readonly Change[], veto?: Sql): Promise<boolean> {
    const now = this.clock.now();
    const statements = changes.flatMap((change) => statementsOf(change, now));
    return this.database.write({ statements, lanes: [...new Set(changes.flatMap(lanesOf))], veto });
  }

  /** Sorted here: with an ORDER BY, a database would walk the whole lane by that index instead of looking them up. */
  private async lookUp(from: Sql): Promise<StoredItem[]> {
    return (await this.selectItems(from)).sort((a, b) => a.block - b.block || a.position - b.position);
  }

  private selectItems(from: Sql): Promise<StoredItem[]> {
    return this.select(sql`SELECT ${ITEM_COLUMNS}, data, checksum FROM ${from}`, itemOf);
  }

  private async select<Row, Value>(query: Sql, valueOf: (row: Row) => Value): Promise<Value[]> {
    const rows = await this.database.read<Row>(query);
    try {
      return rows.map(valueOf);
    } catch (error) {
      throw storeFault("damaged", this.name, printable(messageOf(error)));
    }
  }
}
