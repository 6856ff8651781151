import { CrosschainError } from "../../../plugin/errors";
import type { ForkSource, LocalChain } from "../../../plugin/host";
import {
  checkHardfork,
  derivedKeys,
  DEVNET_SETTINGS,
  ethersOf,
  interceptable,
  started,
  temporaryFolder,
  TRANSACTION_GAS_CAP,
} from "../local-chains";
import { forkCaches } from "./config";
import { type Connection, hardhatModule, type Runtime, type SimulatedNetwork } from "./hardhat";
import { phraseOf, valueOf } from "./variables";

type Accounts = { privateKey: string; balance: bigint }[];

const knownAccounts = new WeakMap<SimulatedNetwork, Promise<Accounts>>();

/** A chain like the project's simulated network, but a fork only of what is given here, and mining each transaction at once. */
export async function startChain(hre: Runtime, chainId: number, fork?: ForkSource): Promise<LocalChain> {
  const [network, base] = simulatedNetworkOf(hre);
  checkHardfork(network, base.hardfork);
  if (!knownAccounts.has(base)) knownAccounts.set(base, accountsOf(base, `a key of ${network}`));
  const accounts = (await knownAccounts.get(base)) ?? [];
  const override = {
    chainId,
    accounts,
    // Instrumented code needs all the gas that Hardhat gives it.
    blockGasLimit: base.blockGasLimit ?? (hre.globalOptions.coverage ? undefined : TRANSACTION_GAS_CAP),
    forking: fork && forkingOf(fork),
    ...DEVNET_SETTINGS,
    // The first releases refuse an interval of zero, but take none.
    mining: { auto: true, interval: undefined },
  };
  if (fork) forkCaches.set(fork.url, temporaryFolder());
  const connection = await started(() => connect(hre, network, override), fork);
  const { provider } = connection;
  const { intercept } = interceptable(provider);
  return {
    ...(await ethersOf(provider, connection.ethers?.provider)),
    keys: accounts.map(({ privateKey }) => privateKey),
    request: (args) => provider.request(args),
    debugCall: (params) => provider.request({ method: "eth_call", params }),
    intercept,
    events: provider,
    connection,
  };
}

/** In a runtime of its own, which has none of the project's settings and plugins. */
export async function startSandbox({ config }: Runtime, fork?: ForkSource): Promise<Pick<LocalChain, "request">> {
  const { createHardhatRuntimeEnvironment } = await hardhatModule("hre");
  const network = {
    type: "edr-simulated",
    accounts: [],
    blockGasLimit: TRANSACTION_GAS_CAP,
    ...(fork && { chainId: fork.chainId, forking: forkingOf(fork) }),
  };
  const paths = { cache: temporaryFolder(), artifacts: temporaryFolder() };
  const bare = await createHardhatRuntimeEnvironment(
    { networks: { default: network }, paths },
    { network: "default" },
    config.paths.root,
  );
  const { provider } = await started(() => connect(bare, "default"), fork);
  return { request: (args) => provider.request(args) };
}

function simulatedNetworkOf({ config, globalOptions }: Runtime): [string, SimulatedNetwork] {
  for (const name of [globalOptions.network ?? "default", "default", "node"]) {
    const network = config.networks[name];
    if (network?.type === "edr-simulated") return [name, network];
  }
  throw new CrosschainError('A devnet needs a network of type "edr-simulated". Name one with --network.');
}

function connect({ network: manager }: Runtime, network: string, override?: object): Promise<Connection> {
  return (manager.create ?? manager.connect).call(manager, { network, override });
}

function forkingOf({ url, block }: ForkSource): object {
  return { enabled: true, url, blockNumber: block, httpHeaders: undefined };
}

async function accountsOf({ accounts }: SimulatedNetwork, subject: string): Promise<Accounts> {
  if (Array.isArray(accounts))
    return Promise.all(
      accounts.map(async ({ privateKey, balance }) => ({ privateKey: await valueOf(privateKey, subject), balance })),
    );
  return derivedKeys(await phraseOf(accounts, subject)).map((privateKey) => ({
    privateKey,
    balance: accounts.accountsBalance,
  }));
}
