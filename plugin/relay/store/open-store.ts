import { existsSync, mkdirSync, realpathSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { CrosschainError, messageOf } from "../../errors";
import { migrate } from "./schema";
import { Sqlite } from "./sqlite";
import { SqliteStore, StoreError } from "./sqlite-store";
import type { Store } from "./store";

/** Opens or creates the SQLite store at `path`, for this relay alone. Without a path, the store is in memory. */
export function openStore(path?: string): Promise<Store> {
  return Promise.resolve().then(() => (path === undefined ? open(":memory:") : openFile(resolve(path))));
}

/** Opens a store that exists, beside whichever relay may be running on it. */
export function visitStore(path: string): Store {
  try {
    return open(realpathSync(path));
  } catch (error) {
    throw error instanceof CrosschainError
      ? error
      : new StoreError(`Cannot open the relay store ${path}: ${messageOf(error)}.`);
  }
}

/** Whether a relay is running on the store at `path`. */
export function isInUse(path: string): boolean {
  const lockPath = existsSync(path) && `${realpathSync(path)}.lock`;
  if (!lockPath || !existsSync(lockPath)) return false;
  const lock = new Sqlite(lockPath);
  try {
    lock.exec("SELECT count(*) FROM sqlite_schema");
    return false;
  } catch (error) {
    if (isLocked(error)) return true;
    throw new StoreError(`Cannot read ${lockPath}: ${messageOf(error)}.`);
  } finally {
    lock.close();
  }
}

function openFile(path: string): Store {
  let lock: Sqlite | undefined;
  try {
    mkdirSync(dirname(path), { recursive: true });
    lock = takeLock(existsSync(path) ? realpathSync(path) : path);
    return open(path, lock);
  } catch (error) {
    lock?.close();
    if (error instanceof CrosschainError) throw error;
    throw new StoreError(
      `Cannot open the relay store ${path}: ${messageOf(error)}. Choose another path, or move the file away: ` +
        "the relay rebuilds its store from the chains.",
    );
  }
}

function open(path: string, lock?: Sqlite): Store {
  const sqlite = new Sqlite(path);
  try {
    migrate(sqlite, path);
  } catch (error) {
    sqlite.close();
    throw error;
  }
  return new SqliteStore(sqlite, path, lock);
}

/**
 * An open transaction on an empty database beside the store. The system frees its lock however the process ends, so
 * none is ever stale, and the store itself stays readable to others.
 */
function takeLock(path: string): Sqlite {
  const lock = new Sqlite(`${path}.lock`);
  try {
    // The wait is for `isInUse`, which takes the lock for an instant.
    lock.exec("PRAGMA busy_timeout = 250; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE");
    return lock;
  } catch (error) {
    lock.close();
    if (!isLocked(error)) throw error;
    throw new StoreError(`Another relay is already running on the store ${path}. Stop it, or give this one its own.`);
  }
}

function isLocked(error: unknown): boolean {
  return /locked|busy/i.test(messageOf(error));
}
