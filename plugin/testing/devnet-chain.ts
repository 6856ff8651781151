import { type Addressable, type Contract, ContractFactory, getAddress, type Interface, resolveAddress } from "ethers";
import type { MainnetTether } from "../../typechain-types/contracts/anchoring/MainnetTether";
import type { BMC } from "../../typechain-types/contracts/btp/BMC";
import type { BTS } from "../../typechain-types/contracts/btp/services/bts/BTS";
import type { EchoService } from "../../typechain-types/contracts/btp/services/EchoService";
import { tetherKit } from "../anchoring/tether";
import { btsKit, echoKit } from "../btp/clients/contracts";
import { bmcKit } from "../btp/deployment";
import type { ChainRecord } from "../btp/records";
import { toQuantity } from "../chains/evm/replies";
import * as btpAddress from "../codecs/btp-address";
import { CrosschainError } from "../errors";
import type { Host, LocalChain } from "../host";
import type { ChainBackend } from "./backend";
import type { SimulatedBesu } from "./besu/besu-node";
import type { DevnetCcip } from "./ccip-lanes";
import type { SimulatedIcon } from "./icon/simulator";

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
  readonly bmc: BMC;
  readonly echo: EchoService;
  /** Its token service. Reading this fails unless the devnet has `bts: true`. */
  readonly bts: BTS;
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
  /** Has the token service hold an ERC-20 of this chain, and wrap it on the others. Gives the coin's name. */
  addCoin(token: Addressable | string): Promise<string>;
  /** An account of this chain as a transfer's recipient, such as `btp://0x7a6a.eth/0x…`. */
  btpAddressOf(account: string | { readonly address: string } | { readonly target: unknown }): string;
  /** A signer for any account. One that cannot pay for gas is given a coin. */
  impersonate(account: Addressable | string): Promise<LocalChain["signers"][number]>;
}

export interface ChainParts {
  readonly name: string;
  readonly backend: ChainBackend;
  readonly record: ChainRecord;
  readonly tether?: string;
  readonly ccip?: DevnetCcip;
  /** Of the whole devnet. Those of deployed contracts are added. */
  readonly abis: Interface[];
  readonly addCoin: (token: string) => Promise<string>;
}

const GAS_MONEY = 10n ** 18n;

/** On a simulated ICON chain, a contract's two addresses differ in their first two characters alone. */
export function inHex(address = ""): string {
  return getAddress(`0x${address.slice(2)}`);
}

export function facadeOf(host: Host, { name, backend, record, tether, ccip, abis, addCoin }: ChainParts): DevnetChain {
  const { local, icon, besu, introduce } = backend;
  const { provider, signers } = local;
  const [owner] = signers;
  const bmc = bmcKit.connect(inHex(record.bmc), owner);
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
    echo: echoKit.connect(inHex(record.echo), owner),
    tether: tether === undefined ? undefined : tetherKit.connect(tether, owner),
    async deploy<T>(contract: string, args: readonly unknown[] = []): Promise<T> {
      const { abi, bytecode } = await host.artifact(contract);
      const instance = await new ContractFactory(abi, bytecode, owner).deploy(...args);
      introduce?.(await instance.getAddress(), instance.interface);
      abis.push(instance.interface);
      return instance as T;
    },
    async addService(svc, service) {
      await bmc.addService(svc, service);
    },
    addCoin: async (token) => addCoin(await resolveAddress(token)),
    btpAddressOf(account) {
      const address = getAddress(
        typeof account === "string" ? account : "target" in account ? String(account.target) : account.address,
      );
      return btpAddress.encode({ network, account: icon ? `hx${address.slice(2).toLowerCase()}` : address });
    },
    async impersonate(account) {
      const address = await resolveAddress(account);
      await local.request({ method: "hardhat_impersonateAccount", params: [address] });
      if ((await provider.getBalance(address)) < GAS_MONEY)
        await local.request({ method: "hardhat_setBalance", params: [address, toQuantity(GAS_MONEY)] });
      return local.signerOf(address);
    },
  };
  define(
    chain,
    "bts",
    record.bts && btsKit.connect(inHex(record.bts), owner),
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
