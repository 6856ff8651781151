import { toHex } from "../../plugin/codecs/bytes";

const PROGRESS_INTERVAL_MS = 1000;
const STOP_SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** Where a task's output goes, and where the wish to stop comes from. With `--json`, stdout holds one value alone. */
export class Terminal {
  /** The task's result as plain JSON data, once it has one. */
  value: unknown;

  private lastProgressAt = Date.now();
  private readonly stopper = new AbortController();

  constructor(private readonly isJson: boolean) {
    for (const stream of [process.stdout, process.stderr])
      stream.off("error", ignoreClosedPipe).on("error", ignoreClosedPipe);
  }

  readonly log = (line: string): void => {
    (this.isJson ? process.stderr : process.stdout).write(`${line}\n`);
  };

  readonly warn = (line: string): void => {
    // Requests that a stop has cut short are not worth a word.
    if (!this.stopper.signal.aborted) process.stderr.write(`${line}\n`);
  };

  readonly progress = (line: string): void => {
    if (Date.now() - this.lastProgressAt < PROGRESS_INTERVAL_MS) return;
    this.lastProgressAt = Date.now();
    process.stderr.write(`${line}\n`);
  };

  /** Prints `value` with `--json`, and otherwise `text`, or the value again if there is none. */
  result(value: unknown, text?: string): void {
    const json = toJson(value);
    this.value = JSON.parse(json);
    process.stdout.write(`${this.isJson || text === undefined ? json : text}\n`);
  }

  /** With `--json`, a task that fails before it has a result still prints a value. */
  failure(message: string): void {
    if (this.isJson && this.value === undefined) this.result({ error: message });
  }

  /** Aborts on the first SIGINT or SIGTERM. Later ones are ignored, since npx passes on what the shell has sent too. */
  stopSignal(): AbortSignal {
    for (const name of STOP_SIGNALS) process.off(name, this.stop).on(name, this.stop);
    return this.stopper.signal;
  }

  /** Waits until all is written, because Hardhat exits without waiting for a pipe. */
  async close(): Promise<void> {
    await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
    for (const name of STOP_SIGNALS) process.off(name, this.stop);
  }

  private readonly stop = (): void => this.stopper.abort();
}

/** A reader such as `head` may leave early. */
function ignoreClosedPipe(error: NodeJS.ErrnoException): void {
  if (error.code !== "EPIPE") throw error;
}

/** Integers that may pass 2^53 become decimal strings and bytes become hex. Invisible characters are escaped. */
function toJson(value: unknown): string {
  const plain = (_: string, it: unknown): unknown =>
    typeof it === "bigint" ? it.toString() : it instanceof Uint8Array ? toHex(it) : it;
  const escaped = (text: string): string =>
    text.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return JSON.stringify(value, plain, 2).replace(/(?!\n)[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, escaped);
}
