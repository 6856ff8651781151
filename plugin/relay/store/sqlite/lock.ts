/**
 * One relay at a time uses a file. Its lock is an open transaction on an empty database beside the store. The system
 * frees that however the process ends, so none is ever stale, and the store itself stays readable to others.
 */
import { existsSync, realpathSync } from "node:fs";
import { messageOf } from "../../../errors";
import { StoreError } from "../store-errors";
import { Sqlite } from "./sqlite";

export function takeLock(path: string): Sqlite {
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

function isLocked(error: unknown): boolean {
  return /locked|busy/i.test(messageOf(error));
}
