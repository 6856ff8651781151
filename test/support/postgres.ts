import { execFile, execFileSync } from "node:child_process";
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { Client } from "pg";
import { deadUrl } from "./server";

export const PASSWORD = "SECRET p@ss/word";

export interface Postgres {
  /** Of an empty database. */
  readonly url: string;
  /** Makes another, and gives its URL. */
  create(): Promise<string>;
  /** Ends the server as a crash would. */
  halt(): Promise<void>;
  resume(): Promise<void>;
  stop(): Promise<void>;
}

/** A PostgreSQL server of its own, on a free loopback port. Its programs are in `POSTGRES_BIN`, or where Debian puts them, or on the `PATH`. */
export async function startPostgres(): Promise<Postgres> {
  const folder = mkdtempSync(join(tmpdir(), "crosschain-postgres-"));
  const [data, passwordFile] = [join(folder, "data"), join(folder, "password")];
  writeFileSync(passwordFile, PASSWORD);
  // PostgreSQL refuses to run as root.
  const idOf = (flag: string): number => Number(execFileSync("id", [flag, "postgres"]));
  const user = process.getuid?.() === 0 ? { uid: idOf("-u"), gid: idOf("-g") } : undefined;
  if (user) for (const path of [folder, passwordFile]) chownSync(path, user.uid, user.gid);
  const options = { ...user, cwd: folder };
  const run = (name: string, ...args: string[]): Promise<unknown> =>
    promisify(execFile)(programOf(name), ["-D", data, ...args], options);

  const { port } = new URL(await deadUrl());
  const settings = `-c listen_addresses=127.0.0.1 -c port=${port} -c unix_socket_directories=''`;
  const resume = async (): Promise<void> =>
    void (await run("pg_ctl", "start", "-w", "-t", "300", "-l", join(folder, "log"), "-o", settings));
  const haltNow = (): void => {
    if (existsSync(join(data, "postmaster.pid")))
      execFileSync(programOf("pg_ctl"), ["-D", data, "stop", "-m", "immediate"], options);
  };
  const remove = (): void => {
    process.off("exit", remove);
    haltNow();
    rmSync(folder, { recursive: true, force: true });
  };
  process.setMaxListeners(0).once("exit", remove);
  await run("initdb", "-N", "-U", "relay", "-E", "UTF8", "--locale=C", "-A", "scram-sha-256", "--pwfile", passwordFile);
  await resume();

  const urlOf = (name: string): string => `postgres://relay:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}/${name}`;
  let count = 0;
  const create = async (): Promise<string> => {
    const name = `store${++count}`;
    await query(urlOf("postgres"), `CREATE DATABASE ${name}`);
    return urlOf(name);
  };
  return {
    url: await create(),
    create,
    halt: () => Promise.resolve().then(haltNow),
    resume,
    stop: () => Promise.resolve().then(remove),
  };
}

export async function query(url: string, text: string): Promise<Record<string, unknown>[]> {
  const client = new Client({ connectionString: url });
  await client.connect();
  try {
    return (await client.query<Record<string, unknown>>(text)).rows;
  } finally {
    await client.end();
  }
}

export function programOf(name: string): string {
  const debian = "/usr/lib/postgresql";
  const newest = existsSync(debian) ? Math.max(...readdirSync(debian).map(Number)) : undefined;
  return join(process.env.POSTGRES_BIN ?? (newest === undefined ? "" : join(debian, `${newest}`, "bin")), name);
}
