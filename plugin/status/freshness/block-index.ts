/** A chain's blocks in SQLite, with running totals, so that no question takes longer as it grows. */
import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import { CrosschainError, messageOf } from "../../errors";
import { Sqlite } from "../../relay/store/sqlite/sqlite";
import { type Block, mayFollow } from "./blocks";

/** "XIDX": marks the file as ours. */
const APPLICATION_ID = 0x58494458;
const FORMAT = 1;

const SCHEMA = `
  CREATE TABLE chain (identity TEXT NOT NULL);
  CREATE TABLE blocks (
    number INTEGER PRIMARY KEY,
    hash TEXT NOT NULL,
    timestamp INTEGER NOT NULL,
    lastTransaction TEXT,
    -- These four are sums over the index, up to and with this block.
    transactions INTEGER NOT NULL,
    addresses INTEGER NOT NULL,
    gasUsed REAL NOT NULL,
    gasLimit REAL NOT NULL
  );
  CREATE INDEX blocks_by_time ON blocks (timestamp);
  CREATE INDEX blocks_non_empty ON blocks (number) WHERE lastTransaction IS NOT NULL;
  CREATE TABLE addresses (address TEXT PRIMARY KEY, block INTEGER NOT NULL) WITHOUT ROWID;
  CREATE INDEX addresses_by_block ON addresses (block);
  PRAGMA application_id = ${APPLICATION_ID};
  PRAGMA user_version = ${FORMAT};`;

export interface IndexedBlock extends Record<
  "number" | "timestamp" | "transactions" | "addresses" | "gasUsed" | "gasLimit",
  number
> {
  readonly hash: string;
  readonly lastTransaction: string | null;
}

export class BlockIndex {
  private constructor(private readonly sqlite: Sqlite) {}

  /** Without a path, it is in memory. A file that is something else is left as it is. */
  static open(path = ":memory:"): BlockIndex {
    let sqlite: Sqlite | undefined;
    try {
      if (path !== ":memory:") mkdirSync(dirname(path), { recursive: true });
      prepare((sqlite = new Sqlite(path)), path);
      return new BlockIndex(sqlite);
    } catch (error) {
      sqlite?.close();
      if (error instanceof CrosschainError) throw error;
      throw new CrosschainError(
        `Cannot open the index ${path}: ${messageOf(error)}. Choose another path, or move the file away: the index is rebuilt from the chain.`,
      );
    }
  }

  get identity(): string | undefined {
    return this.sqlite.all<{ identity: string }>("SELECT identity FROM chain")[0]?.identity;
  }

  /** Empties it, for this chain. */
  reset(identity: string): void {
    this.sqlite.transaction(() => {
      this.sqlite.exec("DELETE FROM chain; DELETE FROM blocks; DELETE FROM addresses");
      this.sqlite.run("INSERT INTO chain VALUES (?)", identity);
    });
  }

  first(): IndexedBlock | undefined {
    return this.one("ORDER BY number");
  }

  tip(): IndexedBlock | undefined {
    return this.one("ORDER BY number DESC");
  }

  at(number: number): IndexedBlock | undefined {
    return this.one("WHERE number = ?", number);
  }

  latestNonEmpty(): IndexedBlock | undefined {
    return this.one("INDEXED BY blocks_non_empty WHERE lastTransaction IS NOT NULL ORDER BY number DESC");
  }

  lastBefore(timestamp: number): IndexedBlock | undefined {
    return this.one("WHERE timestamp < ? ORDER BY timestamp DESC, number DESC", timestamp);
  }

  /** Takes those of `blocks` that follow on from the tip, and gives how many they are. */
  append(blocks: readonly Block[]): number {
    const { sqlite } = this;
    return sqlite.transaction(() => {
      let last = this.tip();
      for (const [i, { number, hash, parentHash, timestamp, transactions, gasUsed, gasLimit }] of blocks.entries()) {
        if (last && (last.number !== number - 1 || !mayFollow({ parentHash }, last))) return i;
        const accounts = JSON.stringify(transactions.flatMap(({ from, to }) => [from ?? [], to ?? []].flat()));
        const added =
          transactions.length === 0
            ? []
            : sqlite.all(
                "INSERT OR IGNORE INTO addresses SELECT value, ? FROM json_each(?) RETURNING block",
                number,
                accounts,
              );
        last = {
          ...{ number, hash, timestamp, lastTransaction: transactions.at(-1)?.hash ?? null },
          transactions: (last?.transactions ?? 0) + transactions.length,
          addresses: (last?.addresses ?? 0) + added.length,
          gasUsed: (last?.gasUsed ?? 0) + gasUsed,
          gasLimit: (last?.gasLimit ?? 0) + gasLimit,
        };
        sqlite.run(
          "INSERT INTO blocks VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
          number,
          hash,
          timestamp,
          last.lastTransaction,
          last.transactions,
          last.addresses,
          last.gasUsed,
          last.gasLimit,
        );
      }
      return blocks.length;
    });
  }

  dropAfter(number: number): void {
    this.sqlite.transaction(() => {
      this.sqlite.run("DELETE FROM blocks WHERE number > ?", number);
      this.sqlite.run("DELETE FROM addresses WHERE block > ?", number);
    });
  }

  dropBefore(number: number): void {
    this.sqlite.run("DELETE FROM blocks WHERE number < ?", number);
  }

  close(): void {
    this.sqlite.close();
  }

  private one(rest: string, ...params: number[]): IndexedBlock | undefined {
    return this.sqlite.all<IndexedBlock>(`SELECT * FROM blocks ${rest} LIMIT 1`, ...params)[0];
  }
}

function prepare(sqlite: Sqlite, path: string): void {
  sqlite.exec("PRAGMA busy_timeout = 5000");
  const number = (sql: string): number => sqlite.all<{ n: number }>(sql)[0]?.n ?? 0;
  const isEmpty = number("SELECT count(*) AS n FROM sqlite_schema") === 0;
  if (!isEmpty && number("SELECT application_id AS n FROM pragma_application_id") !== APPLICATION_ID)
    throw new CrosschainError(`${path} is another database, not a block index. Choose another path.`);
  if (number("SELECT user_version AS n FROM pragma_user_version") > FORMAT)
    throw new CrosschainError(
      `The index ${path} is of a newer format than ${FORMAT}. Upgrade hardhat-crosschain, or choose another path.`,
    );
  // A power cut may cost the last blocks, which are read again.
  sqlite.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL");
  if (isEmpty) sqlite.transaction(() => sqlite.exec(SCHEMA));
}
