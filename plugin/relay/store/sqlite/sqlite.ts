import Database from "libsql";
import type { Param } from "../sql";

/** A thin wrapper that keeps callers away from libsql's sharp edges: a boolean or a lone Buffer aborts the process. */
export class Sqlite {
  private readonly database: Database.Database;
  private readonly statements = new Map<string, Database.Statement>();
  private isClosed = false;

  constructor(path: string) {
    this.database = new Database(path);
  }

  exec(sql: string): void {
    this.checkOpen();
    this.database.exec(sql);
  }

  run(sql: string, ...params: Param[]): void {
    this.prepared(sql).run(params.map(bindable));
  }

  /** A BLOB comes back as an ArrayBuffer. */
  all<Row>(sql: string, ...params: Param[]): Row[] {
    return this.prepared(sql).all(params.map(bindable)) as Row[];
  }

  transaction<T>(body: () => T): T {
    this.exec("BEGIN IMMEDIATE");
    try {
      const result = body();
      this.exec("COMMIT");
      return result;
    } catch (error) {
      // After some errors, such as a full disk, SQLite has already rolled back.
      if (this.database.inTransaction) this.exec("ROLLBACK");
      throw error;
    }
  }

  close(): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.statements.clear();
    this.database.close();
  }

  private prepared(sql: string): Database.Statement {
    this.checkOpen();
    const statement = this.statements.get(sql) ?? this.database.prepare(sql);
    this.statements.set(sql, statement);
    return statement;
  }

  private checkOpen(): void {
    if (this.isClosed) throw new Error("it has been closed");
  }
}

function bindable(param: Param): Param {
  return param instanceof Uint8Array ? Buffer.from(param.buffer, param.byteOffset, param.length) : param;
}
