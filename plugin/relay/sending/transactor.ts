import type { EvmAccount } from "../../chains/evm/evm-account";
import type { CallData } from "../../chains/evm/evm-chain";
import type { Receipt } from "../../chains/evm/replies";
import { isRpcError } from "../../chains/evm/rpc-error";
import { backoff, type Clock, systemClock } from "../../clock";
import { CrosschainError } from "../../errors";
import { Hold } from "../lane";
import { openStore } from "../store/open-store";
import { type PricedCall, Sender } from "./sender";

const LANE = "task";

/** With nothing mined for this many fee bumps' time, the user is better off knowing than waiting. */
const PATIENCE_IN_BUMPS = 20;

/** Sends a task's own transactions, with a relay's care for nonces and fees but nothing kept on disk. */
export class Transactor {
  private constructor(
    readonly account: EvmAccount,
    private readonly sender: Sender,
    private readonly clock: Clock,
    private readonly skipsEstimates: boolean,
  ) {}

  /** @param options.skipsEstimates Gives every call all the gas there is. Quicker, where gas is free and calls are known. */
  static async open(account: EvmAccount, { clock = systemClock, skipsEstimates = false } = {}): Promise<Transactor> {
    return new Transactor(account, await Sender.open(account, await openStore(), clock), clock, skipsEstimates);
  }

  /** Resolves when `call` is mined. A call that would revert is not sent. */
  async send(call: CallData): Promise<Receipt> {
    const [receipt] = await this.repeat(call, 1);
    if (!receipt) throw new Error("a mined transaction has a receipt");
    return receipt;
  }

  /** Sends `call` in `count` transactions, several at a time. `onMined` hears of each as soon as it is known. */
  async repeat(call: CallData, count: number, onMined?: (receipt: Receipt) => void): Promise<Receipt[]> {
    const { account, sender, clock } = this;
    const { name, settings } = account.chain;
    const priced = await this.price(call);
    const receipts: Receipt[] = [];

    for (let idleRounds = 0, progressAt = clock.now(); receipts.length < count; idleRounds++) {
      const room = Math.min(settings.maxInFlight, count - receipts.length) - sender.inFlight(LANE).length;
      const problem = await this.round(Array<PricedCall>(Math.max(0, room)).fill(priced), (receipt) => {
        receipts.push(receipt);
        onMined?.(receipt);
        [idleRounds, progressAt] = [-1, clock.now()];
      });
      if (clock.now() - progressAt > PATIENCE_IN_BUMPS * settings.bumpAfterMs) {
        const hashes = sender.inFlight(LANE).map((stored) => stored.hashes.at(-1));
        const cause = problem ? ` ${problem.message}` : "";
        const pending = hashes.length > 0 ? ` These may yet be: ${hashes.join(", ")}.` : "";
        throw new CrosschainError(`No transaction is being mined on ${name}.${pending}${cause}`);
      }
      if (idleRounds > 0) await clock.sleep(backoff(clock, idleRounds, 2, settings.pollIntervalMs));
    }
    return receipts;
  }

  /** Returns a problem that may pass, and throws one that will not. */
  private async round(calls: readonly PricedCall[], onMined: (receipt: Receipt) => void): Promise<Error | undefined> {
    const { sender } = this;
    try {
      if (calls.length > 0) await sender.submit(LANE, [], calls);
      const { finished, problem } = await sender.poll(LANE);
      for (const result of finished) {
        await sender.forget(result);
        if (result.refusal) throw new CrosschainError(result.refusal.message);
        if (result.receipt?.status === 1) onMined(result.receipt);
        else if (result.receipt) {
          throw new CrosschainError(
            `Transaction ${result.receipt.transactionHash} reverted on ${this.account.chain.name}.`,
          );
        }
      }
      if (problem instanceof Hold) throw problem;
      return problem;
    } catch (error) {
      if (isRpcError(error)) return error;
      throw error;
    }
  }

  private async price(call: CallData): Promise<PricedCall> {
    const { chain, address } = this.account;
    const maxGas = Math.min(chain.settings.maxTxGas, (await chain.head()).gasLimit);
    if (this.skipsEstimates) return { ...call, gas: maxGas };
    const estimate = await chain.estimateGas(address, call, maxGas);
    return { ...call, gas: Math.min(maxGas, Math.ceil(estimate * 1.2) + 20_000) };
  }
}
