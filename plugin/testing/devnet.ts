import { type Contract, ContractFactory, type Addressable, id as keccakOfText } from "ethers";
import type { BMC } from "../../typechain-types/contracts/btp/BMC";
import type { EchoService } from "../../typechain-types/contracts/btp/services/EchoService";
import { BMC__factory } from "../../typechain-types/factories/contracts/btp/BMC__factory";
import { EchoService__factory } from "../../typechain-types/factories/contracts/btp/services/EchoService__factory";
import { deployBtp } from "../btp/deploy";
import { lanesBetween } from "../btp/links";
import { type Site, siteOf } from "../btp/site";
import { EvmAccount } from "../chains/evm/evm-account";
import { EvmChain } from "../chains/evm/evm-chain";
import { toQuantity } from "../chains/evm/replies";
import { CrosschainError } from "../errors";
import type { Host, LocalChain } from "../host";
import { Relay } from "../relay/relay";
import { openStore } from "../relay/store/open-store";
import { chainSpecsOf, type DevnetOptions } from "./devnet-options";

export interface DevnetChain {
  readonly name: string;
  readonly chainId: number;
  /** What a service passes to `_send` to reach this chain, such as `0x7a6a.eth`. */
  readonly btpNetwork: string;
  /** Of its BMC. */
  readonly btpAddress: string;
  readonly provider: LocalChain["provider"];
  /** The accounts of the `hardhat` network, funded on this chain. The first owns the BMC. */
  readonly signers: LocalChain["signers"];
  readonly bmc: BMC;
  readonly echo: EchoService;
  /** Deploys a contract of your project on this chain, from the first signer. */
  deploy<T = Contract>(contract: string, args?: readonly unknown[]): Promise<T>;
  /** Registers a contract with this chain's BMC. A service needs the same name on every chain. */
  addService(name: string, service: Addressable | string): Promise<void>;
}

export type Devnet<Name extends string = string> = Readonly<Record<Name, DevnetChain>> & {
  readonly chains: readonly DevnetChain[];
  /** The same engine that `btp:relay` runs. Nothing moves until you call `step` or `drain`. */
  readonly relay: Relay;
};

/** A devnet with what only the plugin itself needs. */
export interface StartedDevnet {
  readonly chains: readonly { readonly chain: DevnetChain; readonly local: LocalChain; readonly site: Site }[];
  readonly relay: Relay;
}

/** The relay has a key of its own, so that its fees never show in a test's balances. */
const RELAY_KEY = keccakOfText("hardhat-crosschain devnet relay");
const RELAY_BALANCE = 10n ** 24n;

export async function createDevnet<Name extends string>(
  host: Host,
  options?: DevnetOptions<Name>,
): Promise<Devnet<Name>> {
  const started = await startDevnet(host, options);
  const chains = started.chains.map(({ chain }) => chain);
  const byName = Object.fromEntries(chains.map((chain) => [chain.name, chain])) as Record<Name, DevnetChain>;
  return { ...byName, chains, relay: started.relay };
}

/** Starts the chains, deploys and links BTP on them, and delivers the links' first messages. */
export async function startDevnet(host: Host, options: DevnetOptions = {}): Promise<StartedDevnet> {
  const nodes = await Promise.all(
    chainSpecsOf(options).map(async ({ name, chainId }) => {
      const local = await host.startChain(name, chainId);
      const [ownerKey] = local.keys;
      if (ownerKey === undefined) throw new CrosschainError("A devnet needs an account in networks.hardhat.accounts.");
      const chain = await EvmChain.connect({ name, endpoints: [local], settings: { lagMs: 0 } });
      // The settings are the relay's. A deployment needs more room than a test may want to give that.
      const relayed = await EvmChain.connect({ name, endpoints: [local], settings: { lagMs: 0, ...options.settings } });
      const relay = new EvmAccount(relayed, RELAY_KEY);
      await local.request({ method: "hardhat_setBalance", params: [relay.address, toQuantity(RELAY_BALANCE)] });
      const owner = new EvmAccount(chain, ownerKey);
      return { local, relay, owner, relays: [relay.address, owner.address], skipsEstimates: true };
    }),
  );
  const quietly = (): undefined => undefined;
  const sites = await deployBtp({ targets: nodes, hub: options.hub, records: new Map(), save: quietly, log: quietly });
  const members = nodes.flatMap((node) =>
    sites
      .filter(({ chain }) => chain === node.owner.chain)
      .map(({ record }) => ({ ...node, site: siteOf(node.relay.chain, record) })),
  );

  let listener: DevnetOptions["onEvent"] = quietly;
  const relay = await Relay.open({
    lanes: await lanesBetween(members),
    store: await openStore(),
    onEvent: (event) => listener?.(event),
  });
  await relay.drain();
  listener = options.onEvent;
  return { relay, chains: members.map(({ local, site }) => ({ local, site, chain: facadeOf(host, local, site) })) };
}

function facadeOf(host: Host, { provider, signers }: LocalChain, { chain, network, record }: Site): DevnetChain {
  const [owner] = signers;
  const bmc = BMC__factory.connect(record.bmc, owner);
  return {
    name: chain.name,
    chainId: chain.chainId,
    btpNetwork: network,
    btpAddress: record.btpAddress,
    provider,
    signers,
    bmc,
    echo: EchoService__factory.connect(record.echo ?? "", owner),
    async deploy<T>(contract: string, args: readonly unknown[] = []): Promise<T> {
      const { abi, bytecode } = await host.artifact(contract);
      return (await new ContractFactory(abi, bytecode, owner).deploy(...args)) as T;
    },
    async addService(name, service) {
      await bmc.addService(name, service);
    },
  };
}
