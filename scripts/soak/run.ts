import { appendFileSync } from "node:fs";
import { setMaxListeners } from "node:events";
import { setTimeout } from "node:timers/promises";

/** Only what has hung takes this long, even on a busy machine. */
const LIMIT_MS = 300_000;
const POLL_MS = 100;

/** What the parts of one soak share: its log, its end, and what must be stopped then. */
export class Run {
  private readonly startedAt = Date.now();
  private readonly ended = new AbortController();
  private readonly stoppers: (() => unknown)[] = [];

  /** @param logPath Gets the workers' lines, their broadcasts, the blocks and the faults, in the order of time. */
  constructor(readonly logPath: string) {
    setMaxListeners(0, this.ended.signal);
  }

  get seconds(): number {
    return (Date.now() - this.startedAt) / 1000;
  }

  log(who: string, line: string): void {
    if (!this.ended.signal.aborted) appendFileSync(this.logPath, `${this.seconds.toFixed(3)} ${who}: ${line}\n`);
  }

  /** Has every wait fail with `error`. */
  readonly fail = (error: unknown): void => this.ended.abort(error);

  async sleep(ms: number): Promise<void> {
    const { signal } = this.ended;
    await setTimeout(ms, undefined, { signal }).catch(() => signal.throwIfAborted());
  }

  /** Polls until `probe` gives something truthy. */
  async until<T>(what: string, probe: () => T | Promise<T>, pollMs = POLL_MS): Promise<NonNullable<T>> {
    for (const deadline = Date.now() + LIMIT_MS; Date.now() < deadline; await this.sleep(pollMs)) {
      const value = await probe();
      if (value) return value;
    }
    throw new Error(`Gave up after ${LIMIT_MS / 1000} s of waiting for ${what}.`);
  }

  /** Does `action` again and again, with pauses between, until the run ends. */
  repeat(pauseMs: number, action: () => Promise<unknown>): void {
    const loop = async (): Promise<never> => {
      for (;;) await this.sleep(pauseMs).then(action);
    };
    loop().catch(this.fail);
  }

  atEnd(stop: () => unknown): void {
    this.stoppers.unshift(stop);
  }

  /** Stops everything, the newest first. One that fails keeps no other running. */
  async end(): Promise<void> {
    this.fail(new Error("The soak has ended."));
    for (const stop of this.stoppers.splice(0)) await Promise.resolve().then(stop).catch(console.error);
  }
}
