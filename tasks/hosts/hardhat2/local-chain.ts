/** Hardhat 2 has no public way to start a second chain. Every use of its internals is in this file. */
import type { EventEmitter } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import type { Server } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { BrowserProvider, getAddress, JsonRpcSigner } from "ethers";
import { createProvider } from "hardhat/internal/core/providers/construction";
import { ConsoleLogger } from "hardhat/internal/hardhat-network/stack-traces/consoleLogger";
import type * as jsonRpc from "hardhat/internal/hardhat-network/jsonrpc/server";
import type {
  EthereumProvider,
  HardhatNetworkAccountConfig,
  HardhatNetworkConfig,
  HardhatRuntimeEnvironment,
} from "hardhat/types";
import { CrosschainError, messageOf, printable } from "../../../plugin/errors";
import { cannotListen, type Fork, type ForkSource, type LocalChain, type Served } from "../../../plugin/host";
import { keyDeriver } from "../../../plugin/chains/evm/mnemonic";
import { teachMatchers } from "./matchers";

/** With blocks larger than the cap, Hardhat's `eth_estimateGas` fails for any call that needs more gas than it uses. */
const DEFAULT_BLOCK_GAS = 60_000_000;
const TRANSACTION_GAS_CAP = 2 ** 24;

const derivedAccounts = new WeakMap<object, HardhatNetworkAccountConfig[]>();

/** A chain like the project's `hardhat` network, but never a fork, and mining each transaction at once. */
export async function startChain(hre: HardhatRuntimeEnvironment, name: string, chainId: number): Promise<LocalChain> {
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
  const provider = await createProvider(
    { ...hre.config, networks: { ...hre.config.networks, hardhat } },
    "hardhat",
    hre.artifacts,
  );
  if ("__SOLIDITY_COVERAGE_RUNNING" in hre) await shareCoverage(hre, provider);

  return {
    ...(await ethersOf(hre, provider, name)),
    keys: accounts.map(({ privateKey }) => privateKey),
    request: (args) => (isSimulation(args) ? withoutConsole(provider.request(args)) : provider.request(args)),
    serve: (port) => serve(provider, port),
  };
}

export async function startFork(hre: HardhatRuntimeEnvironment, { url, chainId, block }: ForkSource): Promise<Fork> {
  const base = hre.config.networks.hardhat;
  const hardhat: HardhatNetworkConfig = {
    ...base,
    chainId,
    accounts: [],
    // Hardhat would otherwise take the time from its config, which may be before the block's.
    initialDate: undefined as unknown as string,
    blockGasLimit: TRANSACTION_GAS_CAP,
    forking: { enabled: true, url, blockNumber: block, httpHeaders: {} },
    loggingEnabled: false,
    mining: { ...base.mining, auto: true, interval: 0 },
  };
  // Hardhat's cache is keyed by host and port, which another chain may have had before.
  const cache = mkdtempSync(join(tmpdir(), "crosschain-fork-"));
  const close = (): void => rmSync(cache, { recursive: true, force: true });
  try {
    const config = {
      ...hre.config,
      paths: { ...hre.config.paths, cache },
      networks: { ...hre.config.networks, hardhat },
    };
    const provider = await createProvider(config, "hardhat");
    // It runs no call at the forked block itself, unless it knows the chain's hardforks.
    await provider.request({ method: "evm_mine" });
    return { request: (args) => provider.request(args), close };
  } catch (error) {
    close();
    throw new CrosschainError(`Cannot fork at block ${block}: ${printable(messageOf(error))}`);
  }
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

type Ethers = Pick<LocalChain, "provider" | "signers">;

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
    return { provider, signers: addresses.map((address) => new JsonRpcSigner(provider, address)) };
  }
  const provider = new (ethers.provider.constructor as HardhatEthersProviderClass)(raw, name);
  teachMatchers(hre, provider);
  return { provider, signers: await Promise.all(addresses.map((address) => provider.getSigner(address))) };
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
