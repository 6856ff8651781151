import { ZeroAddress } from "ethers";
import type { BTS } from "../../../typechain-types/contracts/btp/services/bts/BTS";
import { ifImplemented } from "../../chains/evm/contract-reader";
import type { EvmAccount } from "../../chains/evm/evm-account";
import type { CallData } from "../../chains/evm/evm-chain";
import type { Receipt } from "../../chains/evm/replies";
import { isRpcError } from "../../chains/rpc/rpc-error";
import * as bmcMessage from "../../codecs/bmc-message";
import * as btpAddress from "../../codecs/btp-address";
import type { ChainSettings } from "../../config/chain-settings";
import { CrosschainError } from "../../errors";
import { Transactor } from "../../relay/sending/transactor";
import type { EvmDeployment } from "../deployment";
import { emittedBy } from "../message-items";
import {
  type Admin,
  type Asset,
  type Balances,
  type ChainClient,
  type ClientAccount,
  type Fee,
  orderOf,
  Refused,
  type Sent,
  type Subscription,
} from "./client";
import { btsKit, echoKit, explain, serviceOf, tokenKit } from "./contracts";
import { subscribeToEvm } from "./evm-events";

export class EvmClient implements ChainClient {
  readonly kind = "evm";
  readonly name: string;
  readonly network: string;
  readonly isDevelopment: boolean;
  readonly settings: ChainSettings;

  constructor(readonly deployment: EvmDeployment) {
    ({ name: this.name, isDevelopment: this.isDevelopment, settings: this.settings } = deployment.chain);
    this.network = deployment.network;
  }

  get bts(): BTS {
    return btsKit.at(this.deployment.chain, serviceOf(this, this.deployment.record, "bts"));
  }

  async coins(): Promise<string[]> {
    return [...(await this.bts.coinNames())];
  }

  async tokenOf(coin: string): Promise<string | undefined> {
    const token = await this.bts.coinId(coin);
    return token === ZeroAddress ? undefined : token;
  }

  async decimalsOf(coin: string): Promise<number> {
    const token = await this.tokenOf(coin);
    return token === undefined
      ? 18
      : Number((await ifImplemented(tokenKit.at(this.deployment.chain, token).decimals())) ?? 0);
  }

  async feeOf(coin: string): Promise<Fee> {
    const [numerator, fixed] = await this.bts.feeRatio(coin);
    return { numerator, fixed };
  }

  async balancesOf(account: string, coin: string): Promise<Balances> {
    const { userBalance: own, locked, refundable } = await this.bts.balanceOf(account, coin);
    return { own, locked, refundable };
  }

  async costOf(gas: number): Promise<bigint> {
    return (await this.deployment.chain.quote()).fees.max * BigInt(gas);
  }

  subscribe(): Promise<Subscription> {
    return subscribeToEvm(this.deployment);
  }
}

export class EvmClientAccount implements ClientAccount {
  readonly address: string;
  readonly btpAddress: string;
  private transactor?: Promise<Transactor>;

  constructor(
    readonly chain: EvmClient,
    private readonly account: EvmAccount,
    private readonly options: { readonly skipsEstimates?: boolean } = {},
  ) {
    this.address = account.address;
    this.btpAddress = btpAddress.encode({ network: chain.network, account: account.address });
  }

  derive(label: string): ClientAccount {
    return new EvmClientAccount(this.chain, this.account.derive(label));
  }

  async approve({ coin, value }: Asset): Promise<void> {
    const { bts } = this.chain;
    const data = tokenKit.abi.encodeFunctionData("approve", [await bts.getAddress(), value]);
    await this.send(`approve ${coin}`, { to: await bts.coinId(coin), data });
  }

  async transfer(assets: readonly Asset[], to: string): Promise<Sent> {
    const { bts } = this.chain;
    const { tokens, value, method } = orderOf(assets, await bts.getNativeCoinName());
    const [names, values] = [tokens.map(({ coin }) => coin), tokens.map((token) => token.value)];
    const args = { transferNativeCoin: [to], transfer: [...names, ...values, to], transferBatch: [names, values, to] };
    const data = btsKit.abi.encodeFunctionData(method as "transferNativeCoin", args[method] as [string]);
    return this.sentIn(await this.send("transfer", { to: await bts.getAddress(), data, value }));
  }

  async echo(toNetwork: string, payload: Uint8Array): Promise<Sent> {
    const to = serviceOf(this.chain, this.chain.deployment.record, "echo");
    return this.sentIn(
      await this.send("send the message", { to, data: echoKit.abi.encodeFunctionData("send", [toNetwork, payload]) }),
    );
  }

  async pay({ coin, value }: Asset, to: string): Promise<void> {
    const token = await this.chain.tokenOf(coin);
    const data = tokenKit.abi.encodeFunctionData("transfer", [to, value]);
    await this.send(`pay ${coin}`, token === undefined ? { to, data: "0x", value } : { to: token, data });
  }

  async asAdmin(): Promise<Admin | undefined> {
    const { bts } = this.chain;
    if ((await bts.owner()) !== this.address) return undefined;
    return {
      setBlacklisted: async (account, isListed) =>
        void (await this.send("change the blacklist", await bts.setBlacklisted.populateTransaction(account, isListed))),
      setLimit: async (coin, limit) => {
        const before = await bts.tokenLimit(coin);
        await this.send("set the limit", await bts.setTokenLimit.populateTransaction([coin], [limit]));
        return before;
      },
    };
  }

  async register({
    name,
    symbol,
    decimals,
    fee,
    token = ZeroAddress,
  }: Parameters<ClientAccount["register"]>[0]): Promise<void> {
    await this.send(
      `register ${name}`,
      await this.chain.bts.register.populateTransaction(name, symbol, decimals, fee.numerator, fee.fixed, token),
    );
  }

  async trust(network: string): Promise<boolean> {
    const { bts } = this.chain;
    if (await bts.isPeer(network)) return false;
    await this.send(`trust the token service of ${network}`, await bts.setPeer.populateTransaction(network, true));
    return true;
  }

  private async send(purpose: string, { to, data, value }: CallData): Promise<Receipt> {
    const transactor = await (this.transactor ??= Transactor.open(this.account, this.options));
    return transactor.send({ to, data, value }).catch((error: unknown) => {
      throw isRpcError(error, "reverted")
        ? new Refused(`Cannot ${purpose} on ${this.chain.name}: ${explain(error)}.`)
        : error;
    });
  }

  private sentIn({ logs, transactionHash: txHash }: Receipt): Sent {
    const emitted = emittedBy(this.chain.deployment.record.bmc, logs).at(-1);
    if (!emitted)
      throw new CrosschainError(`Transaction ${txHash} has sent no message through the BMC on ${this.chain.name}.`);
    const { sn, dst } = bmcMessage.decode(emitted.message);
    return { txHash, sn, fromNetwork: this.chain.network, toNetwork: btpAddress.decode(dst).network };
  }
}
