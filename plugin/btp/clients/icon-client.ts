/** Speaks to the token service on ICON by the methods of icon-bridge's Java one. */
import { z } from "zod";
import { quantity, toQuantity } from "../../chains/evm/replies";
import { type IconAccount, TransactionFailed } from "../../chains/icon/icon-account";
import type { IconCall } from "../../chains/icon/icon-chain";
import type { TransactionResult } from "../../chains/icon/replies";
import { isRpcError } from "../../chains/rpc/rpc-error";
import * as bmcMessage from "../../codecs/bmc-message";
import * as btpAddress from "../../codecs/btp-address";
import { toHex } from "../../codecs/bytes";
import type { ChainSettings } from "../../config/chain-settings";
import { CrosschainError } from "../../errors";
import { type IconDeployment, messagesIn } from "../icon/icon-deployment";
import {
  type Admin,
  type Asset,
  type Balances,
  type ChainClient,
  type ClientAccount,
  type Fee,
  orderOf,
  PAYMENT_GAS,
  Refused,
  type Sent,
  type Subscription,
} from "./client";
import { serviceOf } from "./contracts";
import { subscribeToIcon } from "./icon-events";

const NO_TOKEN = `cx${"0".repeat(40)}`;
/** A plain transfer takes exactly this. */
const TRANSFER_STEPS = 100_000;
/** About how many of ICON's steps do what a unit of gas does. */
const STEPS_FOR_GAS = 10;

export class IconClient implements ChainClient {
  readonly kind = "icon";
  readonly isDevelopment = false;
  readonly name: string;
  readonly network: string;
  readonly settings: ChainSettings;

  constructor(readonly deployment: IconDeployment) {
    ({ name: this.name, settings: this.settings } = deployment.chain);
    this.network = deployment.network;
  }

  get bts(): string {
    return serviceOf(this, this.deployment.record, "bts");
  }

  coins(): Promise<string[]> {
    return this.ask("coinNames", undefined, z.array(z.string()));
  }

  async tokenOf(coin: string): Promise<string | undefined> {
    const token = await this.ask("coinId", { _coinName: coin }, z.string().nullable());
    return token === null || /^.x0+$/.test(token) ? undefined : token;
  }

  async decimalsOf(coin: string): Promise<number> {
    const token = await this.tokenOf(coin);
    return token === undefined ? 18 : Number(await this.deployment.chain.call(token, { method: "decimals" }, quantity));
  }

  async feeOf(coin: string): Promise<Fee> {
    const { feeNumerator, fixedFee } = await this.ask(
      "feeRatio",
      { _name: coin },
      z.object({ feeNumerator: quantity, fixedFee: quantity }),
    );
    return { numerator: feeNumerator, fixed: fixedFee };
  }

  async balancesOf(account: string, coin: string): Promise<Balances> {
    const shape = z.object({ userBalance: quantity, locked: quantity, refundable: quantity, usable: quantity });
    const balances = await this.ask("balanceOf", { _owner: account, _coinName: coin }, shape);
    const { userBalance: own, locked, refundable, usable } = balances;
    return { own, locked, refundable, ...((await this.isOwnToken(coin)) && { deposited: usable }) };
  }

  /** An account must be able to cover a whole step limit, though it pays only for what it uses. */
  async costOf(gas: number): Promise<bigint> {
    const steps = gas <= PAYMENT_GAS ? TRANSFER_STEPS : this.settings.maxTxGas + STEPS_FOR_GAS * gas;
    return (await this.deployment.chain.stepPrice()) * BigInt(steps);
  }

  subscribe(): Promise<Subscription> {
    return subscribeToIcon(this.deployment);
  }

  ask<T>(method: string, params: IconCall["params"], shape: z.ZodType<T>): Promise<T> {
    return this.deployment.chain.call(this.bts, { method, params }, shape);
  }

  /** The service has no getter for this, but it gives each token that it deploys the full name of its coin. */
  private async isOwnToken(coin: string): Promise<boolean> {
    const token = await this.tokenOf(coin);
    return token !== undefined && (await this.deployment.chain.call(token, { method: "name" }, z.string())) !== coin;
  }
}

export class IconClientAccount implements ClientAccount {
  readonly address: string;
  readonly btpAddress: string;

  constructor(
    readonly chain: IconClient,
    private readonly account: IconAccount,
  ) {
    this.address = account.address;
    this.btpAddress = btpAddress.encode({ network: chain.network, account: account.address });
  }

  derive(label: string): ClientAccount {
    return new IconClientAccount(this.chain, this.account.derive(label));
  }

  async approve({ coin, value }: Asset): Promise<void> {
    const { bts } = this.chain;
    const token = (await this.chain.tokenOf(coin)) ?? NO_TOKEN;
    const { deposited } = await this.chain.balancesOf(this.address, coin);
    if (deposited === undefined) await this.send(token, "approve", { spender: bts, amount: toQuantity(value) });
    else if (deposited < value) await this.send(token, "transfer", { _to: bts, _value: toQuantity(value - deposited) });
  }

  async transfer(assets: readonly Asset[], _to: string): Promise<Sent> {
    const { tokens, value, method } = orderOf(assets, (await this.chain.coins())[0]);
    const [_coinNames, _values] = [tokens.map(({ coin }) => coin), tokens.map((token) => toQuantity(token.value))];
    const params = {
      transferNativeCoin: { _to },
      transfer: { _coinName: _coinNames.join(), _value: _values.join(), _to },
      transferBatch: { _coinNames, _values, _to },
    };
    return this.sentIn(await this.send(this.chain.bts, method, params[method], value));
  }

  async echo(toNetwork: string, payload: Uint8Array): Promise<Sent> {
    return this.sentIn(
      await this.send(serviceOf(this.chain, this.chain.deployment.record, "echo"), "send", {
        toNetwork,
        payload: toHex(payload),
      }),
    );
  }

  async pay({ coin, value }: Asset, to: string): Promise<void> {
    const token = await this.chain.tokenOf(coin);
    if (token === undefined) await this.account.transact({ to, value, stepLimit: TRANSFER_STEPS });
    else await this.send(token, "transfer", { _to: to, _value: toQuantity(value) });
  }

  /** There a change of the blacklist or of a limit is sent on to every other chain, which is not for a test to do. */
  asAdmin(): Promise<Admin | undefined> {
    return Promise.resolve(undefined);
  }

  async register({
    name,
    symbol,
    decimals,
    fee,
    token = NO_TOKEN,
  }: Parameters<ClientAccount["register"]>[0]): Promise<void> {
    const fees = { _feeNumerator: toQuantity(fee.numerator), _fixedFee: toQuantity(fee.fixed) };
    await this.send(this.chain.bts, "register", {
      _name: name,
      _symbol: symbol,
      _decimals: toQuantity(decimals),
      ...fees,
      _addr: token,
    });
  }

  async trust(_net: string): Promise<boolean> {
    const isPeer = await this.chain.ask("isPeer", { _net }, quantity).catch((error: unknown) => {
      if (isRpcError(error, "reverted")) return 1n;
      throw error;
    });
    if (!isPeer) await this.send(this.chain.bts, "setPeer", { _net, _isTrusted: "0x1" });
    return !isPeer;
  }

  private send(to: string, method: string, params: IconCall["params"], value = 0n): Promise<TransactionResult> {
    const transaction = {
      to,
      data: { method, params },
      value: value || undefined,
      stepLimit: this.chain.settings.maxTxGas,
    };
    return this.account.transact(transaction).catch((error: unknown) => {
      throw error instanceof TransactionFailed ? new Refused(error.message) : error;
    });
  }

  private sentIn(result: TransactionResult): Sent {
    const { txHash } = result;
    const emitted = messagesIn(result, this.chain.deployment.record.bmc).at(-1);
    if (!emitted)
      throw new CrosschainError(`Transaction ${txHash} has sent no message through the BMC on ${this.chain.name}.`);
    const { sn, dst } = bmcMessage.decode(emitted.message);
    return { txHash, sn, fromNetwork: this.chain.network, toNetwork: btpAddress.decode(dst).network };
  }
}
