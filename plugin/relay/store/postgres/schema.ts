import { Sql, sql } from "../sql";
import { StoreError, tooNew } from "../store-errors";
import type { Connection } from "./connection";

/** "XCHN", as the key of a lock that migrations and new leases take in turn. */
export const TAKE_TURN = sql`SELECT pg_advisory_xact_lock(1480804430)`;

/** Entry n takes a store from version n to n + 1. A released entry never changes. */
const MIGRATIONS: readonly string[] = [
  `CREATE TABLE crosschain.format (version integer NOT NULL);
   INSERT INTO crosschain.format VALUES (0);

   CREATE FUNCTION crosschain.must(holds boolean, what text) RETURNS void LANGUAGE plpgsql AS $$
   BEGIN
     IF NOT holds THEN RAISE EXCEPTION USING ERRCODE = 'XC000', MESSAGE = what; END IF;
   END $$;

   CREATE TABLE crosschain.items (
     lane text COLLATE "C" NOT NULL,
     id text COLLATE "C" NOT NULL,
     block bigint NOT NULL,
     block_hash text NOT NULL,
     position bigint NOT NULL,
     tx_hash text COLLATE "C" NOT NULL,
     found_at double precision NOT NULL,
     settled_at bigint,
     finished_at double precision,
     outcome text,
     attempts integer NOT NULL,
     retry_at double precision NOT NULL,
     hold text,
     detail text,
     data bytea NOT NULL,
     checksum bigint NOT NULL,
     -- With the id first, no plan can mistake this index for a way to walk a lane.
     PRIMARY KEY (id, lane)
   );
   CREATE INDEX items_in_order ON crosschain.items (lane, block, position);
   CREATE INDEX items_queued ON crosschain.items (lane, block, position) WHERE settled_at IS NULL;
   CREATE INDEX items_of_transaction ON crosschain.items (tx_hash, lane);
   CREATE INDEX items_failed ON crosschain.items (lane, block, position) WHERE outcome = 'failed';

   CREATE TABLE crosschain.lanes (
     id text PRIMARY KEY,
     rowid bigint GENERATED ALWAYS AS IDENTITY,
     name text NOT NULL,
     is_ordered integer NOT NULL,
     is_current integer NOT NULL,
     labels text NOT NULL, -- a JSON object
     start_setting text,
     start_block bigint,
     report text, -- JSON
     sender text
   );

   CREATE TABLE crosschain.skips (
     lane text NOT NULL,
     id text COLLATE "C" NOT NULL,
     asked_by text NOT NULL,
     PRIMARY KEY (lane, id, asked_by)
   );

   CREATE TABLE crosschain.checkpoints (
     lane text NOT NULL,
     side text NOT NULL,
     number bigint NOT NULL,
     hash text NOT NULL,
     PRIMARY KEY (lane, side, number)
   );

   CREATE TABLE crosschain.transactions (
     sender text NOT NULL,
     nonce bigint NOT NULL,
     lane text,
     items text NOT NULL, -- a JSON array of ids
     is_last integer NOT NULL,
     is_cancelled integer NOT NULL,
     hashes text NOT NULL, -- a JSON array
     raw text NOT NULL,
     checksum bigint NOT NULL,
     PRIMARY KEY (sender, nonce)
   );

   CREATE TABLE crosschain.leases (
     sender text PRIMARY KEY,
     lanes text[] NOT NULL,
     token uuid NOT NULL UNIQUE,
     claimant uuid NOT NULL,
     worker text NOT NULL,
     expires_at timestamptz NOT NULL
   );`,
];

/** In each write, so that a worker stops when another has migrated the store beyond it. */
export const IS_OUR_FORMAT = sql`(SELECT version FROM crosschain.format FOR SHARE) = ${MIGRATIONS.length}`;

/** Brings the schema `crosschain` up to date, and touches nothing outside it. Workers may do so at the same moment. */
export async function migrate(connection: Connection): Promise<void> {
  const [{ encoding = "" } = {}] = await connection.read<{ encoding?: string }>(
    sql`SELECT getdatabaseencoding() AS encoding`,
  );
  // Any other would refuse some of the text that contracts give.
  if (!["UTF8", "SQL_ASCII"].includes(encoding))
    throw new StoreError(`The database ${connection.name} has the encoding ${encoding}. A relay store needs UTF8.`);
  const version = await versionOf(connection);
  if (version === MIGRATIONS.length) return;
  const [schema] = await connection.read(sql`SELECT 1 FROM pg_namespace WHERE nspname = 'crosschain'`);
  const first =
    version > 0
      ? [sql`SELECT crosschain.must((SELECT version FROM crosschain.format FOR UPDATE) = ${version}, 'format')`]
      : schema
        ? []
        : [sql`CREATE SCHEMA crosschain`];
  try {
    await connection.transact([
      ...[sql`SET LOCAL lock_timeout = 0`, TAKE_TURN, ...first],
      ...MIGRATIONS.slice(version).map((text) => new Sql([text])),
      sql`UPDATE crosschain.format SET version = ${MIGRATIONS.length}`,
    ]);
  } catch (error) {
    // Another worker may have been first.
    if ((await versionOf(connection)) !== MIGRATIONS.length) throw error;
  }
}

/** Throws unless this release can read the store, or make it. */
export async function versionOf(connection: Connection): Promise<number> {
  const tables = await connection.read<{ name: string }>(
    sql`SELECT tablename AS name FROM pg_tables WHERE schemaname = 'crosschain'`,
  );
  if (tables.length === 0) return 0;
  const [format] = tables.some(({ name }) => name === "format")
    ? await connection.read<{ version?: unknown }>(sql`SELECT * FROM crosschain.format`)
    : [];
  if (typeof format?.version !== "number")
    throw new StoreError(`The schema crosschain in ${connection.name} is another program's. Choose another database.`);
  if (format.version > MIGRATIONS.length) throw tooNew(connection.name, format.version, MIGRATIONS.length);
  return format.version;
}
