import type { Action } from "../../../codecs/policy/actions";
import type { Module } from "../module";
import { BPS, ONE } from "../samples";

/** What a health module's two parameters mean. Health factors are in the unit of the action. */
export interface Reading {
  readonly one: bigint;
  readonly threshold: bigint;
  /** The least that a health factor must become, rounded up. */
  required(before: bigint): bigint;
  readonly text: string;
  readonly isRelative: boolean;
}

export const change = ({ rig }: Module, before: bigint, after: bigint): Action =>
  rig.encoding.of("healthChange", { before, after });

/** Well above the threshold, and such that no improvement of it needs rounding. */
export function roundStartOf({ one, threshold }: Reading): bigint {
  return 2n * one * (threshold / one + 1n);
}

/** "1%" may be relative or absolute, and in any unit. Takes the reading at which the verdict turns, or else the first. */
export async function readingOf(module: Module): Promise<Reading> {
  const { units = {} } = module.rig.adapter;
  const [value, improvement] = [await module.get("minHFThreshold"), await module.get("minHFImprovement")];
  const one = units.healthFactor ?? ONE;
  const isPlausible = (unit: bigint): boolean => value >= unit / 2n && value < 100n * unit;
  const unit = module.isBuiltIn ? ONE : ([one, ONE, BPS, 10n ** 27n, 10n ** 6n, 100n].find(isPlausible) ?? one);
  const threshold = (value * one + unit - 1n) / unit;

  // No improvement that anybody means is below a millionth, or above a half.
  const fitting = [unit, ONE, BPS, 10n ** 6n, 100n].filter(
    (it) => improvement * 10n ** 6n >= it && 2n * improvement <= it,
  );
  const wholes = module.isBuiltIn ? [ONE] : units.improvement ? [units.improvement] : fitting;
  const readings = (wholes.length > 0 ? wholes : [unit]).flatMap((whole) =>
    [true, false].map((isRelative): Reading => {
      const share = Number((improvement * 10n ** 8n) / whole) / 1e8;
      return {
        ...{ one, threshold, isRelative },
        required: (before) => before + ((isRelative ? before : one) * improvement + whole - 1n) / whole,
        text: isRelative ? `a gain of ${Number((100 * share).toPrecision(8))}%` : `an absolute gain of ${share}`,
      };
    }),
  );
  for (const reading of module.isBuiltIn ? [] : readings) {
    const before = roundStartOf(reading);
    const [least, margin] = [reading.required(before), (reading.required(before) - before) / 8n + 1n];
    const [above, below] = [change(module, before, least + margin), change(module, before, least - margin)];
    if ((await module.allows(above)) && !(await module.allows(below))) return reading;
  }
  return readings[0] as Reading;
}
