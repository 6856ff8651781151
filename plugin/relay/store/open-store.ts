import { resolve } from "node:path";
import { PostgresDatabase } from "./postgres/database";
import { SqlStore } from "./sql-store";
import { SqliteDatabase } from "./sqlite/database";
import type { Store } from "./store";

/**
 * Opens or creates a store: a SQLite file for this relay alone, or with a `postgres://` URL a database that workers
 * share. Without either, the store is in memory.
 */
export async function openStore(location?: string): Promise<Store> {
  if (location === undefined) return new SqlStore(SqliteDatabase.inMemory());
  if (!isDatabaseUrl(location)) return new SqlStore(SqliteDatabase.own(resolve(location)));
  return new SqlStore(await PostgresDatabase.open(location));
}

/** Opens a store that exists, beside whichever relays may be running on it. */
export async function visitStore(location: string): Promise<Store> {
  return isDatabaseUrl(location) ? openStore(location) : new SqlStore(SqliteDatabase.visit(location));
}

export function isDatabaseUrl(location: string): boolean {
  return /^postgres(ql)?:\/\//i.test(location);
}
