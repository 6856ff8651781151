/** What the plugin adds to either Hardhat. It is loaded by every command. */
import type { Host } from "../../plugin/host";
import type * as chaosRuns from "../../plugin/testing/chaos/chaos";
import type { ChaosOptions, ChaosPlan } from "../../plugin/testing/chaos/plan";
import type * as devnets from "../../plugin/testing/devnet";
import type { DevnetOptions } from "../../plugin/testing/devnet-options";
import type * as snapshots from "../../plugin/testing/snapshots";

export const PLUGIN_NAME = "hardhat-crosschain";

/** `hre.crosschain` */
export interface Crosschain {
  /** Starts fresh in-process chains, with BTP and CCIP deployed and linked, and a relay that you step by hand. */
  devnet<const Name extends string = "alpha" | "beta">(options?: DevnetOptions<Name>): Promise<devnets.Devnet<Name>>;
  /** Runs `fixture` the first time. Later it takes the devnets that that has started back to how it left them. */
  loadFixture<T>(fixture: () => Promise<T>): Promise<T>;
  /** Tries a plan under seeded schedules of faults. Rejects with the shortest that breaks it, and its seed. */
  chaos<World, const Name extends string = "alpha" | "beta">(
    plan: ChaosPlan<World, Name>,
    options?: ChaosOptions,
  ): Promise<chaosRuns.ScheduleResult[]>;
}

export function crosschainOf(host: () => Host): Crosschain {
  return {
    devnet: (options) => (require("../../plugin/testing/devnet") as typeof devnets).createDevnet(host(), options),
    loadFixture: (fixture) => (require("../../plugin/testing/snapshots") as typeof snapshots).loadFixture(fixture),
    chaos: (plan, options) =>
      (require("../../plugin/testing/chaos/chaos") as typeof chaosRuns).assertChaos(host(), plan, options),
  };
}
