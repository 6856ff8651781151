import { accessSync, constants, existsSync, mkdirSync, realpathSync, statfsSync } from "node:fs";
import { dirname } from "node:path";
import { CrosschainError, messageOf, printable } from "../../../errors";
import type { Database, Write } from "../database";
import type { Param, Sql } from "../sql";
import { type StoreFault, storeFault, StoreError } from "../store-errors";
import { takeLock } from "./lock";
import { migrate } from "./schema";
import { Sqlite } from "./sqlite";

const IN_MEMORY = ":memory:";

/** Less than SQLite needs for the files beside a store. */
const NO_ROOM_BYTES = 64 * 1024;

export class SqliteDatabase implements Database {
  private constructor(
    readonly name: string,
    private readonly sqlite: Sqlite,
    private readonly lock?: Sqlite,
  ) {}

  static inMemory(): SqliteDatabase {
    return SqliteDatabase.at(IN_MEMORY);
  }

  /** Opens or creates a file, for one relay alone. */
  static own(path: string): SqliteDatabase {
    let lock: Sqlite | undefined;
    try {
      mkdirSync(dirname(path), { recursive: true });
      lock = takeLock(existsSync(path) ? realpathSync(path) : path);
      return SqliteDatabase.at(path, lock);
    } catch (error) {
      lock?.close();
      throw failureOf(path, error);
    }
  }

  /** Opens a file that exists, beside whichever relay may be running on it. */
  static visit(path: string): SqliteDatabase {
    try {
      return SqliteDatabase.at(realpathSync(path));
    } catch (error) {
      throw failureOf(path, error);
    }
  }

  private static at(path: string, lock?: Sqlite): SqliteDatabase {
    const sqlite = new Sqlite(path);
    try {
      migrate(sqlite, path, lock !== undefined);
    } catch (error) {
      sqlite.close();
      throw error;
    }
    return new SqliteDatabase(path, sqlite, lock);
  }

  read<Row>(query: Sql): Promise<Row[]> {
    return this.guarded(() => this.sqlite.all<Row>(...bound(query)));
  }

  write({ statements, veto }: Write): Promise<boolean> {
    const { sqlite } = this;
    return this.guarded(() =>
      sqlite.transaction(() => {
        if (veto && sqlite.all(...bound(veto)).length > 0) return false;
        for (const statement of statements) sqlite.run(...bound(statement));
        return true;
      }),
    );
  }

  close(): Promise<void> {
    return this.guarded(() => {
      try {
        // libsql leaves the log beside the file, and a copy of the file alone would lack what is in it.
        if (this.lock) this.sqlite.exec("PRAGMA wal_checkpoint(TRUNCATE)");
      } catch {
        // It is then still in the log, from which the next start takes it.
      }
      this.sqlite.close();
      this.lock?.close();
    });
  }

  private guarded<T>(action: () => T): Promise<T> {
    try {
      return Promise.resolve(action());
    } catch (error) {
      return Promise.reject(failureOf(this.name, error));
    }
  }
}

function bound(statement: Sql): [string, ...Param[]] {
  const params: Param[] = [];
  const text = statement.render("sqlite", (param) => `?${params.push(param)}`);
  return [text, ...params];
}

function failureOf(path: string, error: unknown): CrosschainError {
  if (error instanceof CrosschainError) return error;
  const cause = printable(messageOf(error).replace(/^ConnectionFailed\("(.*)"\)$/, "$1"));
  const kind = kindOf(path, cause);
  return kind ? storeFault(kind, path, cause) : new StoreError(`The relay store ${path} failed: ${cause}.`);
}

function kindOf(path: string, cause: string): StoreFault | undefined {
  if (/malformed|not a database|unsupported file format|no such (table|column|index)/.test(cause)) return "damaged";
  if (/disk is full|ENOSPC|EDQUOT/.test(cause)) return "full";
  if (/readonly|EROFS|EACCES|EPERM/.test(cause)) return "read-only";
  if (!/unable to open|I\/O error|ENOENT/i.test(cause) || path === IN_MEMORY) return undefined;

  // Those words stand for whatever goes wrong with the files beside a store, so the folder is asked.
  let folder = dirname(path);
  while (!existsSync(folder) && folder !== dirname(folder)) folder = dirname(folder);
  try {
    for (const file of [folder, path]) if (existsSync(file)) accessSync(file, constants.W_OK);
    const { bavail, bsize } = statfsSync(folder);
    return bavail * bsize < NO_ROOM_BYTES ? "full" : undefined;
  } catch {
    return "read-only";
  }
}
