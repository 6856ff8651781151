/** Hardhat 2 has no public way to start a second chain. Every use of its internals is in this file. */
import type { EventEmitter } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import type { Server } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BrowserProvider, getAddress, JsonRpcSigner } from "ethers";
import { resolveConfig } from "hardhat/internal/core/config/config-resolution";
import { createProvider } from "hardhat/internal/core/providers/construction";
import { ConsoleLogger } from "hardhat/internal/hardhat-network/stack-traces/consoleLogger";
import type * as jsonRpc from "hardhat/internal/hardhat-network/jsonrpc/server";
import type {
  Artifacts,
  EthereumProvider,
  HardhatNetworkAccountConfig,
  HardhatNetworkConfig,
  HardhatRuntimeEnvironment,
} from "hardhat/types";
import { CrosschainError, messageOf, printable } from "../../../plugin/errors";
import { cannotListen, type ForkSource, type LocalChain, type Served } from "../../../plugin/host";
import { keyDeriver } from "../../../plugin/chains/evm/mnemonic";
import { teachMatchers } from "./matchers";

/** With blocks larger than the cap, Hardhat's `eth_estimateGas` fails for any call that needs more gas than it uses. */
const DEFAULT_BLOCK_GAS = 60_000_000;
const TRANSACTION_GAS_CAP = 2 ** 24;

let forkCaches: string | undefined;
const derivedAccounts = new WeakMap<object, HardhatNetworkAccountConfig[]>();

/** A chain like the project's `hardhat` network, but a fork only of what is given here, and mining each transaction at once. */
export async function startChain(
  hre: HardhatRuntimeEnvironment,
  name: string,
  chainId: number,
  fork?: ForkSource,
): Promise<LocalChain> {
  const base = hre.config.networks.hardhat;
  const accounts = derivedAccounts.get(base.accounts) ?? accountsOf(base);
  derivedAccounts.set(base.accounts, accounts);
  const hardhat: HardhatNetworkConfig = {
    ...base,
    chainId,
    accounts,
    blockGasLimit: base.blockGasLimit === DEFAULT_BLOCK_GAS ? TRANSACTION_GAS_CAP : base.blockGasLimit,
    forking: undefined,
    loggingEnabled: false,
    mining: { ...base.mining, auto: true, interval: 0 },
    initialDate: hre.userConfig.networks?.hardhat?.initialDate ?? new Date().toISOString(),
  };
  const provider = await providerOf(hre, hardhat, fork, hre.artifacts);
  if ("__SOLIDITY_COVERAGE_RUNNING" in hre) await shareCoverage(hre, provider);

  return {
    ...(await ethersOf(hre, provider, name)),
    keys: accounts.map(({ privateKey }) => privateKey),
    request: (args) => (isSimulation(args) ? withoutConsole(provider.request(args)) : provider.request(args)),
    serve: (port) => serve(provider, port),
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
  return { request: (args) => provider.request(args) };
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

  // Hardhat's cache is keyed by host and port, which another chain may have had before.
  forkCaches ??= temporaryFolder();
  const forking = { enabled: true, url: fork.url, blockNumber: fork.block, httpHeaders: {} };
  try {
    // Without a date of its own, its time goes on from the block's.
    const provider = await create(
      { ...network, forking, initialDate: undefined as unknown as string },
      mkdtempSync(join(forkCaches, "fork-")),
    );
    const [request, send] = [provider.request.bind(provider), provider.send.bind(provider)];
    provider.request = (args) => request(args).finally(() => fork.check());
    provider.send = (method, params) => send(method, params).finally(() => fork.check());
    // It runs no call at the forked block itself, unless it knows the chain's hardforks.
    await provider.request({ method: "evm_mine" });
    return provider;
  } catch (error) {
    fork.check();
    throw new CrosschainError(`Cannot fork at block ${fork.block}: ${printable(messageOf(error))}`);
  }
}

function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "crosschain-forks-"));
  process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Hardhat stretches the mnemonic anew for each account, which takes longer than starting a chain. */
function accountsOf({ accounts }: HardhatNetworkConfig): HardhatNetworkAccountConfig[] {
  if (Array.isArray(accounts)) return accounts;
  const keyAt = keyDeriver(accounts);
  return Array.from({ length: accounts.count }, (_, i) => ({
    privateKey: keyAt(i),
    balance: accounts.accountsBalance,
  }));
}

function isSimulation({ method, params }: Parameters<LocalChain["request"]>[0]): boolean {
  return method === "eth_call" && "from" in (params?.[0] as object);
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

type Ethers = Pick<LocalChain, "provider" | "signers" | "signerOf">;

/** Of hardhat-ethers, which keeps Solidity stack traces. */
type HardhatEthersProviderClass = new (
  provider: EthereumProvider,
  name: string,
) => Ethers["provider"] & { getSigner(address: string): Promise<Ethers["signers"][number]> };

async function ethersOf(hre: HardhatRuntimeEnvironment, raw: EthereumProvider, name: string): Promise<Ethers> {
  const addresses = ((await raw.request({ method: "eth_accounts" })) as string[]).map(getAddress);
  // The project's own copy of the plugin is used, if it has one. Tasks must work without.
  const { ethers } = hre as unknown as { ethers?: { provider?: { constructor: unknown; _hardhatProvider?: unknown } } };
  if (!ethers?.provider?._hardhatProvider) {
    const provider = new BrowserProvider(raw, undefined, { cacheTimeout: -1, pollingInterval: 50 });
    const signerAt = (address: string): JsonRpcSigner => new JsonRpcSigner(provider, address);
    return { provider, signers: addresses.map(signerAt), signerOf: (address) => Promise.resolve(signerAt(address)) };
  }
  const provider = new (ethers.provider.constructor as HardhatEthersProviderClass)(raw, name);
  teachMatchers(hre, provider);
  const signerOf: Ethers["signerOf"] = (address) => provider.getSigner(address);
  return { provider, signers: await Promise.all(addresses.map(signerOf)), signerOf };
}

/** solidity-coverage listens to the default chain alone, so this chain's steps are announced there. */
async function shareCoverage(hre: HardhatRuntimeEnvironment, provider: EthereumProvider): Promise<void> {
  interface Wrapper {
    _wrapped?: Wrapper;
    _node: { _vm: { evm: { events: EventEmitter } } };
  }
  const stepsOf = (it: Wrapper): EventEmitter => (it._wrapped ? stepsOf(it._wrapped) : it._node._vm.evm.events);
  // The default provider is made on its first request.
  await hre.network.provider.request({ method: "eth_chainId" });
  const collector = stepsOf(hre.network.provider as unknown as Wrapper);
  stepsOf(provider as unknown as Wrapper).on("step", (step) => collector.emit("step", step));
}

async function serve(provider: EthereumProvider, port: number): Promise<Served> {
  const { JsonRpcServer } = require("hardhat/internal/hardhat-network/jsonrpc/server") as typeof jsonRpc;
  const server = new JsonRpcServer({ hostname: "127.0.0.1", port, provider });
  const { _httpServer: http, _wsServer: sockets } = server as unknown as {
    _httpServer: Server;
    _wsServer: EventEmitter & { clients: Set<{ terminate(): void }> };
  };
  // `listen` never rejects: the error surfaces on the WebSocket server.
  const address = await new Promise<{ port: number }>((resolve, reject) => {
    sockets.once("error", (error) => reject(cannotListen(port, error)));
    server.listen().then(resolve, reject);
  });
  return {
    url: `http://127.0.0.1:${address.port}`,
    close() {
      const closing = server.close();
      http.closeAllConnections();
      for (const client of sockets.clients) client.terminate();
      return closing;
    },
  };
}
