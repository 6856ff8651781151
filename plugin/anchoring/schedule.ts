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
const RENEWALS = 4;

export function describeSchedule({ every, intervalSeconds }: Schedule): string {
  if (every !== undefined) return every === 1 ? "every block" : `every ${every} blocks`;
  return intervalSeconds === undefined ? "what keeps the tether's trust" : `every ${intervalSeconds} s`;
}

/**
 * The blocks of a range that are due: the scheduled ones, the first of each new validator set, and enough to keep trust
 * from expiring. It depends on the chain alone, so any relay picks the same. A set that changes and changes back between
 * two of them may go unseen, which does no harm.
 */
export async function dueBlocks(
  reader: BesuReader,
  { every, intervalSeconds }: Schedule,
  trustingPeriod: number,
  from: number,
  to: number,
): Promise<BesuHeader[]> {
  const stretches = [Math.ceil(trustingPeriod / RENEWALS), ...(intervalSeconds === undefined ? [] : [intervalSeconds])];
  const phaseOf = ({ validators, timestamp }: BesuHeader): string =>
    [...validators, ...stretches.map((seconds) => Math.floor(timestamp / seconds))].join();
  const turnsIn = async (low: BesuHeader, high: BesuHeader): Promise<BesuHeader[]> => {
    if (phaseOf(low) === phaseOf(high)) return [];
    if (high.number === low.number + 1) return [high];
    const middle = await reader.header(Math.floor((low.number + high.number) / 2));
    return [...(await turnsIn(low, middle)), ...(await turnsIn(middle, high))];
  };

  const multiples = new Set<number>();
  if (every !== undefined)
    for (let number = Math.ceil(from / every) * every; number <= to; number += every) multiples.add(number);
  // The genesis block is its author's, and need not be well formed.
  const stops = await reader.headers([...new Set([Math.max(1, from - 1), ...multiples, to])]);
  const due = new Map(stops.filter(({ number }) => multiples.has(number)).map((header) => [header.number, header]));
  for (const [i, high] of stops.entries()) {
    for (const header of await turnsIn(stops[i - 1] ?? high, high)) due.set(header.number, header);
  }
  return [...due.values()].sort((a, b) => a.number - b.number);
}
