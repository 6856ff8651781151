import type { Clock } from "../clock";
import { CrosschainError } from "../errors";

/** The latest that is known of an upstream. */
export interface Reading<T> {
  readonly value?: T;
  /** When the reading of that value began. */
  readonly at?: number;
  /** Why the latest attempt has failed, if it has. */
  readonly problem?: string;
}

/** A failure that no later attempt can mend, and that ends the server. */
export class Fatal extends CrosschainError {}

/** Reads one upstream at its own pace, so that neither requests nor other upstreams have any effect on it. */
export class Feed<T> {
  reading: Reading<T> = {};

  /** @param isUnfinished Whether to read on at once. */
  constructor(
    private readonly read: () => Promise<T>,
    private readonly clock: Clock,
    private readonly isUnfinished: (value: T) => boolean = () => false,
  ) {}

  /** Gives whether there is more to read. */
  async refresh(): Promise<boolean> {
    const at = this.clock.now();
    try {
      const value = await this.read();
      this.reading = { value, at };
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

export function isCurrent({ at, problem }: Reading<unknown>, now: number, staleSeconds: number): boolean {
  return at !== undefined && problem === undefined && now - at <= staleSeconds * 1000;
}
