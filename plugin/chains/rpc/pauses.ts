import type { Clock } from "../../clock";
import type { Endpoint } from "./endpoint";
import { RpcError } from "./rpc-error";
import { endOf, type Wait } from "./wait";

/** A request fails rather than sleep for longer. */
const MAX_SLEEP_MS = 300_000;

/** Which of a chain's endpoints have asked not to be called, and until when. */
export class Pauses<E extends Endpoint> {
  private readonly ends = new Map<E, number>();
  private sleeping?: Promise<void>;

  constructor(
    private readonly endpoints: readonly E[],
    private readonly clock: Clock,
    private readonly signal: AbortSignal,
  ) {}

  add(endpoint: E, wait: Wait): void {
    this.ends.set(endpoint, Math.max(this.ends.get(endpoint) ?? 0, endOf(wait, this.clock.now())));
  }

  has(endpoint: E): boolean {
    const end = this.ends.get(endpoint);
    if (end !== undefined && end <= this.clock.now()) this.ends.delete(endpoint);
    return this.ends.has(endpoint);
  }

  /** While every endpoint waits: the one that is free first. */
  get total(): { endpoint: E; until: number } | undefined {
    if (!this.endpoints.every((endpoint) => this.has(endpoint))) return undefined;
    return [...this.ends].map(([endpoint, until]) => ({ endpoint, until })).sort((a, b) => a.until - b.until)[0];
  }

  /** Whether no endpoint is free soon enough to sleep for it. */
  get isLong(): boolean {
    return (this.total?.until ?? 0) - this.clock.now() > MAX_SLEEP_MS;
  }

  /** Sleeps until some endpoint is free. Fails if one is free already, or none will be soon. */
  async sitOut(endpoint: E): Promise<void> {
    const { total } = this;
    if (!total || this.isLong) throw this.refusal(total?.endpoint ?? endpoint);
    // One sleep for all, since each would move a manual clock on.
    await (this.sleeping ??= this.sleep(total.until));
    this.signal.throwIfAborted();
  }

  refusal(endpoint: E): RpcError {
    const until = new Date(this.ends.get(endpoint) ?? this.clock.now()).toISOString();
    return new RpcError(
      "rate-limited",
      `${endpoint.label} is rate-limited, and has asked for no requests until ${until}. Wait, or add another RPC URL.`,
    );
  }

  private async sleep(until: number): Promise<void> {
    await this.clock.sleep(until - this.clock.now(), this.signal);
    this.sleeping = undefined;
    // The time has passed, even if the clock was set back meanwhile.
    for (const [endpoint, end] of this.ends) if (end <= until) this.ends.delete(endpoint);
  }
}
