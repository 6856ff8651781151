import hre from "hardhat";
import { measureAnchoring } from "./anchoring";
import { measureBacklogGas } from "./backlog";
import { measureBts } from "./bts";
import { measureCcipGas } from "./ccip";
import type { Figure } from "./figure";
import { measureGas } from "./gas";
import { measureIconGas } from "./icon";
import { measurePolicy } from "./policy";
import { type GasFigures, gasFiguresOf } from "./snapshot";

/** The parts of the benchmarks that have gas figures. */
export const GAS_PARTS = {
  gas: measureGas,
  bts: measureBts,
  backlog: measureBacklogGas,
  icon: measureIconGas,
  ccip: measureCcipGas,
  anchoring: measureAnchoring,
  policy: measurePolicy,
} satisfies Record<string, () => Promise<Figure[]>>;

/** On a new chain, so that no address, and so no price of call data, depends on the parts that ran before. */
export async function measureAfresh(measure: () => Promise<Figure[]>): Promise<GasFigures> {
  await hre.network.provider.send("hardhat_reset");
  return gasFiguresOf(await measure());
}
