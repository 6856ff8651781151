/** The quirks of real nodes. Each lasts for a whole round, so the lanes must also catch up in spite of it. */
import { QUIRK_NAMES, type QuirkName } from "../../plugin/testing/faults/quirks/table";
import { Dice } from "./dice";
import type { Proxy } from "./proxy";
import type { Run } from "./run";
import type { ChainName } from "./schedule";
import type { Tally } from "./tally";

export interface DrawnQuirk {
  readonly chain: ChainName;
  readonly name: QuirkName;
}

const LEFT_OUT: readonly QuirkName[] = [
  // The workers count confirmations, and never ask for `finalized`.
  ...(["missingFinalized", "stuckFinalized"] as const),
  // They need a base fee of their own, and the faults of the pool need the miner's.
  ...(["freeGas", "feeCap"] as const),
  // No lane can catch up under the first. The second is a fault of its own, in shorter memories.
  ...(["noCancun", "rateLimit"] as const),
];
/** Hardhat's node is spared its estimates. */
const OF_ESTIMATES: readonly QuirkName[] = ["unboundedEstimate", "lowBlockGasLimit", "l1DataGas"];

const DRAWN = QUIRK_NAMES.filter((name) => !LEFT_OUT.includes(name));
const DECKS: readonly { chain: ChainName; cards: readonly QuirkName[]; inARound: number }[] = [
  { chain: "alpha", cards: DRAWN, inARound: 4 },
  { chain: "beta", cards: DRAWN.filter((name) => !OF_ESTIMATES.includes(name)), inARound: 4 },
  // Only its headers are read.
  { chain: "besu", cards: ["laggingNode", "frozenNode"], inARound: 1 },
];

/** With dice of its own, so that a seed's faults do not depend on which quirks there are. */
export function quirkScheduleOf(seed: number, rounds: number): DrawnQuirk[][] {
  const dice = new Dice(`quirks ${seed}`);
  const dealers = DECKS.map(({ chain, cards, inARound }) => {
    const next = dice.deck(cards);
    return () => [...new Set(Array.from({ length: inARound }, next))].map((name) => ({ chain, name }));
  });
  return Array.from({ length: rounds }, () => dealers.flatMap((deal) => deal()));
}

export async function withQuirks(
  run: Run,
  tally: Tally,
  proxies: Readonly<Record<ChainName, Proxy>>,
  drawn: readonly DrawnQuirk[],
  work: () => Promise<void>,
): Promise<void> {
  run.log("FAULT", `quirks: ${drawn.map(({ chain, name }) => `${name} on ${chain}`).join(", ")}`);
  for (const { chain, name } of drawn) await proxies[chain].quirks.begin(name);
  await work();
  for (const { chain, name } of drawn) {
    const { quirks } = proxies[chain];
    quirks.end(name);
    tally.quirks.set(name, (tally.quirks.get(name) ?? 0) + (quirks.hits.get(name) ?? 0));
    quirks.hits.delete(name);
  }
}
