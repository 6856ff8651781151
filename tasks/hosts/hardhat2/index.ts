/** The plugin's entry under Hardhat 2. It runs for every Hardhat command, so it loads nothing that it can put off. */
import { extendConfig, extendEnvironment, task } from "hardhat/config";
import type { CLIArgumentType } from "hardhat/types";
import type { CrosschainConfig } from "../../../plugin/config/config";
import type { Devnet } from "../../../plugin/testing/devnet";
import type { DevnetOptions } from "../../../plugin/testing/devnet-options";
import { TASKS } from "../../definitions";
import type * as runtime from "./runtime";

export type { CrosschainConfig, NetworkConfig } from "../../../plugin/config/config";
export type { SimulatedBesu } from "../../../plugin/testing/besu/besu-node";
export type { DevnetCcip } from "../../../plugin/testing/ccip-lanes";
export type { Devnet, DevnetChain } from "../../../plugin/testing/devnet";
export type { DevnetOptions } from "../../../plugin/testing/devnet-options";

/** `hre.crosschain` */
export interface Crosschain {
  /** Starts fresh in-process chains, with BTP and CCIP deployed and linked, and a relay that you step by hand. */
  devnet<const Name extends string = "alpha" | "beta">(options?: DevnetOptions<Name>): Promise<Devnet<Name>>;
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
  hre.crosschain = { devnet: (options) => load().devnet(hre, options) };
});

for (const definition of TASKS) {
  const { name, description, options, flags, positional } = definition;
  const builder = task(name, description);
  for (const [option, text] of Object.entries(options)) builder.addOptionalParam(option, text, undefined, unchecked);
  for (const [flag, text] of Object.entries(flags)) builder.addFlag(flag, text);
  if (positional) builder.addOptionalPositionalParam(positional.name, positional.description, undefined, unchecked);
  builder.setAction((args: Record<string, unknown>, hre) => load().run(hre, definition, args));
}
