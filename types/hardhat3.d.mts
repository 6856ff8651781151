// Written by hand, since the package is built with Hardhat 2's types. `npm run test:package` checks it against Hardhat 3.
import type { ArtifactMap } from "hardhat/types/artifacts";
import type { ConfigurationVariable, ResolvedConfigurationVariable } from "hardhat/types/config";
import "hardhat/types/hre";
import type { NetworkConnection } from "hardhat/types/network";
import type { HardhatPlugin } from "hardhat/types/plugins";
import type { Crosschain, CrosschainConfig, NetworkConfig } from "../dist/esm/tasks/hosts/types.js";

export type * from "../dist/esm/tasks/hosts/types.js";

type ConfigWith<Variable> = Omit<CrosschainConfig, "networks"> & {
  readonly networks?: Readonly<
    Record<string, Omit<NetworkConfig, "fallbackUrls"> & { readonly fallbackUrls?: readonly (string | Variable)[] }>
  >;
};

declare module "hardhat/types/config" {
  interface HardhatUserConfig {
    crosschain?: ConfigWith<ConfigurationVariable>;
  }
  interface HardhatConfig {
    crosschain: ConfigWith<ResolvedConfigurationVariable>;
  }
}

declare module "hardhat/types/hre" {
  interface HardhatRuntimeEnvironment {
    crosschain: Crosschain;
  }
}

declare module "../dist/esm/plugin/testing/devnet-chain.js" {
  interface DevnetChain {
    /** Hardhat's own connection to this chain, with its `ethers` or `viem`, and `networkHelpers`. */
    readonly connection: NetworkConnection;
  }
}

declare module "../dist/esm/plugin/testing/contract-types.js" {
  interface ProjectTypes {
    artifacts: ArtifactMap;
    ethers: NetworkConnection extends { ethers: infer Helpers } ? Helpers : unknown;
  }
}

declare const plugin: HardhatPlugin;
export default plugin;
