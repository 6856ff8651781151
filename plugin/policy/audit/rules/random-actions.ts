/** Seeded random actions against a model of a rule that has no memory. */
import fc from "fast-check";
import type { Action } from "../../../codecs/policy/actions";
import { ifEncodable } from "../adapter";
import type { Module } from "../module";
import { expectVerdict } from "./limits";

/** So that an audit of one block always has one result. */
export const SEED = 20_260_101;
const RUNS = 60;

export interface Stateless<Values> {
  readonly values: fc.Arbitrary<Values>;
  action(values: Values): Action;
  /** Undefined where a sound module may decide either way. */
  allows(values: Values): boolean | undefined;
  describe(values: Values): string;
}

/** Shrinks the first disagreement. */
export async function probeAtRandom<Values>(module: Module, model: Stateless<Values>): Promise<string> {
  const counts = { allowed: 0, denied: 0 };
  const agrees = async (values: Values): Promise<boolean> => {
    const [expected, action] = [model.allows(values), ifEncodable(() => model.action(values))];
    if (expected === undefined || !action) return true;
    counts[expected ? "allowed" : "denied"]++;
    return (await module.allows(action)) === expected;
  };
  const run = await fc.check(fc.asyncProperty(model.values, agrees), { seed: SEED, numRuns: RUNS });
  if (run.failed && run.errorInstance instanceof Error && run.errorInstance.name !== "Error") throw run.errorInstance;
  for (const values of run.counterexample ?? [])
    await expectVerdict(module, model.action(values), model.allows(values) ?? false, model.describe(values));
  if (run.failed) throw run.errorInstance;
  return `It agrees with the model on ${counts.allowed} random actions that are allowed, and ${counts.denied} that are not.`;
}

/** Mostly within a few units of `edge`, and else anywhere from half of it to twice. */
export function near(edge: bigint): fc.Arbitrary<bigint> {
  const close = fc.bigInt(edge > 3n ? edge - 3n : 0n, edge + 3n);
  return fc.oneof(close, fc.noBias(fc.bigInt(edge / 2n, 2n * edge + 1n)));
}
