// Written by hand, since the package is built with Hardhat 2's types. `npm run test:package` checks it against Hardhat 3.
import type { ConfigurationVariable, ResolvedConfigurationVariable } from "hardhat/types/config";
import "hardhat/types/hre";
import type { NetworkConnection } from "hardhat/types/network";
import type { HardhatPlugin } from "hardhat/types/plugins";
import type { Crosschain, CrosschainConfig, NetworkConfig } from "../dist/tasks/hosts/types.js";

export type * from "../dist/tasks/hosts/types.js";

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

declare module "../dist/plugin/testing/devnet-chain.js" {
  interface DevnetChain {
    /** Hardhat's own connection to this chain, with its `ethers` and `networkHelpers`. */
    readonly connection: NetworkConnection;
  }
}

declare const plugin: HardhatPlugin;
export default plugin;
