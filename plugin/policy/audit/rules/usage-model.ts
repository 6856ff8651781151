/** What counts within a window, on plain lists. It shares nothing with the contracts. */

/** From the least to the most that a sound module may count. */
export type Range = readonly [low: bigint, high: bigint];

/** The uses of several things, each by a key, under one period. */
export interface Windows {
  add(key: string, amount: bigint, now: number): void;
  /** As a module counts what it must not understate. */
  most(key: string, now: number): Range;
  /** As it counts what it must not overstate. */
  least(key: string, now: number): Range;
  resize(period: number, now: number): void;
}

interface Use {
  readonly at: number;
  readonly amount: bigint;
}

const GROUPS = 32;

const sum = (uses: readonly Use[]): bigint => uses.reduce((total, { amount }) => total + amount, 0n);
const exactly = (uses: readonly Use[]): Range => [sum(uses), sum(uses)];
const [firstOf, lastOf] = [
  (group: Use[]): number => group[0]?.at ?? 0,
  (group: Use[]): number => group.at(-1)?.at ?? 0,
];

/** The sliding windows of docs/policy.md. Without groups, each use counts for exactly the period. */
export class SlidingWindows implements Windows {
  private readonly groups = new Map<string, Use[][]>();
  /** As of the last change of the period, so that a longer one brings nothing back. */
  private earlierHorizon = 0;

  constructor(
    private period: number,
    private readonly hasGroups: boolean,
  ) {}

  add(key: string, amount: bigint, now: number): void {
    const live = this.live(key, now);
    const open = live.at(-1);
    if (this.hasGroups && open && (now - firstOf(open)) * GROUPS < this.period) open.push({ at: now, amount });
    else live.push([{ at: now, amount }]);
    if (this.hasGroups && live.length > GROUPS + 2) live.splice(0, 2, live.slice(0, 2).flat());
    this.groups.set(key, live);
  }

  most(key: string, now: number): Range {
    return exactly(this.live(key, now).flat());
  }

  least(key: string, now: number): Range {
    return exactly(this.live(key, now).flatMap((group) => (firstOf(group) > this.horizon(now) ? group : [])));
  }

  resize(period: number, now: number): void {
    [this.earlierHorizon, this.period] = [this.horizon(now), period];
  }

  private live(key: string, now: number): Use[][] {
    return (this.groups.get(key) ?? []).filter((group) => lastOf(group) > this.horizon(now));
  }

  private horizon(now: number): number {
    return Math.max(now - this.period, this.earlierHorizon);
  }
}

/** Any window that is kept in buckets: a use counts for at least three quarters of the period, and at most for two. */
export class LooseWindows implements Windows {
  private readonly uses = new Map<string, Use[]>();

  constructor(private period: number) {}

  add(key: string, amount: bigint, now: number): void {
    this.uses.set(key, [...(this.uses.get(key) ?? []), { at: now, amount }]);
  }

  most(key: string, now: number): Range {
    const within = (seconds: number): bigint => sum((this.uses.get(key) ?? []).filter(({ at }) => now - at <= seconds));
    return [within(this.period - Math.ceil(this.period / 4)), within(2 * this.period)];
  }

  least(key: string, now: number): Range {
    return this.most(key, now);
  }

  resize(period: number): void {
    this.period = period;
  }
}
