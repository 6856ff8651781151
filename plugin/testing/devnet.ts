import { type Addressable, type Contract, ContractFactory, getAddress } from "ethers";
import type { MainnetTether } from "../../typechain-types/contracts/anchoring/MainnetTether";
import type { BMC } from "../../typechain-types/contracts/btp/BMC";
import type { EchoService } from "../../typechain-types/contracts/btp/services/EchoService";
import { EchoService__factory } from "../../typechain-types/factories/contracts/btp/services/EchoService__factory";
import { recordsInMemory } from "../anchoring/records";
import { tetherKit } from "../anchoring/tether";
import { deployBtp } from "../btp/deploy";
import { lanesBetween } from "../btp/links";
import type { ChainRecord } from "../btp/records";
import { bmcKit } from "../btp/site";
import * as btpAddress from "../codecs/btp-address";
import { CrosschainError } from "../errors";
import type { Host, LocalChain } from "../host";
import { Relay } from "../relay/relay";
import { openStore } from "../relay/store/open-store";
import { besuMember } from "./besu/besu-member";
import type { SimulatedBesu } from "./besu/besu-node";
import { type DevnetCcip, startCcip } from "./ccip-lanes";
import { chainSpecsOf, type DevnetOptions, FIRST_CHAIN_ID } from "./devnet-options";
import type * as iconMembers from "./icon/icon-member";
import type { SimulatedIcon } from "./icon/simulator";
import { evmMember, type Member } from "./member";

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
  /** Its CCIP contracts. Reading this fails on a chain that has no CCIP lane. */
  readonly ccip: DevnetCcip;
  /** Only on a simulated ICON chain. Its other members are those of the EVM chain that runs its contracts. */
  readonly icon?: SimulatedIcon;
  /** Only on a simulated Besu chain. Its `provider` is the EVM chain that runs its contracts, whose blocks have no seals. */
  readonly besu?: SimulatedBesu;
  /** Only on an EVM chain that is linked to a Besu chain. The first signer is its admin. */
  readonly tether?: MainnetTether;
  /** Deploys a contract of your project on this chain, from the first signer. */
  deploy<T = Contract>(contract: string, args?: readonly unknown[]): Promise<T>;
  /** Registers a contract with this chain's BMC. A service needs the same name on every chain. */
  addService(name: string, service: Addressable | string): Promise<void>;
}

export type Devnet<Name extends string = string> = Readonly<Record<Name, DevnetChain>> & {
  readonly chains: readonly DevnetChain[];
  /** The same engine that the relay tasks run. Nothing moves until you call `step` or `drain`. */
  readonly relay: Relay;
};

/** A devnet with what only the plugin itself needs. */
export interface StartedDevnet {
  readonly chains: readonly {
    readonly chain: DevnetChain;
    readonly record: ChainRecord;
    readonly serve: Member["serve"];
  }[];
  readonly relay: Relay;
}

/** A hundred years, so that tests can move time as they like. */
const TRUSTING_PERIOD = 36_500 * 86_400;

export async function createDevnet<Name extends string>(
  host: Host,
  options?: DevnetOptions<Name>,
): Promise<Devnet<Name>> {
  const started = await startDevnet(host, options);
  const chains = started.chains.map(({ chain }) => chain);
  const byName = Object.fromEntries(chains.map((chain) => [chain.name, chain])) as Record<Name, DevnetChain>;
  return { ...byName, chains, relay: started.relay };
}

/** Starts the chains, deploys and links BTP and CCIP on them, and delivers the links' first messages. */
export async function startDevnet(host: Host, options: DevnetOptions = {}): Promise<StartedDevnet> {
  const members = await Promise.all(
    chainSpecsOf(options).map(async (spec, i) => {
      if (spec.kind === "evm") return evmMember(await host.startChain(spec.name, spec.chainId), spec, options.settings);
      if (spec.kind === "besu")
        return besuMember(await host.startChain(spec.name, spec.chainId), spec, options.settings);
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- a devnet without ICON starts sooner this way
      const { iconMember } = require("./icon/icon-member") as typeof iconMembers;
      return iconMember(await host.startChain(spec.name, FIRST_CHAIN_ID + i), spec, options.settings);
    }),
  );
  const quietly = (): undefined => undefined;
  const targets = members.map(({ target }) => target);
  const besu = members.find((member) => member.besu)?.besu;
  // The simulator knows its validators, also where its headers do not tell.
  const anchoring = besu && {
    records: recordsInMemory(),
    trustingPeriod: TRUSTING_PERIOD,
    validators: await besu.validators(),
  };
  const sites = await deployBtp({
    targets,
    hub: options.hub,
    anchoring,
    records: new Map(),
    save: quietly,
    log: quietly,
  });
  const deployed = sites.flatMap(({ chain, record }, i) =>
    members[i] ? [{ member: members[i], name: chain.name, record }] : [],
  );

  const ccip = options.ccip === false ? undefined : await startCcip(members, options.hub);

  let listener: DevnetOptions["onEvent"] = quietly;
  const relay = await Relay.open({
    lanes: [
      ...(await lanesBetween(
        deployed.map(({ member, record }) => member.stationOf(record)),
        { schedule: options.anchor ?? { every: 1 }, pausedWaitMs: 0 },
      )),
      ...(ccip?.lanes ?? []),
    ],
    store: await openStore(),
    onEvent: (event) => listener?.(event),
  });
  await relay.drain();
  listener = options.onEvent;
  return {
    relay,
    chains: deployed.map(({ member, name, record }) => ({
      record,
      serve: member.serve,
      chain: withCcip(
        facadeOf(
          host,
          member,
          name,
          record,
          Object.values(anchoring?.records.read().get(name)?.tethers ?? {})[0]?.address,
        ),
        ccip?.contracts.get(name),
      ),
    })),
  };
}

/** Where there is none, the property explains that, and is left out of listings. */
function withCcip(chain: Omit<DevnetChain, "ccip">, ccip: DevnetCcip | undefined): DevnetChain {
  if (ccip) return { ...chain, ccip };
  const get = (): never => {
    throw new CrosschainError(
      `${chain.name} has no CCIP lane. Those join two EVM chains, unless the devnet has \`ccip: false\`.`,
    );
  };
  return Object.defineProperty(chain, "ccip", { get }) as DevnetChain;
}

function facadeOf(
  host: Host,
  { local, icon, besu, introduce }: Member,
  name: string,
  record: ChainRecord,
  tether: string | undefined,
): Omit<DevnetChain, "ccip"> {
  const { provider, signers } = local;
  const [owner] = signers;
  // On a simulated ICON chain, a contract's two addresses differ in their first two characters alone.
  const inHex = (address = ""): string => getAddress(`0x${address.slice(2)}`);
  const bmc = bmcKit.connect(inHex(record.bmc), owner);
  return {
    name,
    chainId: record.chainId,
    btpNetwork: btpAddress.decode(record.btpAddress).network,
    btpAddress: record.btpAddress,
    provider,
    signers,
    bmc,
    echo: EchoService__factory.connect(inHex(record.echo), owner),
    icon,
    besu,
    tether: tether === undefined ? undefined : tetherKit.connect(tether, owner),
    async deploy<T>(contract: string, args: readonly unknown[] = []): Promise<T> {
      const { abi, bytecode } = await host.artifact(contract);
      const instance = await new ContractFactory(abi, bytecode, owner).deploy(...args);
      introduce?.(await instance.getAddress(), instance.interface);
      return instance as T;
    },
    async addService(svc, service) {
      await bmc.addService(svc, service);
    },
  };
}
