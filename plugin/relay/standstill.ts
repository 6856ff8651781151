import type { Clock } from "../clock";

/** One half of a lane has had work since `since`, and has got none of it done. */
export interface Standstill {
  readonly since: number;
  /** The rounds that it has tried for. */
  readonly rounds: number;
  readonly waitsFor: string;
  /** The last error or refusal in that time. */
  readonly error?: string;
}

/** Notices work that does not move, whatever the reason. Errors that come and go would otherwise never add up. */
export class StandstillWatch {
  current?: Standstill;

  constructor(private readonly clock: Clock) {}

  /** Says that work got done, or that there is none. */
  clear(): void {
    this.current = undefined;
  }

  /** Says that a round has ended with work left. */
  note(waitsFor: string, error = this.current?.error): void {
    const { since = this.clock.now(), rounds = 0 } = this.current ?? {};
    this.current = { since, rounds: rounds + 1, waitsFor, error };
  }
}

export function causeOf({ waitsFor, error }: Standstill): string {
  return error ? `${waitsFor} The last error: ${error}` : waitsFor;
}
