/** The steps of a chaos schedule: how they are drawn, and how they read. */
import fc from "fast-check";
import { plural } from "../../words";
import type { DevnetChain } from "../devnet-chain";
import { quirksFor } from "../faults/devnet-quirks";
import { pausablesOf } from "../faults/faults";
import type { QuirkName } from "../faults/quirks/table";
import { type ChaosPlan, FAULT_KINDS, type FaultKind } from "./plan";

/** What befalls an action's own transaction. */
export type MessageFault = "delay" | "reorder";
type ChainFault = Exclude<FaultKind, MessageFault | "crash" | "reorg" | "quirk">;

export type Step =
  | { readonly kind: "action"; readonly name: string; readonly n: number; readonly fate?: MessageFault }
  | { readonly kind: "relay" }
  | { readonly kind: "crash"; readonly loseStore: boolean }
  | { readonly kind: "quirk"; readonly chain: string; readonly name: QuirkName; readonly rounds: number }
  /** It replaces the blocks of the `count` steps that follow. */
  | { readonly kind: ChainFault | "reorg"; readonly chain: string; readonly count: number };

const DEFAULT_STEPS = 16;
export const DELAY_ROUNDS = 4;
/** Longer than other faults, since most quirks do nothing until a message or a reorg meets them. */
const MAX_QUIRK_ROUNDS = 12;

const isEvm = ({ icon }: DevnetChain): boolean => !icon;
const CAN_HAVE: Record<ChainFault | "reorg", (chain: DevnetChain) => boolean> = {
  duplicate: isEvm,
  drop: isEvm,
  feeSpike: isEvm,
  reorg: ({ icon, besu }) => !icon && !besu,
  rpcErrors: () => true,
  outage: () => true,
  pause: (chain) => pausablesOf(chain).length > 0,
};

export function schedulesFor<World>(
  { actions, faults = FAULT_KINDS, steps = DEFAULT_STEPS }: ChaosPlan<World>,
  chains: readonly DevnetChain[],
): fc.Arbitrary<Step[]> {
  const fates = faults.filter((kind) => kind === "delay" || kind === "reorder");
  const action = fc.record({
    kind: fc.constant("action"),
    name: fc.constantFrom(...Object.keys(actions)),
    n: fc.integer({ min: 1, max: 1000 }),
    fate: fc.constantFrom(undefined, ...fates, undefined),
  });
  const mishaps = faults.flatMap((kind): fc.Arbitrary<Step>[] => {
    if (kind === "delay" || kind === "reorder") return [];
    if (kind === "crash") return [fc.record({ kind: fc.constant(kind), loseStore: fc.boolean() })];
    if (kind === "quirk") return quirkSteps(chains);
    const names = chains.filter(CAN_HAVE[kind]).map(({ name }) => name);
    return names.length === 0
      ? []
      : [
          fc.record({
            kind: fc.constant(kind),
            chain: fc.constantFrom(...names),
            count: fc.integer({ min: 1, max: 4 }),
          }),
        ];
  });
  const step = fc.oneof(
    { weight: 4, arbitrary: action },
    { weight: 3, arbitrary: fc.constant<Step>({ kind: "relay" }) },
    ...(mishaps.length > 0 ? [{ weight: 3, arbitrary: fc.oneof(...mishaps) }] : []),
  );
  // Every schedule is drawn at full length, and any of its steps can shrink to nothing.
  const slots = fc.array(fc.option(step, { nil: undefined, freq: 1000 }), { minLength: steps, maxLength: steps });
  return slots.map((drawn) => drawn.filter((it) => it !== undefined));
}

function quirkSteps(chains: readonly DevnetChain[]): fc.Arbitrary<Step>[] {
  const choices = chains.flatMap((chain) =>
    quirksFor(chain)
      // No chain loses a fork for a while, and no relay serves one that lacks it.
      .filter((name) => name !== "noCancun")
      .map((name) => ({ kind: "quirk" as const, chain: chain.name, name })),
  );
  if (choices.length === 0) return [];
  const drawn = fc.tuple(fc.constantFrom(...choices), fc.integer({ min: 1, max: MAX_QUIRK_ROUNDS }));
  return [drawn.map(([choice, rounds]) => ({ ...choice, rounds }))];
}

export function describeStep(step: Step): string {
  if (step.kind === "relay") return "the relay takes a round";
  if (step.kind === "crash")
    return `the relay crashes after its next broadcast${step.loseStore ? ", and loses its store" : ""}`;
  if (step.kind === "action") {
    const fate = { delay: `, delayed for ${DELAY_ROUNDS} rounds`, reorder: ", to be overtaken by the next action" };
    return `${step.name}(${step.n})${step.fate ? fate[step.fate] : ""}`;
  }
  if (step.kind === "quirk") return `${step.chain} has the quirk ${step.name} for ${plural(step.rounds, "round")}`;
  const { chain, count } = step;
  return {
    duplicate: `the relay's next ${plural(count, "transaction")} to ${chain}: made twice`,
    drop: `the relay's next ${plural(count, "transaction")} to ${chain}: dropped`,
    reorg: `${chain} has a reorg over the next ${plural(count, "step")}`,
    rpcErrors: `the relay's next ${plural(count, "request")} to ${chain}: failing`,
    outage: `${chain} is down for ${plural(count, "round")}`,
    feeSpike: `fees on ${chain} spike for ${plural(count, "round")}`,
    pause: `${chain} is paused for ${plural(count, "round")}`,
  }[step.kind];
}
