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
  /** In a survey, the mutants that the test has hit, and those that its fixtures did, whenever they were made. */
  readonly hits: readonly number[];
  readonly inFixtures: readonly number[];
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
  #chain?: string;

  constructor(private readonly scratch: string) {}

  async titlesOf(file: string): Promise<string[]> {
    const reply = await this.#ask(file, LOADING_MS);
    if (!reply) throw new Error(`${file} does not load.`);
    this.#loaded.add(file);
    return reply.value as string[];
  }

  /** @param chain Tests in a row that give the same name share a chain, and so their fixtures. */
  async run({ file, title }: Test, mutant: number, timeoutMs: number, chain?: string): Promise<Outcome> {
    if (!this.#loaded.has(file)) await this.titlesOf(file);
    const isFresh = chain === undefined || chain !== this.#chain;
    this.#chain = chain;
    const reply = await this.#ask({ file, title, mutant, isFresh }, timeoutMs);
    if (!reply || reply.bytes > MAX_BYTES) this.stop();
    return (reply?.value ?? { failure: TIMED_OUT, ms: timeoutMs, hits: [], inFixtures: [] }) as Outcome;
  }

  /** The next test starts on a new chain. */
  leaveChain(): void {
    this.#chain = undefined;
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
