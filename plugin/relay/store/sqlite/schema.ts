import { CrosschainError, printable } from "../../../errors";
import { storeFault, tooNew } from "../store-errors";
import { isInUse } from "./lock";
import type { Sqlite } from "./sqlite";

/** "XCHN": marks the file as ours. */
const APPLICATION_ID = 0x5843484e;

/** Entry n takes a store from version n to n + 1. A released entry never changes. */
const MIGRATIONS: readonly string[] = [
  `CREATE TABLE items (
     lane TEXT NOT NULL,
     id TEXT NOT NULL,
     block INTEGER NOT NULL,
     block_hash TEXT NOT NULL,
     position INTEGER NOT NULL,
     tx_hash TEXT NOT NULL,
     found_at INTEGER NOT NULL,
     settled_at INTEGER,
     outcome TEXT,
     attempts INTEGER NOT NULL,
     retry_at INTEGER NOT NULL,
     hold TEXT,
     detail TEXT,
     data BLOB NOT NULL,
     PRIMARY KEY (lane, id)
   );
   CREATE INDEX items_in_order ON items (lane, block, position);
   CREATE INDEX items_queued ON items (lane, block, position) WHERE settled_at IS NULL;
   CREATE INDEX items_of_transaction ON items (lane, tx_hash);
   CREATE INDEX items_failed ON items (lane, block, position) WHERE outcome = 'failed';

   CREATE TABLE lanes (
     id TEXT PRIMARY KEY,
     name TEXT NOT NULL,
     is_ordered INTEGER NOT NULL,
     is_current INTEGER NOT NULL,
     labels TEXT NOT NULL, -- a JSON object
     start_setting TEXT,
     start_block INTEGER,
     report TEXT -- JSON
   );

   CREATE TABLE skips (
     lane TEXT NOT NULL,
     id TEXT NOT NULL,
     asked_by TEXT NOT NULL,
     PRIMARY KEY (lane, id, asked_by)
   );

   CREATE TABLE checkpoints (
     lane TEXT NOT NULL,
     side TEXT NOT NULL,
     number INTEGER NOT NULL,
     hash TEXT NOT NULL,
     PRIMARY KEY (lane, side, number)
   );

   CREATE TABLE transactions (
     sender TEXT NOT NULL,
     nonce INTEGER NOT NULL,
     lane TEXT,
     items TEXT NOT NULL, -- a JSON array of ids
     is_last INTEGER NOT NULL,
     is_cancelled INTEGER NOT NULL,
     hashes TEXT NOT NULL, -- a JSON array
     raw TEXT NOT NULL,
     PRIMARY KEY (sender, nonce)
   );`,

  // What was settled before counts as settled now, so that it is not pruned too early.
  `ALTER TABLE items ADD COLUMN finished_at INTEGER;
   UPDATE items SET finished_at = unixepoch() * 1000 WHERE settled_at IS NOT NULL;
   ALTER TABLE items ADD COLUMN checksum INTEGER;
   ALTER TABLE transactions ADD COLUMN checksum INTEGER;
   ALTER TABLE lanes ADD COLUMN sender TEXT;`,
];

/**
 * Brings an empty or older database up to date. Refuses anything else before it writes a byte.
 * @param isOwner Whether a relay is to run on it. It is then checked for damage, which means reading all of it.
 */
export function migrate(sqlite: Sqlite, path: string, isOwner: boolean): void {
  sqlite.exec("PRAGMA busy_timeout = 5000");
  const version = versionOf(sqlite, path);
  if (isOwner) checkIntegrity(sqlite, path);
  sqlite.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL");
  if (version === MIGRATIONS.length) return;
  if (!isOwner && version > 0 && isInUse(path))
    throw new CrosschainError(`A relay of an earlier release is running on the store ${path}. Restart it first.`);
  sqlite.transaction(() => {
    // Another process may have been first.
    for (const migration of MIGRATIONS.slice(versionOf(sqlite, path))) sqlite.exec(migration);
    sqlite.exec(`PRAGMA application_id = ${APPLICATION_ID}; PRAGMA user_version = ${MIGRATIONS.length}`);
  });
}

function versionOf(sqlite: Sqlite, path: string): number {
  const number = (sql: string): number => sqlite.all<{ n: number }>(sql)[0]?.n ?? 0;
  const version = number("SELECT user_version AS n FROM pragma_user_version");
  const isOurs = number("SELECT application_id AS n FROM pragma_application_id") === APPLICATION_ID;
  if (!isOurs && (version !== 0 || number("SELECT count(*) AS n FROM sqlite_schema") > 0)) {
    throw new CrosschainError(`${path} is another program's database, not a relay store. Choose another path.`);
  }
  if (version > MIGRATIONS.length) throw tooNew(path, version, MIGRATIONS.length);
  return version;
}

/** The full check, since a message that an index lacks would never be delivered. */
function checkIntegrity(sqlite: Sqlite, path: string): void {
  const [{ finding = "" } = {}] = sqlite.all<{ finding?: string }>(
    "SELECT integrity_check AS finding FROM pragma_integrity_check(1)",
  );
  if (finding !== "ok") throw storeFault("damaged", path, printable(finding.replace(/^\*.*\n/, "")));
}
