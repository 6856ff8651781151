/** The plugin's entry under Hardhat 2. It runs for every Hardhat command, so it loads nothing that it can put off. */
import { extendConfig, extendEnvironment, task } from "hardhat/config";
import type { CLIArgumentType } from "hardhat/types";
import type { CrosschainConfig } from "../../../plugin/config/config";
import type { ScheduleResult } from "../../../plugin/testing/chaos/chaos";
import type { ChaosOptions, ChaosPlan } from "../../../plugin/testing/chaos/plan";
import type { Devnet } from "../../../plugin/testing/devnet";
import type { DevnetOptions } from "../../../plugin/testing/devnet-options";
import { TASKS } from "../../definitions";
import type * as runtime from "./runtime";

export type { CrosschainConfig, NetworkConfig } from "../../../plugin/config/config";
export type { SimulatedBesu } from "../../../plugin/testing/besu/besu-node";
export type { DevnetCcip } from "../../../plugin/testing/ccip-lanes";
export type { Devnet } from "../../../plugin/testing/devnet";
export type { DevnetChain } from "../../../plugin/testing/devnet-chain";
export type { DevnetOptions } from "../../../plugin/testing/devnet-options";
export type { ChaosPlan } from "../../../plugin/testing/chaos/plan";
export type { Scenario, ScenarioContext } from "../../../plugin/testing/e2e/scenario";
// It also brings the matchers' types.
export type { WithArgs } from "../../../plugin/testing/matchers";

/** `hre.crosschain` */
export interface Crosschain {
  /** Starts fresh in-process chains, with BTP and CCIP deployed and linked, and a relay that you step by hand. */
  devnet<const Name extends string = "alpha" | "beta">(options?: DevnetOptions<Name>): Promise<Devnet<Name>>;
  /** Runs `fixture` the first time. Later it takes the devnets that that has started back to how it left them. */
  loadFixture<T>(fixture: () => Promise<T>): Promise<T>;
  /** Tries a plan under seeded schedules of faults. Rejects with the shortest that breaks it, and its seed. */
  chaos<World, const Name extends string = "alpha" | "beta">(
    plan: ChaosPlan<World, Name>,
    options?: ChaosOptions,
  ): Promise<ScheduleResult[]>;
}

declare module "hardhat/types/config" {
  interface HardhatUserConfig {
    crosschain?: CrosschainConfig;
  }
  interface HardhatConfig {
    crosschain: CrosschainConfig;
  }
}

declare module "hardhat/types/runtime" {
  interface HardhatRuntimeEnvironment {
    crosschain: Crosschain;
  }
}

const load = (): typeof runtime => require("./runtime") as typeof runtime;

/** Leaves all checking to the action. */
const unchecked: CLIArgumentType<unknown> = { name: "string", parse: (_, text) => text, validate: () => undefined };

extendConfig((config, userConfig) => {
  config.crosschain = userConfig.crosschain ?? {};
});

extendEnvironment((hre) => {
  hre.crosschain = {
    devnet: (options) => load().devnet(hre, options),
    loadFixture: (fixture) => load().loadFixture(fixture),
    chaos: (plan, options) => load().chaos(hre, plan, options),
  };
});

for (const definition of TASKS) {
  const { name, description, options, flags, positional } = definition;
  const builder = task(name, description);
  for (const [option, text] of Object.entries(options)) builder.addOptionalParam(option, text, undefined, unchecked);
  for (const [flag, text] of Object.entries(flags)) builder.addFlag(flag, text);
  if (positional) builder.addOptionalPositionalParam(positional.name, positional.description, undefined, unchecked);
  builder.setAction((args: Record<string, unknown>, hre) => load().run(hre, definition, args));
}
