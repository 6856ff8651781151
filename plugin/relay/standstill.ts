import type { Clock } from "../clock";

/** One half of a lane has had work since `since`, and has got none of it done. */
export interface Standstill {
  readonly since: number;
  /** The rounds that it has tried for. */
  readonly rounds: number;
  /** The last error in that time, or else what it waits for. */
  readonly cause: string;
}

/** Notices work that does not move, whatever the reason. Errors that come and go would otherwise never add up. */
export class StandstillWatch {
  current?: Standstill;
  private lastError?: string;

  constructor(private readonly clock: Clock) {}

  /** Says that work got done, or that there is none. */
  clear(): void {
    this.current = this.lastError = undefined;
  }

  /** Says that a round has ended with work left. */
  note(error: Error | undefined, waitsFor: string): void {
    const { since = this.clock.now(), rounds = 0 } = this.current ?? {};
    this.lastError = error?.message ?? this.lastError;
    const cause = error?.message ?? (this.lastError ? `${waitsFor} The last error was: ${this.lastError}` : waitsFor);
    this.current = { since, rounds: rounds + 1, cause };
  }
}
