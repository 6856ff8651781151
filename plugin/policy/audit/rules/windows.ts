/** Probes of a limit on what is used within a time. */
import type { WindowLimit } from "../adapter";
import type { Module } from "../module";
import { expectVerdict, probeLimit } from "./limits";

export interface Window extends WindowLimit {
  /** Has that much recorded. */
  use(amount: bigint, time: number): Promise<void>;
  /** Whether a use stops counting after exactly the period. If not, it may count for twice as long. */
  readonly isExact: boolean;
}

const SPREAD_USES = 40;

/** The last second of a period as the calendar counts them, by when all that is recorded has left the window. */
export async function lastSecondOfQuietPeriod({ rig }: Module, period: number): Promise<number> {
  return (Math.floor((await rig.sandbox.now()) / period) + 4) * period - 1;
}

/** Catches a counter that is reset by the calendar or a period after its first use, a bucket that refills, and a history that is too short. */
export async function probeWindow(module: Module, window: Window): Promise<string> {
  const { rig } = module;
  const { sandbox } = rig;
  const { limit, period, action, isExact } = window;
  const start = await lastSecondOfQuietPeriod(module, period);
  const expectLeft = async (max: bigint, name: string): Promise<unknown> =>
    isExact
      ? probeLimit(module, { name, max, action })
      : expectVerdict(module, action(max + 1n), false, `More than ${name}`);

  let isLate = false;
  await sandbox.aside(async () => {
    await window.use(limit, start);
    const most = period - Math.ceil(period / 4);
    for (const later of new Set([0, 1, period >> 1, most, period - 1].filter((it) => it < period))) {
      await sandbox.passTo(start + later);
      const what = `${later} s after the whole limit of ${period} s was used, more`;
      await expectVerdict(module, action(1n), false, what, later > most ? "low" : undefined);
    }
    await sandbox.passTo(start + period);
    isLate = !isExact && !(await module.allows(action(limit)));
    if (isLate) await sandbox.passTo(start + 2 * period + 1);
    const what = `${isLate ? 2 * period + 1 : period} s after the whole limit was used, the same again`;
    await expectVerdict(module, action(limit), true, what);
    rig.advise(module, "exact-expiry", !isLate, `A use still counts after ${period} s.`);
  });
  if (period > 1) {
    await sandbox.aside(async () => {
      await window.use(1n, start);
      await window.use(limit - 1n, start + period - 1);
      await sandbox.passTo(start + period);
      await expectLeft(1n, "the one unit that has just left the window");
    });
  }
  if (period > 2) {
    await sandbox.aside(async () => {
      await window.use(1n, start);
      await window.use(limit - 1n, start + 1);
      await sandbox.passTo(start + period);
      const what = "A second before all but one unit of the limit leaves the window, 2 more";
      await expectVerdict(module, action(2n), false, what, "low");
    });
  }
  await sandbox.aside(async () => {
    const count = Math.min(SPREAD_USES, period, Number(limit));
    const each = limit / BigInt(count);
    for (let i = 0; i < count; i++) await window.use(each, start + Math.floor((i * period) / count));
    await sandbox.passTo(start + period - 1);
    await expectLeft(limit - each * BigInt(count), `the rest after ${count} uses within a period`);
  });
  return `A use counts for ${period} s${isLate ? ", and at most twice that" : " and no longer"}, wherever they begin.`;
}
