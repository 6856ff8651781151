import type { Sql } from "./sql";
import type { Leases } from "./store";

export interface Write {
  readonly statements: readonly Sql[];
  /** The lanes that they touch. Writes to one lane take turns. */
  readonly lanes: readonly string[];
  /** If this query finds a row, nothing is written. */
  readonly veto?: Sql;
}

/** What a store needs of SQLite or PostgreSQL. Every failure is a `StoreError`. */
export interface Database {
  /** For people. It has no secret in it. */
  readonly name: string;
  readonly leases?: Leases<Database>;
  read<Row>(query: Sql): Promise<Row[]>;
  /** Durably, and all or nothing. Returns false after a veto. */
  write(write: Write): Promise<boolean>;
  close(): Promise<void>;
}
