import fc from "fast-check";
import type { Action } from "../../../codecs/policy/actions";
import { healthKit } from "../../contracts";
import { ifEncodable } from "../adapter";
import type { Check } from "../check";
import { NotApplicable } from "../finding";
import { noDebtOf, ONE } from "../samples";
import { HISTORY } from "./health-history";
import { change, readingOf, roundStartOf } from "./health-reading";
import type { ModuleKind } from "./kind";
import { expectVerdict, probeBeyond, probeFully, probeLimit } from "./limits";
import { probeAtRandom } from "./random-actions";

/** Rounding may cost a part in a billion. */
const slackOf = (value: bigint): bigint => value / 10n ** 9n + 1n;

const LIMITS: readonly Check[] = [
  {
    id: "health.threshold",
    claim: "allows no health factor below its threshold",
    severity: "high",
    async run(_, module) {
      const { threshold: min } = await readingOf(module);
      if (min === 0n) return "The threshold is 0.";
      const action = (after: bigint): Action => change(module, min / 4n, after);
      const detail = await probeLimit(module, { name: "the health factor", min, action });
      await probeBeyond(module, { name: "the health factor", min, action }, min - 1n);
      await expectVerdict(module, change(module, 0n, min - 1n), false, `A rise from 0 to ${min - 1n}`);
      return detail;
    },
  },
  {
    id: "health.improvement",
    claim: "wants the minimum improvement, rounded up",
    severity: "high",
    async run(rig, module) {
      const reading = await readingOf(module);
      rig.advise(module, "relative-improvement", reading.isRelative, `It wants ${reading.text}.`, "medium");
      const from = (before: bigint): Parameters<typeof probeLimit>[1] => ({
        name: `a health factor that was ${before}`,
        min: reading.required(before),
        action: (after) => change(module, before, after),
      });
      const round = roundStartOf(reading);
      // With no improvement asked for, a health factor that stays the same need not count as improving.
      const isLoose = !module.isBuiltIn && reading.required(round) === round;
      await probeFully(module, from(round), isLoose ? 1n : 0n);
      for (const before of [round + (reading.one * 9n) / 10n + 1n, 1000n * round + 1n])
        await probeLimit(module, from(before), slackOf(before));
      return `It wants ${reading.text}: ${round} must become ${reading.required(round)}.`;
    },
  },
];

export const HEALTH: ModuleKind = {
  prefix: "health",
  abi: healthKit.abi,
  judges: ["healthChange"],
  parameters: [
    {
      name: "minHFThreshold",
      isCommon: true,
      range: [ONE, 2n ** 128n - 1n],
      others: (live) => [(live * 6n) / 5n, (live * 102n) / 100n, (live * 99n) / 100n].filter((it) => it !== live),
    },
    { name: "minHFImprovement", isCommon: true, range: [0n, ONE], others: (live) => [3n * live, live / 2n, live + 1n] },
  ],
  async ignores(module) {
    const { one } = await readingOf(module);
    const action = change(module, 2n * one, one / 2n);
    return (await module.allows(action)) ? { action, what: "A health factor that falls from 2 to 0.5" } : undefined;
  },
  sound: async (module) => {
    const start = roundStartOf(await readingOf(module));
    return [change(module, start, 4n * start)];
  },
  limits: LIMITS,
  checks: [
    {
      id: "health.trend",
      claim: "never lets the health factor fall",
      severity: "high",
      async run(rig, module) {
        const reading = await readingOf(module);
        const after = roundStartOf(reading);
        const falling = { name: `the start of a cycle that ends at ${after}`, max: after };
        // A start of 2^256 - 1 is no health factor, but a position without debt.
        const action = (before: bigint): Action =>
          change(module, before === noDebtOf(rig.adapter) ? before - 1n : before, after);
        await probeBeyond(module, { ...falling, action }, after + 1n);
        if (!(await module.trySet("minHFImprovement", 0n))) return `No fall to ${after} is allowed.`;
        const name = `one that was ${after}, even with no improvement asked for`;
        if (module.isBuiltIn)
          return probeLimit(module, { name, min: after, action: (it) => change(module, after, it) });
        await expectVerdict(module, change(module, after, after - 1n), false, `${after - 1n} for ${name},`);
        await expectVerdict(module, change(module, after, after + 1n), true, `${after + 1n} for ${name},`);
        return `No fall to ${after} is allowed, even with no improvement asked for.`;
      },
    },
    {
      id: "health.no-debt",
      claim: "copes with the health factor of a position without debt",
      severity: "high",
      async run(rig, module) {
        const { threshold } = await readingOf(module);
        const none = noDebtOf(rig.adapter);
        if (none === null || !ifEncodable(() => change(module, none, none)))
          throw new NotApplicable("Its actions have no health factor for a position without debt.");
        await expectVerdict(
          module,
          change(module, threshold, none),
          true,
          "A full repayment (an adapter's `units.noDebt` can give it another health factor)",
        );
        if (threshold > 0n)
          await expectVerdict(
            module,
            change(module, none, threshold / 2n),
            false,
            "A first loan far below the threshold",
          );
        for (const [what, before, after] of [
          ["the repayment of the last dust", none - 1n, none],
          ["a cycle without debt", none, none],
          ["a sound first loan", none, 2n * threshold],
        ] as const) {
          const action = ifEncodable(() => change(module, before, after));
          if (!action) continue;
          const { allowed, reason } = await module.decide(action);
          rig.advise(module, "allow-first-loan", allowed, `It does not allow ${what}: ${reason}`, "medium");
        }
        return "A full repayment is allowed, and a first loan below the threshold is not.";
      },
    },
    HISTORY,
    {
      id: "health.model",
      claim: "agrees with a model of its rule on random actions",
      severity: "high",
      async run(_, module) {
        const reading = await readingOf(module);
        const { one, threshold } = reading;
        const isExact = module.conventions.has("exact-rounding");
        const scales = [threshold / 2n, threshold, 2n * threshold, 20n * one, 1_000_000n * one].map((it) => it + 2n);
        const befores = fc.constantFrom(...scales).chain((scale) => fc.noBias(fc.bigInt(scale / 2n, scale)));
        const offsets = fc.oneof(fc.bigInt(-2n, 2n), fc.noBias(fc.bigInt(-one / 20n, one / 20n)));
        const least = (before: bigint): bigint =>
          reading.required(before) > threshold ? reading.required(before) : threshold;
        return probeAtRandom(module, {
          values: fc.tuple(befores, offsets).map(([before, offset]) => ({ before, after: least(before) + offset })),
          action: ({ before, after }) => change(module, before, after),
          allows({ before, after }) {
            const gap = after - reading.required(before);
            if (after < threshold) return false;
            return isExact || gap > slackOf(before) || gap < -slackOf(before) ? gap >= 0n : undefined;
          },
          describe: ({ before, after }) => `A change from ${before} to ${after}, where ${least(before)} is the least,`,
        });
      },
    },
  ],
};
