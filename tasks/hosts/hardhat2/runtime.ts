import { HardhatPluginError } from "hardhat/plugins";
import type { HardhatRuntimeEnvironment, HttpNetworkAccountsConfig } from "hardhat/types";
import type * as mnemonics from "../../../plugin/chains/evm/mnemonic";
import type { CrosschainConfig } from "../../../plugin/config/config";
import type { Host, NetworkAccess } from "../../../plugin/host";
import type { TaskDefinition } from "../../cli/task";
import { abisIn } from "../artifacts";
import { runHosted } from "../hosted-task";
import type * as localChains from "./local-chain";
import { projectChai } from "./matchers";

export function run(
  hre: HardhatRuntimeEnvironment,
  task: TaskDefinition,
  args: Record<string, unknown>,
): Promise<unknown> {
  return runHosted(task, args, () => hostOf(hre), HardhatPluginError);
}

export function hostOf(hre: HardhatRuntimeEnvironment): Host {
  const { networks, paths, crosschain } = hre.config;
  const { network: chosen } = hre.hardhatArguments;
  const remote = new Map(Object.entries(networks).flatMap(([name, it]) => ("url" in it ? [[name, it] as const] : [])));
  return {
    paths,
    config: withOwnProtocols(crosschain, paths.configFile),
    networkNames: [...remote.keys()],
    chosenNetwork: chosen === "hardhat" ? undefined : chosen,
    network(name) {
      const it = remote.get(name);
      return Promise.resolve(
        it && { url: it.url, headers: it.httpHeaders, chainId: it.chainId, key: keysOf(it.accounts) },
      );
    },
    startChain: (...args) => (require("./local-chain") as typeof localChains).startChain(hre, ...args),
    startSandbox: (fork) => (require("./local-chain") as typeof localChains).startSandbox(hre, fork),
    artifact: (name) => hre.artifacts.readArtifact(name),
    abis: () => abisIn(hre.artifacts),
    chai: () => Promise.resolve(projectChai(hre)?.Assertion),
  };
}

/** Hardhat passes the config on behind a proxy, which breaks what is frozen or has private fields, as an ABI of ethers does. */
function withOwnProtocols(config: CrosschainConfig, file: string): CrosschainConfig {
  type Exported = { readonly crosschain?: CrosschainConfig; readonly default?: Exported };
  const exported = require.cache[file]?.exports as Exported | undefined;
  const protocols = (exported?.default ?? exported)?.crosschain?.protocols;
  return protocols ? { ...config, protocols } : config;
}

function keysOf(accounts: HttpNetworkAccountsConfig): NetworkAccess["key"] {
  if (accounts === "remote") return accounts;
  if (Array.isArray(accounts)) return (index) => accounts[index];
  const { keyDeriver } = require("../../../plugin/chains/evm/mnemonic") as typeof mnemonics;
  return (index) => (index < accounts.count ? keyDeriver(accounts)(index) : undefined);
}
