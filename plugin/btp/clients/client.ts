/** One interface to the token and echo services of any chain: its accounts, its transactions and its events. */
import type { ChainSettings } from "../../config/chain-settings";
import { CrosschainError } from "../../errors";

export interface Asset {
  readonly coin: string;
  /** In the coin's smallest unit. */
  readonly value: bigint;
}

export interface Fee {
  /** In ten-thousandths of the value. */
  readonly numerator: bigint;
  readonly fixed: bigint;
}

export interface Balances {
  /** What the account holds itself. */
  readonly own: bigint;
  readonly locked: bigint;
  readonly refundable: bigint;
  /** Only of ICON's own tokens: what the service has been given for transfers that are yet to be made. */
  readonly deposited?: bigint;
}

/** A transaction that has sent a message. */
export interface Sent {
  readonly txHash: string;
  /** The service's number for it. */
  readonly sn: bigint;
  /** Both in BTP. */
  readonly fromNetwork: string;
  readonly toNetwork: string;
}

/** Accounts are as their chain writes them, and values are net of the fee. */
export type ServiceEvent =
  | {
      readonly name: "TransferStart";
      readonly sn: bigint;
      readonly from: string;
      readonly to: string;
      readonly assets: readonly Asset[];
    }
  | {
      readonly name: "TransferReceived";
      readonly sn: bigint;
      /** The keccak256 of the source's network, which is all that an EVM's log has of it. */
      readonly fromNetworkHash: string;
      readonly to: string;
      readonly assets: readonly Asset[];
    }
  | {
      readonly name: "TransferEnd";
      readonly sn: bigint;
      readonly from: string;
      readonly code: number;
      readonly response: string;
    }
  /** Of the echo service. */
  | { readonly name: "Received"; readonly sn: bigint; readonly fromNetwork: string; readonly payload: string }
  /** Of our BMC. */
  | { readonly name: "FragmentReceived"; readonly index: bigint };

/** Gives the events of the blocks that have been confirmed since the last call. Each is proven against its block. */
export type Subscription = () => Promise<ServiceEvent[]>;

export interface ChainClient {
  readonly name: string;
  readonly kind: "evm" | "icon";
  /** Such as `0x1.eth`. */
  readonly network: string;
  readonly isDevelopment: boolean;
  readonly settings: ChainSettings;
  /** The chain's own coin is the first. */
  coins(): Promise<string[]>;
  /** Undefined for the chain's own coin. */
  tokenOf(coin: string): Promise<string | undefined>;
  decimalsOf(coin: string): Promise<number>;
  feeOf(coin: string): Promise<Fee>;
  balancesOf(account: string, coin: string): Promise<Balances>;
  /** What an account needs, in the chain's own coin, for transactions of this much gas in all. */
  costOf(gas: number): Promise<bigint>;
  /** From the next block on. */
  subscribe(): Promise<Subscription>;
}

/** A key on a chain. Each transaction is waited for, and rejects with `Refused` if the chain does not take it. */
export interface ClientAccount {
  readonly chain: ChainClient;
  readonly address: string;
  readonly btpAddress: string;
  /** Another account, whose key follows from this one's. */
  derive(label: string): ClientAccount;
  /** Lets the token service take this much. ICON's own tokens have no approvals, and are deposited with it instead. */
  approve(asset: Asset): Promise<void>;
  /** Tokens must be approved first. */
  transfer(assets: readonly Asset[], to: string): Promise<Sent>;
  /** One way, through the echo service. */
  echo(toNetwork: string, payload: Uint8Array): Promise<Sent>;
  /** Within the chain. */
  pay(asset: Asset, to: string): Promise<void>;
  /** Undefined unless this account owns the token service, and that is ours. */
  asAdmin(): Promise<Admin | undefined>;
  /** @param token Without it, a wrapped one is deployed. */
  register(coin: { name: string; symbol: string; decimals: number; fee: Fee; token?: string }): Promise<void>;
  /** Has the token service believe this network's, and says whether that was a change. ICON's own believes all. */
  trust(network: string): Promise<boolean>;
}

export interface Admin {
  setBlacklisted(account: string, isListed: boolean): Promise<void>;
  /** Gives the limit that it had. */
  setLimit(coin: string, limit: bigint): Promise<bigint>;
}

/** What a payment within a chain may be given. */
export const PAYMENT_GAS = 120_000;

export class Refused extends CrosschainError {}

export function feeFor({ numerator, fixed }: Fee, value: bigint): bigint {
  return (value * numerator) / 10_000n + fixed;
}

/** Which of the service's three functions carries these, with what. */
export function orderOf(
  assets: readonly Asset[],
  nativeCoin: string | undefined,
): { tokens: Asset[]; value: bigint; method: "transferNativeCoin" | "transfer" | "transferBatch" } {
  const tokens = assets.filter(({ coin }) => coin !== nativeCoin);
  const value = assets.reduce((sum, asset) => (asset.coin === nativeCoin ? sum + asset.value : sum), 0n);
  return {
    tokens,
    value,
    method: tokens.length === 0 ? "transferNativeCoin" : assets.length === 1 ? "transfer" : "transferBatch",
  };
}
