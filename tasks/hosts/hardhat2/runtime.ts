import { inspect } from "node:util";
import { HardhatPluginError } from "hardhat/plugins";
import type { HardhatRuntimeEnvironment, HttpNetworkAccountsConfig } from "hardhat/types";
import type * as mnemonics from "../../../plugin/chains/evm/mnemonic";
import { CrosschainError } from "../../../plugin/errors";
import type { Host, NetworkAccess } from "../../../plugin/host";
import type * as chaosRuns from "../../../plugin/testing/chaos/chaos";
import type { ChaosOptions, ChaosPlan } from "../../../plugin/testing/chaos/plan";
import type * as devnets from "../../../plugin/testing/devnet";
import type { DevnetOptions } from "../../../plugin/testing/devnet-options";
import type * as snapshots from "../../../plugin/testing/snapshots";
import { runTask } from "../../run-task";
import type { TaskDefinition } from "../../task";
import type * as localChains from "./local-chain";
import { projectChai } from "./matchers";

export async function run(
  hre: HardhatRuntimeEnvironment,
  task: TaskDefinition,
  args: Record<string, unknown>,
): Promise<unknown> {
  try {
    return await runTask(task, args, hostOf(hre));
  } catch (error) {
    if (!(error instanceof CrosschainError)) throw error;
    const reported = new HardhatPluginError("hardhat-crosschain", error.message, error);
    // On a CI server Hardhat prints the whole error after its message, whether or not that was asked for.
    if (!hre.hardhatArguments.showStackTraces) Object.assign(reported, { [inspect.custom]: () => "" });
    throw reported;
  }
}

export function devnet<Name extends string>(
  hre: HardhatRuntimeEnvironment,
  options?: DevnetOptions<Name>,
): Promise<devnets.Devnet<Name>> {
  return (require("../../../plugin/testing/devnet") as typeof devnets).createDevnet(hostOf(hre), options);
}

export function loadFixture<T>(fixture: () => Promise<T>): Promise<T> {
  return (require("../../../plugin/testing/snapshots") as typeof snapshots).loadFixture(fixture);
}

export function chaos<World>(
  hre: HardhatRuntimeEnvironment,
  plan: ChaosPlan<World>,
  options?: ChaosOptions,
): Promise<chaosRuns.ScheduleResult[]> {
  return (require("../../../plugin/testing/chaos/chaos") as typeof chaosRuns).assertChaos(hostOf(hre), plan, options);
}

function hostOf(hre: HardhatRuntimeEnvironment): Host {
  const { networks, paths, crosschain } = hre.config;
  const { network: chosen } = hre.hardhatArguments;
  const remote = new Map(Object.entries(networks).flatMap(([name, it]) => ("url" in it ? [[name, it] as const] : [])));
  return {
    paths,
    config: crosschain,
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
    chai: () => projectChai(hre)?.Assertion,
  };
}

function keysOf(accounts: HttpNetworkAccountsConfig): NetworkAccess["key"] {
  if (accounts === "remote") return accounts;
  if (Array.isArray(accounts)) return (index) => accounts[index];
  const { keyDeriver } = require("../../../plugin/chains/evm/mnemonic") as typeof mnemonics;
  return (index) => (index < accounts.count ? keyDeriver(accounts)(index) : undefined);
}
