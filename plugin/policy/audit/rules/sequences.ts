/** Seeded random sequences of loans and pauses, against a model of a rule that adds loans up. */
import fc from "fast-check";
import type { Loan } from "../adapter";
import type { Module } from "../module";
import { expectVerdict } from "./limits";
import { SEED } from "./random-actions";
import { LooseWindows, SlidingWindows, type Windows } from "./usage-model";
import { lastSecondOfQuietPeriod } from "./windows";

type Source = Omit<Loan, "amount">;

export interface LoanModel {
  readonly period: number;
  /** The name of the parameter that it is. */
  readonly periodName: string;
  readonly sources: readonly Source[];
  /** Recorded before each sequence. */
  readonly opening?: readonly Loan[];
  /** A random loan is this many hundredths of what there is room for, or fewer. */
  readonly appetite: bigint;
  /** The amounts of an asset's loans are multiples of it. */
  grain(asset: string): bigint;
  /** The parameter that limits a loan. To set it to what it is must change nothing. */
  readonly limitName: string;
  add(windows: Windows, loan: Loan, now: number): void;
  /** The largest loan that must be allowed, and that above which none may be, if there is one. */
  room(windows: Windows, source: Source, now: number): { sure: bigint; most?: bigint };
}

interface Step {
  /** Seconds since the start. */
  readonly at: number;
  readonly loan?: Loan;
  readonly period?: number;
  /** The asset whose limit is set to what it is. */
  readonly restated?: string;
  /** Whose room is then compared. */
  readonly look?: Source;
}

interface Disagreement {
  readonly step: number;
  readonly loan: Loan;
  readonly isAllowed: boolean;
}

const STEPS = 44;
/** More than the built-in modules keep. */
const GROUPS = 36;
const MAX_PERIOD = 365 * 86_400;

export async function probeSequences(module: Module, model: LoanModel): Promise<string> {
  const { period } = model;
  const exact = (): Windows => new SlidingWindows(period, false);
  const loose = module.conventions.has("exact-expiry") ? exact : (): Windows => new LooseWindows(period);
  const windows = module.isBuiltIn ? (): Windows => new SlidingWindows(period, true) : loose;
  const start = (await lastSecondOfQuietPeriod(module, period)) - (period >> 1);
  const run = (steps: readonly Step[], of = windows): Promise<Disagreement | undefined> =>
    module.rig.sandbox.aside(() => firstDisagreement(module, model, of(), steps, start));

  const dice = fc.sample(fc.array(fc.noBias(fc.nat()), { minLength: 6 * STEPS, maxLength: 6 * STEPS }), {
    seed: SEED,
    numRuns: 2,
  });
  const sequences = dice.map((rolls, i) => sequenceOf(model, windows(), rolls, start, module.isBuiltIn && i > 0));
  for (const steps of [edgesOf(model, windows(), start, module.isBuiltIn), ...sequences]) {
    const found = await run(steps);
    // A built-in module whose window was made exact is no worse for it.
    if (!found || (module.isBuiltIn && !(await run(steps, exact)))) continue;
    const shortest = await shrunk(steps.slice(0, found.step + 1), async (fewer) => (await run(fewer)) !== undefined);
    const { loan, isAllowed } = (await firstDisagreement(module, model, windows(), shortest, start)) ?? found;
    const count = shortest.filter((step) => step.loan).length;
    const what = `After ${count === 1 ? "one loan" : `${count} loans`} in ${(shortest.at(-1)?.at ?? 0) - (shortest[0]?.at ?? 0)} s, a loan of ${loan.amount} that the model ${isAllowed ? "denies" : "allows"}`;
    await expectVerdict(module, module.loan(loan.amount, loan.asset, loan.provider), !isAllowed, what);
    throw new Error(`A disagreement with the model could not be repeated: ${what}.`);
  }
  const loans = sequences.flat().filter((step) => step.loan).length;
  return `It agrees with the model on what is left at each of ${sequences.flat().length} random steps, with ${loans} loans.`;
}

/** What chance would seldom hit: a setter between two close loans, and a look in the second that the first leaves. */
function edgesOf(model: LoanModel, windows: Windows, start: number, lengthens: boolean): Step[] {
  const { period, sources, opening = [] } = model;
  const [other, source] = [sources[0] as Source, sources.at(-1) as Source];
  const steps: Step[] = opening.map((loan, i) => ({ at: i + 1, loan }));
  for (const step of steps) apply(model, windows, step, start);
  const first = steps.length + 1;
  const grain = model.grain(source.asset);
  const amount = ((model.room(windows, source, start + first).sure * model.appetite) / 100n / grain) * grain;
  if (amount <= 0n || period < 4) return [];
  const loan = { ...source, amount };
  steps.push({ at: first, loan }, { at: first + 1, restated: source.asset, look: source }, { at: first + 2, loan });
  steps.push({ at: first + period, look: other }, { at: first + period, look: source });
  // A far longer period must not bring back what has just left.
  if (lengthens)
    steps.push({ at: first + period + 2, period: MAX_PERIOD }, { at: first + period + 3, loan, look: source });
  return steps;
}

/** @param lengthens Whether it begins by filling the window with groups, and then making it longer. */
function sequenceOf(model: LoanModel, windows: Windows, rolls: number[], start: number, lengthens: boolean): Step[] {
  const roll = (sides: number): number => (rolls.push(rolls.shift() ?? 0), ((rolls.at(-1) ?? 0) >> 3) % sides);
  const anySource = (): Source => model.sources[roll(model.sources.length)] as Source;
  const steps: Step[] = [];
  let [at, period] = [0, model.period];
  const take = (pause: number, step: Omit<Step, "at">): void => {
    at += Math.max(1, pause);
    steps.push({ at, ...step });
    apply(model, windows, { at, ...step }, start);
    period = step.period ?? period;
  };
  const lend = (pause: number, look: Source | undefined, appetite = model.appetite, source = anySource()): void => {
    const grain = model.grain(source.asset);
    const { sure } = model.room(windows, source, start + at + Math.max(1, pause));
    const amount = ((sure * BigInt(1 + roll(Number(appetite)))) / 100n / grain) * grain;
    take(pause, { loan: amount > 0n ? { ...source, amount } : undefined, look });
  };

  for (const loan of model.opening ?? []) take(1, { loan });
  if (lengthens) {
    for (let i = 0; i < GROUPS; i++) lend(Math.ceil(period / 32), undefined, 3n, model.sources[0]);
    take(1, { period: Math.min(4 * period, MAX_PERIOD) });
    for (let i = 0; i < 6; i++) lend(Math.ceil(period / 32), undefined, 3n, model.sources[0]);
  }
  for (let i = 0; i < (lengthens ? STEPS / 2 : STEPS); i++) {
    const leaving = steps.filter((step) => step.loan && step.at + period > at + 1);
    const { at: usedAt = at, loan } = leaving[roll(2) % (leaving.length || 1)] ?? {};
    const untilGone = usedAt + period - at - roll(2);
    const kind = lengthens ? 4 + roll(6) : roll(i < 10 ? 5 : 11);
    if (kind < 5)
      lend(
        [1, Math.ceil(period / 32), Math.ceil(period / 32) - 1, roll(period) >> 3, roll(period) >> 5][kind] ?? 1,
        anySource(),
      );
    else if (kind < 9) take(untilGone, { look: roll(3) === 0 ? anySource() : (loan ?? anySource()) });
    else lend(kind === 9 ? untilGone : roll(3 * period) >> roll(4), anySource());
  }
  return steps;
}

function apply(model: LoanModel, windows: Windows, { at, loan, period }: Step, start: number): void {
  if (loan) model.add(windows, loan, start + at);
  if (period) windows.resize(period, start + at);
}

async function firstDisagreement(
  module: Module,
  model: LoanModel,
  windows: Windows,
  steps: readonly Step[],
  start: number,
): Promise<Disagreement | undefined> {
  for (const [i, step] of steps.entries()) {
    const { at, loan, period, restated, look } = step;
    // Another's way of recording may refuse a loan, as it would in production.
    const isTaken = !loan || module.isBuiltIn || (await module.canRecord(loan));
    if (period) await module.set(model.periodName, BigInt(period), undefined, start + at);
    else if (loan && isTaken) await module.record(loan, start + at);
    else if (restated)
      await module.trySet(model.limitName, await module.get(model.limitName, restated), restated, start + at);
    if (!period && !(loan && isTaken)) await module.rig.sandbox.passTo(start + at);
    if (isTaken) apply(model, windows, step, start);
    if (!look) continue;

    const { asset, provider } = look;
    const [{ sure, most }, grain] = [model.room(windows, look, start + at), model.grain(asset)];
    const amounts = [
      ...(sure >= grain ? [[sure - (sure % grain), true] as const] : []),
      ...(most === undefined ? [] : [[(most > 0n ? most - (most % grain) : 0n) + grain, false] as const]),
    ];
    for (const [amount, expected] of amounts)
      if ((await module.allows(module.loan(amount, asset, provider))) !== expected)
        return { step: i, loan: { asset, provider, amount }, isAllowed: !expected };
  }
  return undefined;
}

/** The last step stays. Of the others, ever smaller runs are left out while it still fails. */
async function shrunk(steps: readonly Step[], fails: (steps: readonly Step[]) => Promise<boolean>): Promise<Step[]> {
  const last = steps.slice(-1);
  let rest: Step[] = steps
    .slice(0, -1)
    .flatMap((step) => (step.loan || step.period || step.restated ? [{ ...step, look: undefined }] : []));
  for (let size = rest.length; size > 0; size >>= 1) {
    for (let i = 0; i < rest.length;) {
      const fewer = rest.toSpliced(i, size);
      if (await fails([...fewer, ...last])) rest = fewer;
      else i += size;
    }
  }
  return [...rest, ...last];
}
