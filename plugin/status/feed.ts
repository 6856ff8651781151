import type { Clock } from "../clock";
import { CrosschainError } from "../errors";

/** The latest that is known of an upstream. */
export interface Reading<T> {
  readonly value?: T;
  /** When the reading of that value began. */
  readonly at?: number;
  /** Why the latest attempt has failed, if it has. */
  readonly problem?: string;
  /** The pause after that value, if a rate limit has made it longer than `sampleMs`. */
  readonly pauseMs?: number;
}

/** A failure that no later attempt can mend, and that ends the server. */
export class Fatal extends CrosschainError {}

/** Reads one upstream at its own pace, so that neither requests nor other upstreams have any effect on it. */
export class Feed<T> {
  reading: Reading<T> = {};

  /**
   * @param isUnfinished Whether to read on at once.
   * @param pauseAfter The pause after a reading, if that is to be longer than `sampleMs`.
   */
  constructor(
    private readonly read: () => Promise<T>,
    private readonly clock: Clock,
    private readonly isUnfinished: (value: T) => boolean = () => false,
    private readonly pauseAfter: (hasFailed: boolean) => number | undefined = () => undefined,
  ) {}

  get pauseMs(): number | undefined {
    return this.pauseAfter(this.reading.problem !== undefined);
  }

  /** Gives whether there is more to read. */
  async refresh(): Promise<boolean> {
    const at = this.clock.now();
    try {
      const value = await this.read();
      this.reading = { value, at, pauseMs: this.pauseAfter(false) };
      return this.isUnfinished(value);
    } catch (error) {
      if (error instanceof Fatal) throw error;
      // Only our own messages are known to hold no secret.
      this.reading = {
        ...this.reading,
        problem: error instanceof CrosschainError ? error.message : "It cannot be read.",
      };
      return false;
    }
  }
}

export function isCurrent(reading: Reading<unknown>, now: number, staleSeconds: number): boolean {
  return reading.at !== undefined && reading.problem === undefined && !isOverdue(reading, now, staleSeconds);
}

/** Our own pause does not count against an upstream: the reading after it still has half of `staleSeconds`. */
export function isOverdue({ at = 0, pauseMs = 0 }: Reading<unknown>, now: number, staleSeconds: number): boolean {
  return now - at > Math.max(staleSeconds * 1000, pauseMs + staleSeconds * 500);
}
