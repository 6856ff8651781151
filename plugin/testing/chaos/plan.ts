import { CrosschainError } from "../../errors";
import type { Devnet } from "../devnet";
import type { DevnetOptions } from "../devnet-options";
import { checkKeys } from "../option-keys";

export const FAULT_KINDS = [
  "delay",
  "reorder",
  "duplicate",
  "drop",
  "reorg",
  "crash",
  "rpcErrors",
  "outage",
  "feeSpike",
  "pause",
  "quirk",
] as const;
export type FaultKind = (typeof FAULT_KINDS)[number];

/** It fails by throwing, or by returning false. */
type Checks<World> = Readonly<Record<string, (world: World) => unknown>>;

/** An application, what its users do, and what must hold whatever befalls the relay. */
export interface ChaosPlan<World = unknown, Name extends string = string> {
  readonly devnet?: DevnetOptions<Name>;
  /** Runs once. Every schedule starts from the chains as it has left them. */
  setup(net: Devnet<Name>): Promise<World>;
  /** Runs before each schedule, for what you keep outside the chains. */
  reset?(world: World): unknown;
  /** Each gets a number from 1 to 1,000. One that returns its transaction can have its messages delayed and overtaken. */
  readonly actions: Readonly<Record<string, (world: World, n: number) => unknown>>;
  /** Checked after every step. */
  readonly always?: Checks<World>;
  /** Checked once the faults have ended and the relay has finished. */
  readonly eventually?: Checks<World>;
  /** The default is every kind. */
  readonly faults?: readonly FaultKind[];
  /** How many steps a schedule has. The default is 16. */
  readonly steps?: number;
}

export interface ChaosOptions {
  /** Of the first schedule. The others count up from it. The default is a random one. */
  readonly seed?: number;
  /** How many schedules to try. The default is 20. */
  readonly runs?: number;
}

export const MAX_SEED = 2 ** 31 - 1;
export const MAX_RUNS = 100_000;
const MAX_STEPS = 200;
const KEYS = ["devnet", "setup", "reset", "actions", "always", "eventually", "faults", "steps"];

/** For untyped JavaScript. A misspelt key would otherwise leave its checks out, and pass. */
export function checkPlan<World>(plan: ChaosPlan<World>, options: ChaosOptions): void {
  checkKeys("chaos", options, ["seed", "runs"]);
  const { seed = 0, runs = 1 } = options;
  const refuse = (what: string): never => {
    throw new CrosschainError(`A chaos plan ${what}.`);
  };
  const isWithin = (value: number, min: number, max: number): boolean =>
    Number.isInteger(value) && value >= min && value <= max;
  const functionsIn = (key: "actions" | "always" | "eventually"): number => {
    const group: unknown = plan[key] ?? {};
    const values =
      typeof group === "object" && !Array.isArray(group) ? Object.values(group as object) : [group, undefined];
    return values.every((it) => typeof it === "function")
      ? values.length
      : refuse(`has functions by name under "${key}"`);
  };
  if (typeof plan?.setup !== "function") refuse('is an object with a function "setup"');
  const unknown = Object.keys(plan).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) refuse(`has no key "${unknown}". It has ${KEYS.join(", ")}`);
  if (functionsIn("actions") === 0) refuse('needs at least one function under "actions"');
  if (functionsIn("always") + functionsIn("eventually") === 0)
    refuse('needs at least one check, under "always" or "eventually"');
  const { faults = [], steps = 1 } = plan;
  if (!Array.isArray(faults) || !faults.every((kind: FaultKind) => FAULT_KINDS.includes(kind)))
    refuse(`lists its faults out of ${FAULT_KINDS.join(", ")}`);
  if (!isWithin(steps, 1, MAX_STEPS)) refuse(`has from 1 to ${MAX_STEPS} steps`);
  if (!isWithin(seed, 0, MAX_SEED)) refuse(`takes a seed from 0 to ${MAX_SEED}`);
  if (!isWithin(runs, 1, MAX_RUNS)) refuse(`takes from 1 to ${MAX_RUNS} runs`);
}
