/** Runs a plan under seeded schedules of faults, and shrinks the first that breaks it. */
import { randomInt } from "node:crypto";
import fc from "fast-check";
import { CrosschainError, printable } from "../../errors";
import type { Host } from "../../host";
import { plural } from "../../words";
import { createDevnet } from "../devnet";
import { type ChaosOptions, type ChaosPlan, checkPlan, MAX_SEED } from "./plan";
import { Play, type Violation } from "./play";
import { describeStep, schedulesFor, type Step } from "./schedule";

export interface ScheduleResult {
  /** With one run, it gives this schedule again. */
  readonly seed: number;
  readonly ok: boolean;
  /** Of a failure, the shortest that were found. */
  readonly steps: readonly string[];
  readonly failure?: Violation & { readonly shrunkFrom: number };
}

export interface ChaosHooks {
  readonly onResult?: (result: ScheduleResult) => void;
  readonly onShrinking?: (steps: number) => void;
  readonly signal?: AbortSignal;
}

export const DEFAULT_RUNS = 20;

/** Stops at the first schedule that fails, which is then the last result. */
export async function runChaos<World>(
  host: Host,
  plan: ChaosPlan<World>,
  options: ChaosOptions = {},
  { onResult, onShrinking, signal }: ChaosHooks = {},
): Promise<ScheduleResult[]> {
  checkPlan(plan, options);
  const { seed: first = randomInt(MAX_SEED), runs = DEFAULT_RUNS } = options;
  const net = await createDevnet(host, plan.devnet);
  const world = await plan.setup(net);
  await net.relay.drain();
  const start = await net.snapshot();
  const schedules = schedulesFor(plan, net.chains);

  const tryOut = async (seed: number): Promise<ScheduleResult> => {
    let drawn: Step[] | undefined;
    let shortest: { steps: Step[]; violation: Violation } | undefined;
    let crash: { error: unknown } | undefined;
    const holds = async (steps: Step[]): Promise<boolean> => {
      drawn ??= steps;
      if (crash || (shortest && signal?.aborted)) return true;
      await start.restore();
      // fast-check would take any error for the failure that it is to shrink.
      const violation = await new Play(plan, net, world).run(steps).catch((error: unknown) => void (crash = { error }));
      // A shorter schedule counts only if it breaks the same thing.
      if (!violation || violation.check !== (shortest?.violation ?? violation).check) return true;
      shortest = { steps, violation };
      onShrinking?.(steps.length);
      return false;
    };
    await fc.check(fc.asyncProperty(schedules, holds), { seed, numRuns: 1, unbiased: true, endOnFailure: false });
    if (crash) throw crash.error;
    const failure = shortest && { ...shortest.violation, shrunkFrom: drawn?.length ?? 0 };
    return { seed, ok: !failure, steps: (shortest?.steps ?? drawn ?? []).map(describeStep), failure };
  };

  const results: ScheduleResult[] = [];
  while (results.length < runs && results.at(-1)?.ok !== false && !signal?.aborted) {
    const result = await tryOut((first + results.length) % (MAX_SEED + 1));
    results.push(result);
    onResult?.(result);
  }
  return results;
}

/** For a test: rejects if any schedule fails. */
export async function assertChaos<World>(
  host: Host,
  plan: ChaosPlan<World>,
  options?: ChaosOptions,
): Promise<ScheduleResult[]> {
  const results = await runChaos(host, plan, options);
  const last = results.at(-1);
  if (last?.failure) throw new CrosschainError(`${accountOf(last)}\nReplay it with { seed: ${last.seed}, runs: 1 }.`);
  return results;
}

export function accountOf({ steps, failure }: ScheduleResult): string {
  return [
    `"${printable(failure?.check ?? "")}" does not hold: ${printable(failure?.message ?? "", 2000)}`,
    `${plural(steps.length, "step")} suffice${steps.length === 1 ? "s" : ""}, out of the ${failure?.shrunkFrom} that were drawn:`,
    ...steps.map((step, i) => `  ${i + 1}. ${printable(step)}`),
  ].join("\n");
}
