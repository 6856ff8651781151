// `npm run bench`. BENCH=gas,backlog picks some of the parts below.
// The method is in docs/benchmarks.md.
import { measureAnchoring } from "./anchoring";
import { measureAudit } from "./audit";
import { measureBacklog } from "./backlog";
import { measureBts } from "./bts";
import { measureCcip } from "./ccip";
import { measureChainlinkLocal } from "./chainlink-local";
import { measureDevnet } from "./devnet";
import type { Figure } from "./figure";
import { measureFirstDelivery } from "./first-delivery";
import { measureGas } from "./gas";
import { measureGrowth } from "./growth";
import { measureIcon } from "./icon";
import { measureLoading } from "./loading";
import { measurePolicy } from "./policy";
import { measureStatus } from "./status";

const PARTS: Record<string, () => Promise<Figure[]>> = {
  gas: measureGas,
  bts: measureBts,
  backlog: measureBacklog,
  start: measureFirstDelivery,
  growth: measureGrowth,
  devnet: measureDevnet,
  local: measureChainlinkLocal,
  icon: measureIcon,
  ccip: measureCcip,
  anchoring: measureAnchoring,
  policy: measurePolicy,
  audit: measureAudit,
  status: measureStatus,
  loading: measureLoading,
};

async function main(): Promise<void> {
  const format = (value: number): string =>
    value.toLocaleString("en-US", { maximumFractionDigits: value < 10 ? 2 : 0 });
  for (const name of process.env.BENCH?.split(",") ?? Object.keys(PARTS)) {
    const measure = PARTS[name];
    if (!measure) throw new Error(`BENCH has no part "${name}".`);
    for (const { work, value, unit, target } of await measure()) {
      const verdict = target === undefined ? "" : `target ${format(target)}: ${value <= target ? "met" : "MISSED"}`;
      console.log(`${work.padEnd(50)}${format(value).padStart(8)} ${unit.padEnd(12)}${verdict}`);
    }
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
