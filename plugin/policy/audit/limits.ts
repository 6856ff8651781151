/** Probes of a limit and of a window, for whichever modules the engine has at the time. */
import { MaxUint256 } from "ethers";
import type { Action } from "../../codecs/policy/actions";
import { demand } from "./finding";
import type { Rig } from "./rig";

const SPREAD_USES = 40;

/** A number at which a module's verdict turns. The number itself is allowed. */
export type Limit = {
  /** Such as "the amount". */
  readonly name: string;
  action(value: bigint): Action;
} & ({ readonly max: bigint } | { readonly min: bigint });

/** A module that fails has not denied as it should, though the action is stopped. */
export async function expectVerdict(rig: Rig, action: Action, allows: boolean, what: string): Promise<string> {
  const { allowed, reason, hasFailed } = await rig.judge(action);
  demand(!hasFailed, `${what} gets no verdict: ${reason}`);
  demand(allowed === allows, allowed ? `${what} is allowed.` : `${what} is denied: ${reason}`);
  return reason;
}

export async function probeLimit(rig: Rig, limit: Limit): Promise<string> {
  const [edge, outwards] = "max" in limit ? [limit.max, 1n] : [limit.min, -1n];
  const values = [edge - outwards, edge, edge + outwards].filter((value) => value >= 0n && value <= MaxUint256);
  for (const value of values) {
    const what = `${value} for ${limit.name}, whose ${outwards > 0n ? "maximum" : "minimum"} is ${edge},`;
    await expectVerdict(rig, limit.action(value), value !== edge + outwards, what);
  }
  const beyond = values.includes(edge + outwards) ? `, and ${edge + outwards} is not` : "";
  return `${edge} is allowed for ${limit.name}${beyond}.`;
}

/** The last second of a period as the calendar counts them, by when all that is recorded has left the window. */
export async function lastSecondOfQuietPeriod(rig: Rig, period: number): Promise<number> {
  return (Math.floor((await rig.sandbox.now()) / period) + 3) * period - 1;
}

/** Catches a counter that is reset by the calendar or a period after its first use, a bucket that refills, and a history that is too short. */
export async function probeWindow(
  rig: Rig,
  { limit, period, action }: { limit: bigint; period: number; action: (amount: bigint) => Action },
): Promise<string> {
  const { sandbox } = rig;
  const start = await lastSecondOfQuietPeriod(rig, period);
  await sandbox.aside(async () => {
    await rig.use(action(limit), "The whole limit", start);
    for (const later of new Set([0, 1, period >> 1, period - 1].filter((it) => it < period))) {
      await sandbox.passTo(start + later);
      await expectVerdict(rig, action(1n), false, `${later} s after the whole limit of ${period} s was used, more`);
    }
    await sandbox.passTo(start + period);
    await expectVerdict(rig, action(limit), true, `${period} s after the whole limit was used, the same again`);
  });
  if (period > 1) {
    await sandbox.aside(async () => {
      await rig.use(action(1n), "One unit", start);
      await rig.use(action(limit - 1n), "The rest of the limit", start + period - 1);
      await sandbox.passTo(start + period);
      await probeLimit(rig, { name: "a use just after one unit has left the window", max: 1n, action });
    });
  }
  if (period > 2) {
    await sandbox.aside(async () => {
      await rig.use(action(1n), "One unit", start);
      await rig.use(action(limit - 1n), "The rest of the limit", start + 1);
      await sandbox.passTo(start + period);
      await expectVerdict(
        rig,
        action(2n),
        false,
        "A second before all but one unit of the limit leaves the window, 2 more",
      );
    });
  }
  await sandbox.aside(async () => {
    const count = Math.min(SPREAD_USES, period, Number(limit));
    const each = limit / BigInt(count);
    for (let i = 0; i < count; i++)
      await rig.use(action(each), "A part of the limit", start + Math.floor((i * period) / count));
    await sandbox.passTo(start + period - 1);
    await probeLimit(rig, {
      name: `the rest after ${count} uses within a period`,
      max: limit - each * BigInt(count),
      action,
    });
  });
  return `A use counts for ${period} s and no longer, wherever they begin.`;
}
