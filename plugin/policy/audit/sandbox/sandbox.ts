import { type ContractRunner, getAddress, id, toBeHex, toQuantity } from "ethers";
import { z } from "zod";
import { classify } from "../../../chains/evm/classify";
import { NoContractError } from "../../../chains/evm/contract-reader";
import { EvmChain } from "../../../chains/evm/evm-chain";
import * as replies from "../../../chains/evm/replies";
import { type Endpoint, type Provider, providerEndpoint } from "../../../chains/rpc/endpoint";
import { isRpcError, RpcError } from "../../../chains/rpc/rpc-error";
import { CrosschainError } from "../../../errors";
import { Finding } from "../finding";
import type { Call, Outcome, Step } from "./steps";
import { type Opcodes, type Slot, type Trace, traceOf } from "./trace";

/** Room for an engine's sixteen modules to use all of their gas. */
const GAS = 15_000_000;
/** A trace takes about a kilobyte of memory for each opcode. */
const TRACED_GAS = 1_500_000;
const NEVER = new AbortController().signal;
const REVERTING = "0x60006000fd";
const RICHES = toQuantity(10n ** 30n);

/** An address that nobody has the key of. */
export function nobody(label: string): string {
  return getAddress(id(`hardhat-crosschain audit: ${label}`).slice(0, 42));
}

/** Has no rights. */
export const STRANGER = nobody("stranger");

/**
 * A development chain on which anybody can be impersonated, time moves on request, and all can be undone. It keeps the
 * steps that have not been undone, which are how a finding is reproduced.
 */
export class Sandbox {
  /** For ethers contracts. */
  readonly reader: ContractRunner = {
    provider: null,
    call: async ({ to, data }) => {
      const answer = await this.answer(STRANGER, { to: to as string, data: data ?? "0x" });
      if (answer === "0x") throw new NoContractError(`${to as string} gives no answer.`);
      return answer;
    },
  };

  private steps: readonly Step[] = [];
  private lastCall?: Step;
  private marks: Pick<Step, "isScaffolding" | "about"> = {};
  private funded: readonly string[] = [];

  private constructor(
    readonly chain: EvmChain,
    private readonly endpoint: Endpoint,
    private readonly gas: number,
  ) {}

  static async open(name: string, provider: Provider): Promise<Sandbox> {
    const chain = await EvmChain.connect({ name, endpoints: [provider], settings: { confirmations: 0 } });
    const gas = Math.min(GAS, (await chain.head()).gasLimit);
    const sandbox = new Sandbox(chain, providerEndpoint(name, provider, classify), gas);
    if (await sandbox.refusal(STRANGER, { data: REVERTING })) return sandbox;
    throw new CrosschainError(`On ${name} a call that reverts does not fail. Turn throwOnCallFailures on.`);
  }

  /** Runs `work`, and then undoes all that it has done. */
  async aside<T>(work: () => Promise<T>): Promise<T> {
    const { steps, funded } = this;
    const snapshot = await this.order("evm_snapshot");
    try {
      return await work();
    } catch (error) {
      if (error instanceof Finding) error.steps ??= [...this.steps, ...(this.lastCall ? [this.lastCall] : [])];
      throw error;
    } finally {
      await this.order("evm_revert", snapshot);
      Object.assign(this, { steps, funded, lastCall: undefined });
    }
  }

  /** Marks the steps of `work`. */
  async marking<T>(marks: Sandbox["marks"], work: () => Promise<T>): Promise<T> {
    const outer = this.marks;
    this.marks = { ...outer, ...marks };
    try {
      return await work();
    } finally {
      this.marks = outer;
    }
  }

  /** How many steps have been taken and not undone. */
  get stepCount(): number {
    return this.steps.length;
  }

  /** What the call would do. It is the last step of a finding that follows it. */
  async outcome(from: string, call: Call | Promise<Call>): Promise<Outcome> {
    const { to, data, gas } = await call;
    const outcome = await this.order("eth_call", { from, to, data, gas: this.gasOf(gas) }, "latest").then(
      (answer) => ({ reverts: false, data: replies.hex.parse(answer) }),
      (error: unknown) => {
        // A node that fails must not pass for a contract that refuses.
        if (!isRpcError(error, "reverted")) throw error;
        return { reverts: true, data: error.revertData ?? "0x" };
      },
    );
    this.lastCall = { kind: "call", from, to, data, gas, outcome };
    return outcome;
  }

  /** What the call would return. */
  async answer(from: string, call: Call | Promise<Call>): Promise<string> {
    const { reverts, data } = await this.outcome(from, call);
    if (reverts) throw new RpcError("reverted", `A call to ${(await call).to} reverts.`, data);
    return data;
  }

  /** What the call reverts with, in hex. Undefined if it would succeed. */
  async refusal(from: string, call: Call | Promise<Call>): Promise<string | undefined> {
    const { reverts, data } = await this.outcome(from, call);
    return reverts ? data : undefined;
  }

  async accepts(from: string, call: Call | Promise<Call>): Promise<boolean> {
    return !(await this.outcome(from, call)).reverts;
  }

  async trace(from: string, { to = "", data }: Call): Promise<Trace> {
    const request = { from, to, data, gas: this.gasOf(TRACED_GAS) };
    const opcodes = await this.order("debug_traceCall", request, "latest", {
      disableMemory: true,
      disableStorage: true,
    });
    return traceOf(to, opcodes as Opcodes);
  }

  /** @param time Of its block. */
  async send(from: string, call: Call | Promise<Call>, time?: number): Promise<replies.Receipt> {
    const { to, data, gas } = await call;
    await this.fund(from);
    if (time !== undefined) await this.order("evm_setNextBlockTimestamp", time);
    const hash = z.string().parse(await this.order("eth_sendTransaction", { from, to, data, gas: this.gasOf(gas) }));
    const receiptOf = async (): Promise<replies.Receipt | null> =>
      replies.receiptIfMined.parse(await this.order("eth_getTransactionReceipt", hash));
    const receipt = (await receiptOf()) ?? (await this.order("evm_mine").then(receiptOf));
    if (receipt?.status !== 1)
      throw new RpcError("reverted", `A transaction to ${to ?? "a new contract"} has reverted.`);
    this.took({ kind: "send", from, to, data, gas, time });
    return receipt;
  }

  /** `send` does so when it must. Doing it before an `aside` saves doing it in each. */
  async fund(account: string): Promise<void> {
    if (this.funded.includes(account)) return;
    await this.order("hardhat_impersonateAccount", account);
    await this.order("hardhat_setBalance", account, RICHES);
    this.funded = [...this.funded, account];
  }

  async deploy(from: string, deployment: Call): Promise<string> {
    return getAddress((await this.send(from, deployment)).contractAddress ?? "");
  }

  async code(address: string): Promise<string> {
    return replies.hex.parse(await this.order("eth_getCode", address, "latest"));
  }

  async setCode(address: string, code: string): Promise<void> {
    await this.order("hardhat_setCode", address, code);
    this.took({ kind: "setCode", to: address, data: code });
  }

  async storage(address: string, slot: bigint): Promise<bigint> {
    return BigInt(replies.hex.parse(await this.order("eth_getStorageAt", address, toBeHex(slot, 32), "latest")));
  }

  /** Whether the last write to any slot differs from what the slot now holds. */
  async wouldChange(writes: readonly Slot[]): Promise<boolean> {
    for (const { address, slot, value } of new Map(writes.map((it) => [`${it.address} ${it.slot}`, it])).values())
      if ((await this.storage(address, slot)) !== value) return true;
    return false;
  }

  async setStorage(address: string, slot: bigint, value: bigint): Promise<void> {
    await this.order("hardhat_setStorageAt", address, toQuantity(slot), toBeHex(value, 32));
    this.took({ kind: "setStorage", to: address, slot: toBeHex(slot, 32), data: toBeHex(value, 32) });
  }

  /** The time of the latest block, at which calls run. */
  async now(): Promise<number> {
    return Number((await this.chain.head()).timestamp);
  }

  async passTo(time: number): Promise<void> {
    if (time <= (await this.now())) return;
    await this.order("evm_mine", time);
    this.took({ kind: "wait", time });
  }

  /** In one request, since a whole history in windows would take hours. */
  async allLogs(address: string, topics: readonly string[] = []): Promise<replies.Log[]> {
    return replies.logs.parse(
      await this.order("eth_getLogs", { address, topics, fromBlock: "0x0", toBlock: "latest" }),
    );
  }

  private took(step: Step): void {
    [this.steps, this.lastCall] = [[...this.steps, { ...step, ...this.marks }], undefined];
  }

  private gasOf(wanted = this.gas): string {
    return toQuantity(Math.min(wanted, this.gas));
  }

  /** Never repeated, unlike a chain's requests. */
  private order(method: string, ...params: unknown[]): Promise<unknown> {
    return this.endpoint.call(method, params, NEVER);
  }
}
