import type pg from "pg";
import { percentDecoded, publicHost } from "../../../chains/rpc/url-secrets";
import { databaseUrl } from "../../../config/variables";
import { messageOf, printable } from "../../../errors";
import { type Param, type Sql, sql } from "../sql";
import { Interruption, type StoreFault, storeFault, StoreError } from "../store-errors";

/** Raised by `crosschain.must`, with the name of what did not hold. */
export class Unmet extends StoreError {}

const UNMET = "XC000";
const MISHAPS: Readonly<Record<string, StoreFault>> = {
  "53100": "full",
  "25006": "read-only",
  XX001: "damaged",
  XX002: "damaged",
  "42P01": "damaged",
  "42703": "damaged",
};
/** Of a lost connection, a conflict, a server that is short of room, a wait that ran out, and a stop or start. */
const PASSING = /^(08|40|53[23]|55P03|57)/;

const CONNECT_TIMEOUT_MS = 10_000;
const BIGINT = 20;

export interface Limits {
  readonly connections: number;
  /** After this long without an answer, the connection is taken for dead. */
  readonly timeoutMs: number;
  /** The longest wait for a lock. A write that waits holds its lease, and so keeps a successor waiting too. */
  readonly lockMs: number;
}

/** Connections to one database. They keep no state, and every failure is a `StoreError` that is free of secrets. */
export class Connection {
  readonly name: string;
  private readonly driver = loadDriver();
  private readonly pool: pg.Pool;
  private readonly passwords: string[];
  private readonly preamble: Sql;

  constructor(text: string, { connections, timeoutMs, lockMs }: Limits) {
    if (!databaseUrl.parse(text)) throw new StoreError(`The URL of a relay store must be ${databaseUrl.expected}.`);
    const url = new URL(text);
    this.name = `postgres://${publicHost(url)}${url.pathname}`;
    this.passwords = [url.password, percentDecoded(url.password), url.searchParams.get("password") ?? ""].filter(
      Boolean,
    );
    // Whatever the server's defaults: each statement sees what was committed while it waited, a commit is on disk, and
    // the server gives up before the client does.
    this.preamble = sql`SET TRANSACTION ISOLATION LEVEL READ COMMITTED;
      SELECT set_config('lock_timeout', ${Math.ceil(lockMs)}, true),
        set_config('statement_timeout', ${Math.ceil(0.8 * timeoutMs)}, true),
        CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', true) END`;
    const types = new this.driver.TypeOverrides();
    types.setTypeParser(BIGINT, Number);
    this.pool = new this.driver.Pool({
      connectionString: text,
      fallback_application_name: "hardhat-crosschain",
      max: connections,
      connectionTimeoutMillis: Math.min(timeoutMs, CONNECT_TIMEOUT_MS),
      query_timeout: timeoutMs,
      keepAlive: true,
      allowExitOnIdle: true,
      types,
    });
    // An idle connection that breaks is dropped, and the next query makes another.
    this.pool.on("error", () => undefined);
  }

  read<Row>(query: Sql): Promise<Row[]> {
    return this.transact([query]);
  }

  /**
   * Runs one transaction, and gives the rows of its last statement.
   *
   * It all goes in one message, which the server reads whole before it begins. So a worker that freezes at any moment
   * holds no lock that its successor would wait for. Such a message has no parameters, so the driver quotes the values.
   */
  async transact<Row>(statements: readonly Sql[]): Promise<Row[]> {
    const text = [this.preamble, ...statements]
      .map((it) => it.render("postgres", (param) => this.literalOf(param)))
      .join(";\n");
    try {
      const results: pg.QueryResult | pg.QueryResult[] = await this.pool.query(text);
      return ([results].flat().at(-1)?.rows ?? []) as Row[];
    } catch (error) {
      throw this.failureOf(error);
    }
  }

  async close(): Promise<void> {
    if (!this.pool.ending) await this.pool.end();
  }

  private literalOf(param: Param): string {
    if (param === null) return "NULL";
    if (param instanceof Uint8Array) return `decode('${Buffer.from(param).toString("hex")}', 'hex')`;
    const text = String(param);
    if (text.includes("\0")) throw new StoreError(`The relay store ${this.name} cannot keep text with a NUL in it.`);
    return this.driver.escapeLiteral(text);
  }

  private failureOf(error: unknown): StoreError {
    const code = (error as { code?: string }).code ?? "";
    const cause = printable(this.passwords.reduce((text, it) => text.replaceAll(it, "***"), messageOf(error) || code));
    if (code === UNMET) return new Unmet(messageOf(error));
    if (this.pool.ending) return new StoreError(`The relay store ${this.name} failed: it has been closed.`);
    if (!(error instanceof this.driver.DatabaseError) || PASSING.test(code))
      return new Interruption(`The relay store ${this.name} does not answer: ${cause}.`);
    const kind = MISHAPS[code];
    return kind ? storeFault(kind, this.name, cause) : new StoreError(`The relay store ${this.name} failed: ${cause}.`);
  }
}

function loadDriver(): typeof pg {
  try {
    require.resolve("pg");
  } catch {
    throw new StoreError("A store in PostgreSQL needs its driver. Run `npm install pg`.");
  }
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  return require("pg") as typeof pg;
}
