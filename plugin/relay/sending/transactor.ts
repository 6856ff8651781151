import type { EvmAccount } from "../../chains/evm/evm-account";
import type { CallData } from "../../chains/evm/evm-chain";
import type { EvmHeader, Receipt } from "../../chains/evm/replies";
import { isRpcError } from "../../chains/rpc/rpc-error";
import { backoff, type Clock, systemClock } from "../../clock";
import { CrosschainError } from "../../errors";
import { openStore } from "../store/open-store";
import { EvmSender } from "./evm-sender";
import type { PricedCall } from "./sender";

const LANE = "task";

/** With nothing mined for this many fee bumps' time, the user is better off knowing than waiting. */
const PATIENCE_IN_BUMPS = 20;

/** Sends a task's own transactions, with a relay's care for nonces and fees but nothing kept on disk. */
export class Transactor {
  private constructor(
    readonly account: EvmAccount,
    private readonly sender: EvmSender,
    private readonly clock: Clock,
    private readonly skipsEstimates: boolean,
  ) {}

  /** @param options.skipsEstimates Gives every call all the gas there is. Quicker, where gas is free and calls are known. */
  static async open(account: EvmAccount, { clock = systemClock, skipsEstimates = false } = {}): Promise<Transactor> {
    return new Transactor(account, await EvmSender.open(account, await openStore(), clock), clock, skipsEstimates);
  }

  /** Resolves when `call` is mined. A call that would revert is not sent. */
  async send(call: CallData): Promise<Receipt> {
    const [receipt] = await this.repeat(call, 1);
    if (!receipt) throw new Error("a mined transaction has a receipt");
    return receipt;
  }

  /** Sends `call` in `count` transactions, several at a time. `onMined` hears of each, also if a later one fails. */
  async repeat(call: CallData, count: number, onMined?: (receipt: Receipt) => void): Promise<Receipt[]> {
    const { account, sender, clock } = this;
    const { settings } = account.chain;
    const head = await account.chain.head();
    const priced = await this.price(call, head);
    const receipts: Receipt[] = [];
    let failure: Error | undefined;

    for (let idleRounds = 0, progressAt = clock.now(); receipts.length < count; idleRounds++) {
      const room = failure ? 0 : Math.min(settings.maxInFlight, count - receipts.length) - sender.inFlight(LANE).length;
      const problem = await this.round(Array<PricedCall>(Math.max(0, room)).fill(priced), head.number, (receipt) => {
        receipts.push(receipt);
        onMined?.(receipt);
        [idleRounds, progressAt] = [-1, clock.now()];
      }).catch((error: Error) => error);

      // An RPC error may pass. After any other, only what a node has taken already is seen through.
      if (problem && !isRpcError(problem)) {
        failure ??= problem;
        await sender.dropUnsent();
      }
      const patience = (failure ? 1 : PATIENCE_IN_BUMPS) * settings.bumpAfterMs;
      if (failure && sender.inFlight(LANE).length === 0) throw failure;
      if (clock.now() - progressAt > patience) throw this.unfinished(failure ?? problem);
      if (idleRounds > 0) await clock.sleep(backoff(clock, idleRounds, 2, settings.pollIntervalMs));
    }
    return receipts;
  }

  private async round(
    calls: readonly PricedCall[],
    fromBlock: number,
    onMined: (receipt: Receipt) => void,
  ): Promise<Error | undefined> {
    const { sender, account } = this;
    if (calls.length > 0) await sender.submit({ lane: LANE, items: [], settles: true }, calls);
    // A task never displaces its user's other transactions.
    const { finished, problem } = await sender.poll(LANE, { fillsGaps: false });
    for (const result of finished) {
      const { refusal, stored, mayBePooled } = result;
      let { receipt } = result;
      // Unlike a relay's, a task's call must not be made twice. It is sent again only once another has its nonce.
      if (!receipt && mayBePooled) {
        const winner = await account.chain.locate(account.address, stored.nonce, fromBlock);
        if (winner === undefined) break;
        if (stored.hashes.includes(winner.hash)) {
          // A node without an index of transactions still has the receipts of a block.
          const receipts = await account.chain.receiptsIn(winner.block);
          receipt = receipts.find(({ transactionHash }) => transactionHash === winner.hash);
          if (!receipt) break;
        }
      }
      await sender.forget(result);
      if (refusal) return new CrosschainError(refusal.message);
      if (receipt?.status === 0)
        return new CrosschainError(`Transaction ${receipt.transactionHash} reverted on ${account.chain.name}.`);
      if (receipt && !stored.isCancelled) onMined(receipt);
    }
    return problem;
  }

  private unfinished(cause: Error | undefined): CrosschainError {
    const { address, chain } = this.account;
    const hashes = this.sender.inFlight(LANE).map((stored) => stored.hashes.at(-1));
    const reason =
      cause?.message ?? `No receipt has come from ${chain.name}. An earlier transaction of ${address} may be pending.`;
    return new CrosschainError(
      hashes.length > 0
        ? `${reason} These may be mined, so check them before you try again: ${hashes.join(", ")}.`
        : reason,
    );
  }

  private async price(call: CallData, head: EvmHeader): Promise<PricedCall> {
    const { sender } = this;
    let { maxGas } = sender.limits(head);
    if (this.skipsEstimates) return { ...call, gas: maxGas };
    const estimate = await sender.estimate(call, maxGas).catch(async (error: unknown) => {
      // A deployment cannot be split. Where L1 data or new state is paid in gas, a chain takes more than Ethereum's cap.
      const { ceiling } = await sender.gasTerms(head);
      if (!isRpcError(error, "reverted", "invalid-tx") || ceiling <= maxGas) throw error;
      maxGas = ceiling;
      return sender.estimate(call, maxGas).catch(() => Promise.reject(error));
    });
    // Two tasks with one key and one call must not sign the same bytes, or both would count one transaction as theirs.
    const salt = Math.floor(this.clock.random() * 65_536);
    return { ...call, gas: Math.max(estimate, Math.min(maxGas - salt, Math.ceil(estimate * 1.2) + 20_000 + salt)) };
  }
}
