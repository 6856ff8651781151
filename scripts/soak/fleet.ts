import type { ChildProcess } from "node:child_process";
import { createInterface } from "node:readline";
import type { Project } from "../../test/support/project";
import type { Run } from "./run";
import { type ChainName, CONFIRMATIONS, type FleetName } from "./schedule";
import { RELAY_KEYS } from "./stage";
import { MAX_TX_BYTES } from "./traffic";

/** In proportion to a block a second. */
const SETTINGS = {
  confirmations: CONFIRMATIONS,
  pollIntervalMs: 500,
  requestTimeoutMs: 6000,
  bumpAfterMs: 4000,
  lagMs: 3000,
  maxTxBytes: MAX_TX_BYTES,
  maxFeeGwei: 10_000,
};

/** No fault lasts for as many starts, so a worker that fails more often in a row never will start. */
const MAX_FAILED_STARTS = 20;

interface Task {
  readonly command: readonly string[];
  readonly key: string;
  /** A CCIP profile has its own URLs. */
  readonly ends?: readonly [source: ChainName, dest: ChainName];
}

export const TASKS: Readonly<Record<FleetName, Task>> = {
  btp: { command: ["btp:relay"], key: RELAY_KEYS.btp },
  "ccip-to-alpha": { command: ["ccip:relay", "--profile", "alpha"], key: RELAY_KEYS.ccip, ends: ["beta", "alpha"] },
  "ccip-to-beta": { command: ["ccip:relay", "--profile", "beta"], key: RELAY_KEYS.ccip, ends: ["alpha", "beta"] },
  anchor: { command: ["anchor:relay", "--source", "besu", "--dest", "alpha"], key: RELAY_KEYS.anchor },
};

export interface Workplace {
  readonly project: Project;
  readonly proxyUrls: Readonly<Record<ChainName, string>>;
  /** Without it, a fleet is one worker on SQLite. */
  readonly databaseUrl?: string;
}

export interface Worker {
  /** Such as "btp.3" for the third that its fleet has started. */
  readonly name: string;
  readonly process: ChildProcess;
  /** Whether it has got as far as relaying or standing by. */
  isUp: boolean;
}

export interface LeaseChange {
  readonly worker: Worker;
  readonly lane: string;
  readonly isGain: boolean;
  readonly at: number;
}

/** The workers that run one command. Like a supervisor, it starts another for each that ends. */
export class Fleet {
  readonly workers = new Set<Worker>();
  readonly changes: LeaseChange[] = [];
  /** Workers that gave up while connecting, as they may when a node or the database does not answer. */
  failedStarts = 0;
  private readonly holders = new Map<string, Worker>();
  private failuresInARow = 0;
  private started = 0;
  private isDismissed = false;

  constructor(
    private readonly run: Run,
    readonly name: FleetName,
    private readonly workplace: Workplace,
  ) {
    run.atEnd(() => this.dismiss());
    for (let i = 0; i < this.size; i++) this.hire();
  }

  get size(): number {
    return this.workplace.databaseUrl === undefined ? 1 : 2;
  }

  get isComplete(): boolean {
    return [...this.workers].filter(({ isUp, process }) => isUp && !process.killed).length === this.size;
  }

  named(name: string): Worker | undefined {
    return [...this.workers].find((worker) => worker.name === name);
  }

  /** Those that it was the last to take over, and has not lost. */
  lanesOf(worker: Worker): string[] {
    return [...this.holders].flatMap(([lane, holder]) => (holder === worker ? lane : []));
  }

  kill({ process }: Worker): void {
    process.kill("SIGKILL");
  }

  /** Not through `ChildProcess.kill`, which would mark the worker as killed. */
  signal({ process: { pid } }: Worker, signal: "SIGSTOP" | "SIGCONT"): void {
    if (pid !== undefined) process.kill(pid, signal);
  }

  dismiss(): void {
    this.isDismissed = true;
    for (const worker of this.workers) this.kill(worker);
  }

  private hire(): void {
    const { run } = this;
    const name = `${this.name}.${++this.started}`;
    const { child, exit } = this.workplace.project.startWith(
      this.environmentOf(name),
      ...["--config", this.configOf(name), ...TASKS[this.name].command],
    );
    const worker = { name, process: child, isUp: false };
    this.workers.add(worker);
    for (const input of [child.stdout, child.stderr])
      if (input) createInterface({ input }).on("line", (line) => this.hear(worker, line));

    void exit.then(({ code, stderr }) => {
      this.workers.delete(worker);
      if (this.isDismissed) return;
      run.log(name, `ended with ${code ?? child.signalCode}`);
      this.failuresInARow = child.killed ? 0 : this.failuresInARow + 1;
      if (!child.killed && (worker.isUp || this.failuresInARow > MAX_FAILED_STARTS))
        return run.fail(new Error(`${name} has ended by itself: ${stderr.slice(-2000)}`));
      if (!child.killed) this.failedStarts++;
      this.hire();
    });
  }

  private hear(worker: Worker, line: string): void {
    this.run.log(worker.name, line);
    worker.isUp ||= (this.size > 1 ? /has taken over|stands by/ : /The store is/).test(line);
    const isGain = line.includes("has taken over");
    if (!isGain && !line.includes("has lost")) return;
    const [lane = ""] = line.split("  ");
    if (isGain) this.holders.set(lane, worker);
    else if (this.holders.get(lane) === worker) this.holders.delete(lane);
    this.changes.push({ worker, lane, isGain, at: Date.now() });
  }

  private configOf(worker: string): string {
    const { project, proxyUrls } = this.workplace;
    const each = (valueOf: (url: string) => object): object =>
      Object.fromEntries(Object.entries(proxyUrls).map(([chain, url]) => [chain, valueOf(url)]));
    const config = {
      networks: each((url) => ({ url: `${url}/${worker}`, accounts: [TASKS[this.name].key] })),
      crosschain: { networks: { ...each(() => SETTINGS), besu: { ...SETTINGS, confirmations: 0 } } },
    };
    return project.write(
      `${worker}.config.js`,
      `require("hardhat-crosschain");\nmodule.exports = ${JSON.stringify(config)};`,
    );
  }

  private environmentOf(worker: string): Record<string, string> {
    const { proxyUrls, databaseUrl } = this.workplace;
    const { key, ends } = TASKS[this.name];
    return {
      ...(databaseUrl && { CROSSCHAIN_DATABASE_URL: databaseUrl }),
      ...(ends && {
        PRIVATE_KEY: key,
        SOURCE_RPC_URL: `${proxyUrls[ends[0]]}/${worker}`,
        DEST_RPC_URL: `${proxyUrls[ends[1]]}/${worker}`,
      }),
    };
  }
}
