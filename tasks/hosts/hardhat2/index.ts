/** The plugin's entry under Hardhat 2. It runs for every Hardhat command, so it loads nothing that it can put off. */
import { extendConfig, extendEnvironment, task } from "hardhat/config";
import type { CLIArgumentType, HardhatRuntimeEnvironment } from "hardhat/types";
import type { ArtifactsMap } from "hardhat/types/artifacts";
import { TASKS } from "../../definitions";
import { type Crosschain, crosschainOf } from "../api";
import type { CrosschainConfig } from "../types";
import type * as runtime from "./runtime";

export type * from "../types";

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

declare module "hardhat/types/artifacts" {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- hardhat-viem fills it in
  interface ArtifactsMap {}
}

declare module "../../../plugin/testing/contract-types" {
  interface ProjectTypes {
    artifacts: ArtifactsMap;
    ethers: HardhatRuntimeEnvironment extends { ethers: infer Helpers } ? Helpers : unknown;
  }
}

const load = (): typeof runtime => require("./runtime") as typeof runtime;

/** Leaves all checking to the action. */
const unchecked: CLIArgumentType<unknown> = { name: "string", parse: (_, text) => text, validate: () => undefined };

extendConfig((config, userConfig) => {
  config.crosschain = userConfig.crosschain ?? {};
});

extendEnvironment((hre) => {
  hre.crosschain = crosschainOf(() => load().hostOf(hre));
});

for (const definition of TASKS) {
  const { name, description, options, flags, positional } = definition;
  const builder = task(name, description);
  for (const [option, text] of Object.entries(options)) builder.addOptionalParam(option, text, undefined, unchecked);
  for (const [flag, text] of Object.entries(flags)) builder.addFlag(flag, text);
  if (positional) builder.addOptionalPositionalParam(positional.name, positional.description, undefined, unchecked);
  builder.setAction((args: Record<string, unknown>, hre) => load().run(hre, definition, args));
}
