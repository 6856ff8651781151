import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import { type Sql, sql, stringsIn } from "../sql";
import { Interruption, Leased } from "../store-errors";
import type { Connection } from "./connection";
import { TAKE_TURN } from "./schema";

/** With a standby that asks each second, a dead worker's lanes rest for seven seconds at most. */
export const LEASE_MS = 6000;
const RENEWALS_A_LEASE = 6;

/** What is leased, all together or not at all. */
export interface Claim {
  readonly sender: string;
  readonly lanes: readonly string[];
  /** The same for each lease that one relay takes on them, so that it need not wait for its own to run out. */
  readonly claimant: string;
}

interface LeaseRow {
  readonly token: string;
  readonly worker: string;
  readonly lanes: string[];
}

/**
 * The right to send with one key on one chain, and to change the rows of its lanes.
 *
 * Safety rests on the token alone: a write goes through only while the lease's row still has it, and a successor
 * deletes that row. Time, by the database's clock, only decides when a successor may do so.
 */
export class Lease {
  private readonly timer: NodeJS.Timeout;
  private isRenewing = false;
  private isOver = false;

  /** @param renewedAt When the request that last renewed it was made, which is before the database began to count. */
  private constructor(
    private readonly connection: Connection,
    private readonly token: string,
    private readonly durationMs: number,
    private renewedAt: number,
  ) {
    this.timer = setInterval(() => void this.renew(), durationMs / RENEWALS_A_LEASE).unref();
  }

  /** Throws `Leased` while another worker has the key or one of the lanes. */
  static async take(connection: Connection, { sender, lanes, claimant }: Claim, durationMs: number): Promise<Lease> {
    const [token, askedAt] = [randomUUID(), performance.now()];
    const ids = sql`ARRAY(SELECT value FROM ${stringsIn(JSON.stringify(lanes))})`;
    const rivals = sql`crosschain.leases WHERE (sender = ${sender} OR lanes && ${ids})`;
    const rows = await connection.transact<LeaseRow>([
      TAKE_TURN,
      sql`DELETE FROM ${rivals} AND (expires_at <= clock_timestamp() OR claimant = ${claimant})`,
      sql`INSERT INTO crosschain.leases
        SELECT ${sender}, ${ids}, ${token}, ${claimant}, ${`${hostname()}:${process.pid}`}, ${expiry(durationMs)}
        WHERE NOT EXISTS (SELECT FROM ${rivals})`,
      sql`SELECT token, worker, lanes FROM ${rivals} ORDER BY sender`,
    ]);
    if (rows.some((row) => row.token === token)) return new Lease(connection, token, durationMs, askedAt);
    if (rows.length === 0) throw new Interruption("The lease is passing to another worker.");
    throw new Leased(
      [...new Set(rows.map(({ worker }) => worker))].join(" and "),
      rows.flatMap((row) => row.lanes),
    );
  }

  /** By lane, the worker whose lease has not run out. */
  static async holders(connection: Connection): Promise<Map<string, string>> {
    const rows = await connection.read<LeaseRow>(
      sql`SELECT worker, lanes FROM crosschain.leases WHERE expires_at > clock_timestamp()`,
    );
    return new Map(rows.flatMap(({ worker, lanes }) => lanes.map((lane) => [lane, worker])));
  }

  /** A condition for a write. Its lock keeps a successor waiting until the write is done, and lets renewals pass. */
  get fence(): Sql {
    return sql`EXISTS (SELECT FROM crosschain.leases WHERE token = ${this.token} FOR KEY SHARE)`;
  }

  /** Lets a worker that was frozen or cut off stop at once, and not only at its next write. */
  check(): void {
    if (this.isOver || performance.now() - this.renewedAt >= this.durationMs) throw this.lost();
  }

  lost(): Interruption {
    this.end();
    return new Interruption("The lease was not renewed in time.");
  }

  /** Lets a standby take over at once. If the database is away, the lease runs out instead. */
  async release(): Promise<void> {
    this.end();
    await this.connection
      .transact([sql`DELETE FROM crosschain.leases WHERE token = ${this.token}`])
      .catch(() => undefined);
  }

  private end(): void {
    this.isOver = true;
    clearInterval(this.timer);
  }

  private async renew(): Promise<void> {
    if (this.isRenewing) return;
    this.isRenewing = true;
    const askedAt = performance.now();
    try {
      const rows = await this.connection.transact([
        sql`UPDATE crosschain.leases SET expires_at = ${expiry(this.durationMs)} WHERE token = ${this.token} RETURNING 1`,
      ]);
      if (rows.length > 0) this.renewedAt = askedAt;
      else this.end();
    } catch {
      // The next may get through, and `check` knows when it is too late.
    } finally {
      this.isRenewing = false;
    }
  }
}

function expiry(durationMs: number): Sql {
  return sql`clock_timestamp() + CAST(${`${durationMs} ms`} AS interval)`;
}
