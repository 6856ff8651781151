import { type Addressable, getAddress } from "ethers";
import type { MainnetTether } from "../../typechain-types/contracts/anchoring/MainnetTether";
import type { BMC } from "../../typechain-types/contracts/btp/BMC";
import type { BTS } from "../../typechain-types/contracts/btp/services/bts/BTS";
import type { EchoService } from "../../typechain-types/contracts/btp/services/EchoService";
import { tetherKit } from "../anchoring/tether";
import { btsKit, echoKit } from "../btp/clients/contracts";
import { bmcKit } from "../btp/deployment";
import type { ChainRecord } from "../btp/records";
import * as btpAddress from "../codecs/btp-address";
import { CrosschainError } from "../errors";
import type { Host, LocalChain } from "../host";
import type { ChainBackend } from "./backend";
import type { SimulatedBesu } from "./besu/besu-node";
import type { DevnetCcip } from "./ccip/lanes";
import type { ConstructorArgs, ContractNamed, ForViem } from "./contract-types";
import { contractOn, deployArtifact, type DeployOptions } from "./contracts";
import type { SimulatedIcon } from "./icon/simulator";
import { impersonate } from "./impersonation";
import { addressOf, type AddressRef } from "./references";
import type { RevertDecoder } from "./reverts/decoder";

export interface DevnetChain {
  readonly name: string;
  readonly chainId: number;
  /** What a service passes to `_send` to reach this chain, such as `0x7a6a.eth`. */
  readonly btpNetwork: string;
  /** Of its BMC. */
  readonly btpAddress: string;
  readonly provider: LocalChain["provider"];
  /** The accounts of the project's in-process network, funded on this chain. The first owns the BMC. */
  readonly signers: LocalChain["signers"];
  readonly bmc: BMC & ForViem<typeof bmcKit.json>;
  readonly echo: EchoService & ForViem<typeof echoKit.json>;
  /** Its token service. Reading this fails unless the devnet has `bts: true`. */
  readonly bts: BTS & ForViem<typeof btsKit.json>;
  /** Its CCIP contracts. Reading this fails on a chain that has no CCIP lane. */
  readonly ccip: DevnetCcip;
  /** Only on a simulated ICON chain. Its other members are those of the EVM chain that runs its contracts. */
  readonly icon?: SimulatedIcon;
  /** Only on a simulated Besu chain. Its `provider` is the EVM chain that runs its contracts, whose blocks have no seals. */
  readonly besu?: SimulatedBesu;
  /** Only on an EVM chain that is linked to a Besu chain. The first signer is its admin. */
  readonly tether?: MainnetTether & ForViem<typeof tetherKit.json>;
  /** EIP-1193, as viem's `custom(chain)` takes it. */
  request(args: { method: string; params?: unknown }): Promise<unknown>;
  /** Deploys a contract of your project on this chain, by default from the first signer. */
  deploy<T = never, Name extends string = string>(
    contract: Name,
    args?: ConstructorArgs<Name>,
    options?: DeployOptions | AddressRef,
  ): Promise<[T] extends [never] ? ContractNamed<Name> : T>;
  /** Registers a contract with this chain's BMC. A service needs the same name on every chain. */
  addService(name: string, service: AddressRef): Promise<void>;
  /** Has the token service hold an ERC-20 of this chain, and wrap it on the others. Gives the coin's name. */
  addCoin(token: AddressRef): Promise<string>;
  /** An account of this chain as a transfer's recipient, such as `btp://0x7a6a.eth/0x…`. */
  btpAddressOf(account: Exclude<AddressRef, Addressable> | { readonly target: unknown }): string;
  /** A signer for any account. One that cannot pay for gas is given a coin. */
  impersonate(account: AddressRef): Promise<LocalChain["signers"][number]>;
}

export interface ChainParts {
  readonly name: string;
  readonly backend: ChainBackend;
  readonly record: ChainRecord;
  readonly tether?: string;
  readonly ccip?: DevnetCcip;
  /** Of the whole devnet. It learns the errors of deployed contracts. */
  readonly decoder: RevertDecoder;
  readonly addCoin: (token: string) => Promise<string>;
}

/** On a simulated ICON chain, a contract's two addresses differ in their first two characters alone. */
export function inHex(address = ""): string {
  return getAddress(`0x${address.slice(2)}`);
}

export function facadeOf(
  host: Host,
  { name, backend, record, tether, ccip, decoder, addCoin }: ChainParts,
): DevnetChain {
  const { local, icon, besu, introduce } = backend;
  const { provider, signers } = local;
  const bmc = contractOn(local, bmcKit, inHex(record.bmc));
  const { network } = btpAddress.decode(record.btpAddress);
  const chain: Omit<DevnetChain, "ccip" | "bts"> = {
    ...{
      name,
      chainId: record.chainId,
      btpNetwork: network,
      btpAddress: record.btpAddress,
      provider,
      signers,
      bmc,
      icon,
      besu,
    },
    ...(local.connection && { connection: local.connection }),
    echo: contractOn(local, echoKit, inHex(record.echo)),
    tether: tether === undefined ? undefined : contractOn(local, tetherKit, tether),
    request: ({ method, params = [] }) => local.request({ method, params: params as unknown[] }),
    async deploy(contract, args, options = {}) {
      const instance = await deployArtifact(local, contract, await host.artifact(contract), args ?? [], options);
      introduce?.(instance.address, instance.interface);
      decoder.add(instance.interface);
      return instance as never;
    },
    async addService(svc, service) {
      await bmc.addService(svc, await addressOf(service, "The service"));
    },
    addCoin: async (token) => addCoin(await addressOf(token, "The token")),
    btpAddressOf(ref) {
      const { target, address: own, account } = Object(ref) as { target?: string; address?: string; account?: ForViem };
      const address = getAddress(target ?? own ?? account?.address ?? (ref as string));
      return btpAddress.encode({ network, account: icon ? `hx${address.slice(2).toLowerCase()}` : address });
    },
    impersonate: async (account) => impersonate(local, await addressOf(account, "The account")),
  };
  define(
    chain,
    "bts",
    record.bts && contractOn(local, btsKit, inHex(record.bts)),
    `${name} has no token service. Start the devnet with \`bts: true\`.`,
  );
  define(
    chain,
    "ccip",
    ccip,
    `${name} has no CCIP lane. Those join two EVM chains, unless the devnet has \`ccip: false\`.`,
  );
  return chain as DevnetChain;
}

/** Where there is no value, the property explains that, and is left out of listings. */
function define(chain: object, key: string, value: unknown, complaint: string): void {
  const get = (): never => {
    throw new CrosschainError(complaint);
  };
  Object.defineProperty(chain, key, value ? { value, enumerable: true } : { get });
}
