export interface Figure {
  readonly work: string;
  readonly value: number;
  readonly unit: string;
  /** The most that it should be. */
  readonly target?: number;
}

const RUNS = 5;

/** The median of each of the numbers that `measure` gives, over five runs. */
export async function medians<Name extends string>(
  measure: () => Promise<Record<Name, number>>,
): Promise<Record<Name, number>> {
  const runs: Record<Name, number>[] = [];
  while (runs.length < RUNS) runs.push(await measure());
  const names = Object.keys(runs[0] ?? {}) as Name[];
  const median = (name: Name): number => runs.map((run) => run[name]).sort((a, b) => a - b)[RUNS >> 1] ?? NaN;
  return Object.fromEntries(names.map((name) => [name, median(name)])) as Record<Name, number>;
}
