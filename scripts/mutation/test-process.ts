/** Keeps a worker running, and replaces one that hangs or has grown too large. */
import { type ChildProcess, fork } from "node:child_process";
import { join } from "node:path";

export interface Test {
  readonly file: string;
  readonly title: string;
}

export interface Order extends Test {
  readonly mutant: number;
  /** Whether it starts on a new chain, without the fixtures of the tests before it. */
  readonly isFresh: boolean;
}

export interface Outcome {
  readonly failure?: string;
  readonly ms: number;
  /** In a survey, the mutants that the test has hit, and those that its fixtures had before. */
  readonly hits: readonly number[];
  readonly inherited: readonly number[];
}

export interface Reply {
  readonly value: Outcome | string[];
  readonly bytes: number;
}

export const TIMED_OUT = "timed out";

const LOADING_MS = 300_000;
const MAX_BYTES = 3e9;

export class TestProcess {
  #worker?: ChildProcess;
  #loaded = new Set<string>();
  /** The mutant and the file that the worker's chain has served so far. */
  #chain?: string;

  constructor(private readonly scratch: string) {}

  async titlesOf(file: string): Promise<string[]> {
    const reply = await this.#ask(file, LOADING_MS);
    if (!reply) throw new Error(`${file} does not load.`);
    this.#loaded.add(file);
    return reply.value as string[];
  }

  /** Tests of one file share their fixtures for as long as they pass. A failure counts only on a new chain. */
  async run({ file, title }: Test, mutant: number, timeoutMs: number): Promise<Outcome> {
    if (!this.#loaded.has(file)) await this.titlesOf(file);
    const chain = `${mutant} ${file}`;
    const isFresh = this.#chain !== chain;
    const reply = await this.#ask({ file, title, mutant, isFresh }, timeoutMs);
    const outcome = (reply?.value ?? { failure: TIMED_OUT, ms: timeoutMs, hits: [], inherited: [] }) as Outcome;
    this.#chain = outcome.failure === undefined ? chain : undefined;
    if (!reply || reply.bytes > MAX_BYTES) this.stop();
    return outcome.failure === undefined || isFresh ? outcome : this.run({ file, title }, mutant, timeoutMs);
  }

  stop(): void {
    this.#worker?.removeAllListeners().kill("SIGKILL");
    this.#worker = this.#chain = undefined;
    this.#loaded.clear();
  }

  /** @returns Undefined if the time runs out. */
  #ask(message: Order | string, timeoutMs: number): Promise<Reply | undefined> {
    const worker = (this.#worker ??= fork(join(__dirname, "worker.ts"), {
      cwd: this.scratch,
      execArgv: ["--require", "ts-node/register/transpile-only"],
      env: { ...process.env, HARDHAT_CONFIG: undefined, HARDHAT_NETWORK: undefined },
      stdio: ["ignore", "ignore", "inherit", "ipc"],
    }));
    let timer: NodeJS.Timeout;
    return new Promise<Reply | undefined>((resolve, reject) => {
      timer = setTimeout(resolve, timeoutMs, undefined);
      worker.once("message", resolve).once("exit", (code, signal) => {
        reject(new Error(`The tests' process ended with ${code ?? signal} during ${JSON.stringify(message)}.`));
      });
      worker.send(message);
    }).finally(() => {
      clearTimeout(timer);
      worker.removeAllListeners("exit");
    });
  }
}
