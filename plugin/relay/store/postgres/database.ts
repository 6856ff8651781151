import { randomUUID } from "node:crypto";
import type { Database, Write } from "../database";
import { isAmong, type Sql, sql } from "../sql";
import type { Leases } from "../store";
import { Interruption, StoreError } from "../store-errors";
import { Connection, Unmet } from "./connection";
import { type Claim, Lease, LEASE_MS } from "./lease";
import { IS_OUR_FORMAT, migrate, versionOf } from "./schema";

const WORK_TIMEOUT_MS = 20_000;
const LEASING_TIMEOUT_MS = 5000;

export class PostgresDatabase implements Database {
  readonly name: string;
  readonly leases: Leases<Database> = {
    claim: (sender, lanes) => this.claim({ sender, lanes, claimant: randomUUID() }),
    holders: () => Lease.holders(this.work),
  };
  /** By claimant, its latest. */
  private readonly taken = new Map<string, Lease>();

  /** @param lease With one, this is the view of its holder. */
  private constructor(
    private readonly work: Connection,
    private readonly leasing: Connection,
    private readonly leaseMs: number,
    private readonly lease?: Lease,
  ) {
    this.name = work.name;
  }

  static async open(url: string, leaseMs = LEASE_MS): Promise<PostgresDatabase> {
    const connect = (connections: number, timeoutMs: number): Connection =>
      new Connection(url, { connections, timeoutMs: Math.max(timeoutMs, 0.8 * leaseMs), lockMs: leaseMs / 3 });
    // Leases have connections of their own, so that no long query keeps one from being renewed.
    const database = new PostgresDatabase(connect(4, WORK_TIMEOUT_MS), connect(2, LEASING_TIMEOUT_MS), leaseMs);
    try {
      await migrate(database.work);
      return database;
    } catch (error) {
      await database.close();
      throw error instanceof Interruption ? new StoreError(`${error.message} Check its URL, and that it runs.`) : error;
    }
  }

  async read<Row>(query: Sql): Promise<Row[]> {
    this.lease?.check();
    return this.work.read(query);
  }

  async write({ statements, lanes, veto }: Write): Promise<boolean> {
    const { lease } = this;
    lease?.check();
    try {
      await this.work.transact([
        must(IS_OUR_FORMAT, "format"),
        ...(lease ? [must(lease.fence, "lease")] : []),
        sql`SELECT FROM crosschain.lanes WHERE ${isAmong(sql`id`, lanes)} ORDER BY id FOR UPDATE`,
        ...(veto ? [must(sql`NOT EXISTS (${veto})`, "veto")] : []),
        ...statements,
      ]);
      return true;
    } catch (error) {
      if (!(error instanceof Unmet)) throw error;
      if (error.message === "veto") return false;
      if (error.message === "lease" && lease) throw lease.lost();
      throw new StoreError(`The relay store ${this.name} has gone back to format ${await versionOf(this.work)}.`);
    }
  }

  async close(): Promise<void> {
    if (this.lease) return this.lease.release();
    await Promise.all([...this.taken.values()].map((lease) => lease.release()));
    await Promise.all([this.work.close(), this.leasing.close()]);
  }

  private claim(claim: Claim): () => Promise<Database> {
    return async () => {
      const lease = await Lease.take(this.leasing, claim, this.leaseMs);
      this.taken.set(claim.claimant, lease);
      return new PostgresDatabase(this.work, this.leasing, this.leaseMs, lease);
    };
  }
}

function must(condition: Sql, what: "format" | "lease" | "veto"): Sql {
  return sql`SELECT crosschain.must(${condition}, ${what})`;
}
