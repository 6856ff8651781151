export interface SubmissionSummary {
  /** Transactions that were mined since the relay started. */
  readonly total: number;
  /** The share of them that did not revert, from 0 to 1. */
  readonly successRate: number | null;
  /** Over the last hour, or the shorter time since the start. Null in the first ten seconds. */
  readonly perHour: number | null;
}

const HOUR_MS = 3_600_000;
const MIN_SAMPLE_MS = 10_000;

/** How often a lane's transactions are mined, and with what success. */
export class Submissions {
  private total = 0;
  private succeeded = 0;
  private recent: number[] = [];

  constructor(private readonly startedAt: number) {}

  add(ok: boolean, now: number): void {
    this.total++;
    this.succeeded += +ok;
    this.recent.push(now);
    this.forget(now);
  }

  summary(now: number): SubmissionSummary {
    this.forget(now);
    const { total, succeeded, recent } = this;
    const sampleMs = Math.min(HOUR_MS, now - this.startedAt);
    return {
      total,
      successRate: total > 0 ? succeeded / total : null,
      perHour: sampleMs < MIN_SAMPLE_MS ? null : Math.round((recent.length * HOUR_MS) / sampleMs),
    };
  }

  private forget(now: number): void {
    if ((this.recent[0] ?? now) <= now - HOUR_MS) this.recent = this.recent.filter((at) => at > now - HOUR_MS);
  }
}
