/** The committed gas figures, and how far a measurement may be from them. */
import { resolve } from "node:path";
import type { Figure } from "./figure";

/** By the name of the work. */
export type GasFigures = Record<string, number>;

/** It holds the figures of each part of the benchmarks. */
export const SNAPSHOT_PATH = resolve(__dirname, "../../test/gas/snapshot.json");
const TOLERANCE_PERCENT = 2;

/** In whole gas, but for small figures, where that would blur the tolerance. */
export function gasFiguresOf(figures: readonly Figure[]): GasFigures {
  const gas: GasFigures = {};
  for (const { work, value } of figures.filter(({ unit }) => unit.startsWith("gas"))) {
    if (work in gas) throw new Error(`Two gas figures are named "${work}".`);
    if (!Number.isFinite(value) || value <= 0) throw new Error(`"${work}" was measured as ${value} gas.`);
    gas[work] = Number(value.toFixed(value < 1000 ? 2 : 0));
  }
  return gas;
}

/** Throws unless both have the same figures, within 2%. A fall counts too, or it would leave room for an unseen rise. */
export function checkAgainstSnapshot(measured: GasFigures, committed: GasFigures): void {
  const problems = Object.keys({ ...committed, ...measured }).flatMap((work) => {
    const problem = problemOf(measured[work], committed[work]);
    return problem === undefined ? [] : [`"${work}" ${problem}.`];
  });
  if (problems.length === 0) return;
  const advice = "If that is intended, run `npm run snapshot:gas`, and bring docs/benchmarks.md up to date.";
  throw new Error([...problems, advice].join("\n"));
}

function problemOf(measured: number | undefined, committed: number | undefined): string | undefined {
  const [now, before] = [measured, committed].map((value) => value?.toLocaleString("en-US"));
  if (measured === undefined) return `is ${before} in the snapshot, and was not measured`;
  if (committed === undefined) return `was measured as ${now}, and is not in the snapshot`;
  const percent = (100 * Math.abs(measured - committed)) / committed;
  if (percent <= TOLERANCE_PERCENT) return undefined;
  const change = `${measured > committed ? "risen" : "fallen"} by ${percent.toFixed(2)}%`;
  return `has ${change}, from ${before} in the snapshot to ${now}`;
}
