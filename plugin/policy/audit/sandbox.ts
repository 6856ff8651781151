import { getAddress, id, toQuantity } from "ethers";
import { z } from "zod";
import { classify } from "../../chains/evm/classify";
import { EvmChain } from "../../chains/evm/evm-chain";
import * as replies from "../../chains/evm/replies";
import { type Endpoint, type Provider, providerEndpoint } from "../../chains/rpc/endpoint";
import { isRpcError, RpcError } from "../../chains/rpc/rpc-error";
import { CrosschainError } from "../../errors";

export interface Call {
  readonly to?: string;
  readonly data: string;
}

/** Room for an engine's sixteen modules to use all of their gas. */
const GAS = 15_000_000;
const REVERTING = "0x60006000fd";
const RICHES = toQuantity(10n ** 30n);

/** An address that nobody has the key of. */
export function nobody(label: string): string {
  return getAddress(id(`hardhat-crosschain audit: ${label}`).slice(0, 42));
}

/** A development chain on which anybody can be impersonated, time moves on request, and all can be undone. */
export class Sandbox {
  private constructor(
    readonly chain: EvmChain,
    private readonly endpoint: Endpoint,
    private readonly gas: string,
  ) {}

  static async open(name: string, provider: Provider): Promise<Sandbox> {
    const chain = await EvmChain.connect({ name, endpoints: [provider], settings: { confirmations: 0 } });
    const gas = toQuantity(Math.min(GAS, (await chain.head()).gasLimit));
    const sandbox = new Sandbox(chain, providerEndpoint(name, provider, classify), gas);
    if (await sandbox.refusal(nobody("stranger"), { data: REVERTING })) return sandbox;
    throw new CrosschainError(`On ${name} a call that reverts does not fail. Turn throwOnCallFailures on.`);
  }

  /** Runs `work`, and then undoes all that it has done. */
  async aside<T>(work: () => Promise<T>): Promise<T> {
    const snapshot = await this.order("evm_snapshot");
    try {
      return await work();
    } finally {
      await this.order("evm_revert", snapshot);
    }
  }

  /** What the call would return. */
  async answer(from: string, call: Call | Promise<Call>): Promise<string> {
    const { to, data } = await call;
    return replies.hex.parse(await this.order("eth_call", { from, to, data, gas: this.gas }, "latest"));
  }

  /** What the call reverts with, in hex. Undefined if it would succeed. */
  async refusal(from: string, call: Call | Promise<Call>): Promise<string | undefined> {
    try {
      await this.answer(from, call);
      return undefined;
    } catch (error) {
      // A node that fails must not pass for a contract that refuses.
      if (!isRpcError(error, "reverted")) throw error;
      return error.revertData ?? "0x";
    }
  }

  /** @param time Of its block. */
  async send(from: string, call: Call | Promise<Call>, time?: number): Promise<replies.Receipt> {
    const { to, data } = await call;
    await this.order("hardhat_impersonateAccount", from);
    await this.order("hardhat_setBalance", from, RICHES);
    if (time !== undefined) await this.order("evm_setNextBlockTimestamp", time);
    const hash = z.string().parse(await this.order("eth_sendTransaction", { from, to, data, gas: this.gas }));
    const receipt =
      (await this.chain.receipt(hash)) ?? (await this.order("evm_mine").then(() => this.chain.receipt(hash)));
    if (receipt?.status === 1) return receipt;
    throw new RpcError("reverted", `A transaction to ${to ?? "a new contract"} has reverted.`);
  }

  async deploy(from: string, deployment: Call): Promise<string> {
    return getAddress((await this.send(from, deployment)).contractAddress ?? "");
  }

  async setCode(address: string, code: string): Promise<void> {
    await this.order("hardhat_setCode", address, code);
  }

  /** The time of the latest block, at which calls run. */
  async now(): Promise<number> {
    return Number((await this.chain.head()).timestamp);
  }

  async passTo(time: number): Promise<void> {
    if (time > (await this.now())) await this.order("evm_mine", time);
  }

  /** In one request, since a whole history in windows would take hours. */
  async allLogs(address: string, topics: readonly string[]): Promise<replies.Log[]> {
    return replies.logs.parse(
      await this.order("eth_getLogs", { address, topics, fromBlock: "0x0", toBlock: "latest" }),
    );
  }

  /** Never repeated, unlike a chain's requests. */
  private order(method: string, ...params: unknown[]): Promise<unknown> {
    return this.endpoint.call(method, params, new AbortController().signal);
  }
}
