/** Hardhat 2 has no public way to start a second chain. Its internals are used here and in shared-decoder.ts alone. */
import type { EventEmitter } from "node:events";
import { resolveConfig } from "hardhat/internal/core/config/config-resolution";
import { createProvider } from "hardhat/internal/core/providers/construction";
import { ConsoleLogger } from "hardhat/internal/hardhat-network/stack-traces/consoleLogger";
import type {
  Artifacts,
  EthereumProvider,
  HardhatNetworkAccountConfig,
  HardhatNetworkConfig,
  HardhatRuntimeEnvironment,
} from "hardhat/types";
import type { ForkSource, LocalChain, RpcRequest } from "../../../plugin/host";
import {
  checkHardfork,
  derivedKeys,
  DEVNET_SETTINGS,
  ethersOf,
  interceptable,
  type SigningProvider,
  started,
  temporaryFolder,
  TRANSACTION_GAS_CAP,
} from "../local-chains";
import { teachMatchers } from "./matchers";
import { withSharedDecoder } from "./shared-decoder";

const DEFAULT_BLOCK_GAS = 60_000_000;

const derivedAccounts = new WeakMap<object, HardhatNetworkAccountConfig[]>();

/** A chain like the project's `hardhat` network, but a fork only of what is given here, and mining each transaction at once. */
export async function startChain(
  hre: HardhatRuntimeEnvironment,
  name: string,
  chainId: number,
  fork?: ForkSource,
): Promise<LocalChain> {
  const base = hre.config.networks.hardhat;
  checkHardfork("hardhat", base.hardfork);
  const accounts = derivedAccounts.get(base.accounts) ?? accountsOf(base);
  derivedAccounts.set(base.accounts, accounts);
  const hardhat: HardhatNetworkConfig = {
    ...base,
    chainId,
    accounts,
    blockGasLimit: base.blockGasLimit === DEFAULT_BLOCK_GAS ? TRANSACTION_GAS_CAP : base.blockGasLimit,
    forking: undefined,
    ...DEVNET_SETTINGS,
    mining: { ...base.mining, auto: true, interval: 0 },
    initialDate: hre.userConfig.networks?.hardhat?.initialDate ?? new Date().toISOString(),
  };
  const provider = await withSharedDecoder(hre.artifacts, (artifacts) => providerOf(hre, hardhat, fork, artifacts));
  if ("__SOLIDITY_COVERAGE_RUNNING" in hre) await shareCoverage(hre, provider);

  const { intercept, hooked } = interceptable(provider);
  const simulate = (args: RpcRequest): Promise<unknown> =>
    fork ? provider.request(args) : hooked(args, () => withoutStackTrace(provider, args));

  return {
    ...(await ethersOf(provider, projectEthers(hre, provider, name))),
    keys: accounts.map(({ privateKey }) => privateKey),
    request: (args) => (isSimulation(args) ? withoutConsole(simulate(args)) : provider.request(args)),
    debugCall: (params) => withoutConsole(provider.request({ method: "eth_call", params })),
    intercept,
    events: provider,
  };
}

export async function startSandbox(
  hre: HardhatRuntimeEnvironment,
  fork?: ForkSource,
): Promise<Pick<LocalChain, "request">> {
  const hardhat: HardhatNetworkConfig = {
    ...resolveConfig(hre.config.paths.configFile, {}).networks.hardhat,
    ...(fork && { chainId: fork.chainId }),
    accounts: [],
    blockGasLimit: TRANSACTION_GAS_CAP,
  };
  const provider = await providerOf(hre, hardhat, fork);
  return { request: (args) => (isSimulation(args) ? withoutStackTrace(provider, args) : provider.request(args)) };
}

async function providerOf(
  { config }: HardhatRuntimeEnvironment,
  network: HardhatNetworkConfig,
  fork?: ForkSource,
  artifacts?: Artifacts,
): Promise<EthereumProvider> {
  const create = (hardhat: HardhatNetworkConfig, cache = config.paths.cache): Promise<EthereumProvider> =>
    createProvider(
      { ...config, paths: { ...config.paths, cache }, networks: { ...config.networks, hardhat } },
      "hardhat",
      artifacts,
    );
  if (!fork) return create(network);

  const forking = { enabled: true, url: fork.url, blockNumber: fork.block, httpHeaders: {} };
  // Without a date of its own, its time goes on from the block's.
  const forked = { ...network, forking, initialDate: undefined as unknown as string };
  return (await started(async () => ({ provider: await create(forked, temporaryFolder()) }), fork)).provider;
}

function accountsOf({ accounts }: HardhatNetworkConfig): HardhatNetworkAccountConfig[] {
  if (Array.isArray(accounts)) return accounts;
  return derivedKeys(accounts).map((privateKey) => ({ privateKey, balance: accounts.accountsBalance }));
}

function isSimulation({ method, params }: RpcRequest): boolean {
  return method === "eth_call" && "from" in (params?.[0] as object);
}

interface Wrapper {
  readonly _wrapped?: Wrapper;
  readonly _node: { _vm: { evm: { events: EventEmitter } } };
  readonly _provider: { handleRequest(json: string): Promise<{ data: unknown }> };
}

function innermost(provider: object): Wrapper {
  const { _wrapped } = provider as Wrapper;
  return _wrapped ? innermost(_wrapped) : (provider as Wrapper);
}

/** The relay's and the audit's trial calls fail on purpose. For a stack trace, Hardhat would run each again. */
async function withoutStackTrace(provider: EthereumProvider, args: RpcRequest): Promise<unknown> {
  const { data } = await innermost(provider)._provider.handleRequest(JSON.stringify(args));
  const { result, error } = (typeof data === "string" ? JSON.parse(data) : data) as {
    result?: unknown;
    error?: { code: number; message: string; data?: { data?: string } };
  };
  if (error) throw Object.assign(new Error(error.message), { code: error.code, data: error.data?.data });
  return result;
}

const decodeConsoleLogs = ConsoleLogger.getDecodedLogs.bind(ConsoleLogger);
let simulations = 0;

/** The relay tries a delivery several times before it sends it. A handler's `console.log` should print only once. */
async function withoutConsole(simulation: Promise<unknown>): Promise<unknown> {
  if (simulations++ === 0) ConsoleLogger.getDecodedLogs = () => [];
  try {
    return await simulation;
  } finally {
    if (--simulations === 0) ConsoleLogger.getDecodedLogs = decodeConsoleLogs;
  }
}

/** From the project's own copy of hardhat-ethers, if it has one. */
function projectEthers(
  hre: HardhatRuntimeEnvironment,
  raw: EthereumProvider,
  name: string,
): SigningProvider | undefined {
  const { ethers } = hre as unknown as { ethers?: { provider?: { constructor: unknown; _hardhatProvider?: unknown } } };
  if (!ethers?.provider?._hardhatProvider) return undefined;
  const provider = new (ethers.provider.constructor as new (raw: EthereumProvider, name: string) => SigningProvider)(
    raw,
    name,
  );
  teachMatchers(hre, provider);
  return provider;
}

/** solidity-coverage listens to the default chain alone, so this chain's steps are announced there. */
async function shareCoverage(hre: HardhatRuntimeEnvironment, provider: EthereumProvider): Promise<void> {
  const stepsOf = (it: object): EventEmitter => innermost(it)._node._vm.evm.events;
  // The default provider is made on its first request.
  await hre.network.provider.request({ method: "eth_chainId" });
  const collector = stepsOf(hre.network.provider);
  stepsOf(provider).on("step", (step) => collector.emit("step", step));
}
