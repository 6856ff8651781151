/** Which faults come, where and when. It follows from the seed; what they hit depends on the processes' timing. */
import { Dice } from "./dice";

export const FLEETS = ["btp", "ccip-to-alpha", "ccip-to-beta", "anchor"] as const;
export type FleetName = (typeof FLEETS)[number];

/** Each of these is both a source and a destination. The Besu chain is only read. */
export const MINED_CHAINS = ["alpha", "beta"] as const;
export type MinedName = (typeof MINED_CHAINS)[number];
export type ChainName = MinedName | "besu";

/** No reorg is deeper, since one that takes back a confirmed message cannot be mended. */
export const CONFIRMATIONS = 3;

/** Counted from a worker's next broadcast: before the node has it, before the worker hears so, or requests later. */
export type Moment = "before-send" | "after-send" | { readonly requests: number; readonly ms: number };

export type Fault =
  | { readonly kind: "kill" | "freeze"; readonly fleet: FleetName; readonly moment: Moment }
  | { readonly kind: "kill-standby"; readonly fleet: FleetName }
  | { readonly kind: "database"; readonly fleet: FleetName; readonly moment: Moment; readonly ms: number }
  | { readonly kind: "reorg"; readonly chain: MinedName; readonly depth: number; readonly minesAgain: boolean }
  | { readonly kind: "dropped" | "underpriced"; readonly chain: MinedName }
  | { readonly kind: "stranger"; readonly chain: MinedName; readonly move: "outruns" | "replaces" | "blocks" }
  | { readonly kind: "lost-reply"; readonly chain: MinedName; readonly as: "silence" | "reset" | "bad-gateway" }
  | { readonly kind: "timeout" | "rate-limit"; readonly chain: ChainName; readonly ms: number; readonly oneIn: number }
  | {
      readonly kind: "lag";
      readonly chain: ChainName;
      readonly ms: number;
      readonly oneIn: number;
      readonly blocks: number;
    };

export type FaultKind = Fault["kind"];

/** Faults that overlap. Every lane must catch up before the next round, so that no later kill can hide a stall. */
export type Round = readonly (Fault & { readonly afterMs: number })[];

const OTHER_KINDS = [
  ...(["freeze", "database", "reorg", "dropped", "underpriced"] as const),
  ...(["stranger", "lost-reply", "timeout", "rate-limit", "lag"] as const),
];
type OtherKind = (typeof OTHER_KINDS)[number];

/** One fleet is left for a freeze. */
const KILLS_IN_A_ROUND = FLEETS.length - 1;
/** Every second round has dealt each of the other kinds once more. */
const ROUNDS_IN_A_DECK = 2;
const KILLS_FOR_A_STANDBY = 6;
const ROUND_MS = 6000;

/** @param isShared Whether the workers share a database. Without one there is none to restart, and no standby. */
export function scheduleOf(seed: number, kills: number, isShared: boolean): Round[] {
  const dice = new Dice(`schedule ${seed}`);
  const nextKind = dice.deck(OTHER_KINDS);
  const nextMove = dice.deck(["outruns", "replaces", "blocks"] as const);
  const nextLoss = dice.deck(["silence", "reset", "bad-gateway"] as const);
  const moment = (): Moment => {
    const later = { requests: dice.between(1, 20), ms: dice.between(0, 20) };
    return dice.pick(["before-send", "after-send", later, later] as const);
  };
  const memory = (): { ms: number; oneIn: number } => ({ ms: dice.between(2000, 8000), oneIn: dice.between(1, 3) });
  const everyChain = [...MINED_CHAINS, "besu"] as const;

  const faultsOf = (kind: OtherKind, spared: FleetName): Fault[] => {
    switch (kind) {
      case "freeze":
        return [{ kind, fleet: spared, moment: moment() }];
      case "database":
        return isShared ? [{ kind, fleet: dice.pick(FLEETS), moment: moment(), ms: dice.between(500, 9000) }] : [];
      case "reorg":
        return MINED_CHAINS.map((chain) => ({
          ...{ kind, chain },
          depth: dice.between(1, CONFIRMATIONS),
          minesAgain: dice.oneIn(3),
        }));
      case "dropped":
      case "underpriced":
        return MINED_CHAINS.map((chain) => ({ kind, chain }));
      case "stranger":
        return MINED_CHAINS.map((chain) => ({ kind, chain, move: nextMove() }));
      case "lost-reply":
        return MINED_CHAINS.map((chain) => ({ kind, chain, as: nextLoss() }));
      case "timeout":
      case "rate-limit":
        return everyChain.map((chain) => ({ kind, chain, ...memory() }));
      case "lag":
        return everyChain.map((chain) => ({ kind, chain, ...memory(), blocks: dice.between(1, 2 * CONFIRMATIONS) }));
    }
  };

  let killed = 0;
  return Array.from({ length: Math.max(ROUNDS_IN_A_DECK, Math.ceil(kills / KILLS_IN_A_ROUND)) }, () => {
    const nextFleet = dice.deck(FLEETS);
    const spared = nextFleet();
    const faults = Array.from({ length: OTHER_KINDS.length / ROUNDS_IN_A_DECK }, nextKind).flatMap((kind) =>
      faultsOf(kind, spared),
    );
    for (let i = 0; i < KILLS_IN_A_ROUND && killed < kills; i++) {
      const isStandby = ++killed % KILLS_FOR_A_STANDBY === 0 && isShared;
      const fleet = nextFleet();
      faults.push(isStandby ? { kind: "kill-standby", fleet } : { kind: "kill", fleet, moment: moment() });
    }
    return faults.map((fault) => ({ ...fault, afterMs: dice.between(0, ROUND_MS) }));
  });
}
