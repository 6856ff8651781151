import type { BesuReader } from "../chains/besu/besu-reader";
import type { BesuHeader } from "../codecs/besu/header";

/** Which blocks to anchor, besides those that keep the tether working. With neither field, there are no others. */
export interface Schedule {
  /** Those whose number is a multiple of this. */
  readonly every?: number;
  /** The first block of each such stretch of the source's own time, counted from 1970. */
  readonly intervalSeconds?: number;
}

/** Trust is renewed this often in a trusting period, so that a relay can be away for the rest of it. */
export const RENEWALS = 4;

type Stretch = readonly [low: BesuHeader, high: BesuHeader];

export function describeSchedule({ every, intervalSeconds }: Schedule): string {
  if (every !== undefined) return every === 1 ? "every block" : `every ${every} blocks`;
  return intervalSeconds === undefined
    ? "enough blocks to keep the tether's trust from expiring"
    : `every ${intervalSeconds} s`;
}

/**
 * The blocks of a range that are due: the scheduled ones, the first of each new validator set, and enough to keep trust
 * from expiring. It depends on the chain alone, so any relay picks the same. A set that changes and changes back between
 * two of them may go unseen, which does no harm.
 */
export async function dueBlocks(
  reader: BesuReader,
  schedule: Schedule,
  trustingPeriod: number,
  from: number,
  to: number,
): Promise<BesuHeader[]> {
  const { every } = schedule;
  const multiples = new Set<number>();
  if (every !== undefined)
    for (let number = Math.ceil(from / every) * every; number <= to; number += every) multiples.add(number);
  // The genesis block is its author's, and need not be well formed.
  const stops = await reader.headers([...new Set([Math.max(1, from - 1), ...multiples, to])]);
  const due = new Map(stops.filter(({ number }) => multiples.has(number)).map((header) => [header.number, header]));

  // Each stretch with a turn in it is halved, all of them at once, until the turn is between two neighbours.
  let stretches = stops.map((high, i): Stretch => [stops[i - 1] ?? high, high]);
  while (stretches.length > 0) {
    const turning = stretches.filter(([low, high]) => hasTurn(schedule, trustingPeriod, low, high));
    const long = turning.filter(([low, high]) => high.number > low.number + 1);
    for (const [low, high] of turning) if (high.number === low.number + 1) due.set(high.number, high);
    const middles = await reader.headers(long.map(([low, high]) => Math.floor((low.number + high.number) / 2)));
    stretches = long.flatMap(([low, high], i): Stretch[] => [
      [low, middles[i] ?? high],
      [middles[i] ?? high, high],
    ]);
  }
  return [...due.values()].sort((a, b) => a.number - b.number);
}

/** Those of `headers` that `dueBlocks` would not pick. */
export async function undueAmong(
  reader: BesuReader,
  schedule: Schedule,
  trustingPeriod: number,
  headers: readonly BesuHeader[],
): Promise<BesuHeader[]> {
  const doubtful = headers.filter(({ number }) => schedule.every === undefined || number % schedule.every !== 0);
  const parents = await reader.headers(doubtful.map(({ number }) => Math.max(1, number - 1)));
  return doubtful.filter((header, i) => !hasTurn(schedule, trustingPeriod, parents[i] ?? header, header));
}

/** Whether the two have other validators, or lie in different intervals or parts of the trusting period. */
function hasTurn({ intervalSeconds }: Schedule, trustingPeriod: number, low: BesuHeader, high: BesuHeader): boolean {
  const periods = [Math.ceil(trustingPeriod / RENEWALS), ...(intervalSeconds === undefined ? [] : [intervalSeconds])];
  return (
    low.validators.join() !== high.validators.join() ||
    periods.some((seconds) => Math.floor(low.timestamp / seconds) !== Math.floor(high.timestamp / seconds))
  );
}
