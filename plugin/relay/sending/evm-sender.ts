import { formatEther } from "ethers";
import type { Header } from "../../chains/chain";
import { ENVELOPE_BYTES, type EvmAccount } from "../../chains/evm/evm-account";
import type { EvmChain } from "../../chains/evm/evm-chain";
import { affordable } from "../../chains/evm/fees";
import type { CallData, EstimateOptions } from "../../chains/evm/gas-meter";
import type { Receipt } from "../../chains/evm/replies";
import { isRpcError } from "../../chains/rpc/rpc-error";
import type { Clock } from "../../clock";
import { CrosschainError } from "../../errors";
import type { Change, Store, StoredTransaction } from "../store/store";
import { Broadcaster } from "./broadcaster";
import { costOf, FeeBudget } from "./fee-budget";
import { Outbox } from "./outbox";
import { emptyTransaction, fresh } from "./pending";
import type { BatchPurpose, Finished, GasTerms, PricedCall, Sender } from "./sender";
import { Turns } from "./turns";

interface PollOptions {
  readonly pushes?: boolean;
  readonly fillsGaps?: boolean;
}

/** Owns the nonces of one EVM key. A transaction is pushed on until its nonce is used up, by itself or by another. */
export class EvmSender implements Sender {
  /** Since when the chain has been waiting for a nonce that is not ours. */
  private gap?: { nonce: number; since: number };
  /** The transactions that were pending when a sender with none of its own started. */
  private strangers?: { until: number; deadline: number };
  private readonly turns = new Turns();

  private readonly chain: EvmChain;
  private readonly budget: FeeBudget;
  private readonly broadcaster: Broadcaster;

  private constructor(
    private readonly account: EvmAccount,
    private readonly outbox: Outbox,
    private readonly clock: Clock,
  ) {
    this.chain = account.chain;
    this.budget = new FeeBudget(account);
    this.broadcaster = new Broadcaster(account, outbox, this.budget, clock);
    if (outbox.pending.length > 0) this.strangers = { until: 0, deadline: 0 };
  }

  /** Takes up the transactions that an earlier process left in the store. */
  static async open(account: EvmAccount, store: Store, clock: Clock): Promise<EvmSender> {
    return new EvmSender(account, await Outbox.open(account, store), clock);
  }

  limits({ gasLimit = Infinity }: Header): { maxBytes: number; maxGas: number } {
    const { maxTxBytes, maxTxGas } = this.chain.settings;
    return { maxBytes: maxTxBytes - ENVELOPE_BYTES, maxGas: Math.min(maxTxGas, gasLimit) };
  }

  async gasTerms(head: Header): Promise<GasTerms> {
    const { chain } = this;
    return {
      surcharge: await chain.gas.surcharge(this.account.address, head.number),
      ceiling: chain.hasOwnGasLimit ? this.limits(head).maxGas : (head.gasLimit ?? Infinity),
      feeCap: chain.prices.feeCap === undefined ? undefined : this.budget.underCap(await chain.quote()),
    };
  }

  estimate(call: CallData, maxGas: number, options?: EstimateOptions): Promise<number> {
    return this.chain.gas.estimate(this.account.address, call, maxGas, options);
  }

  rehearse(call: CallData, gas: number, block: number): Promise<unknown> {
    return this.chain.gas.run(this.account.address, call, gas, block);
  }

  affordableGas(): Promise<number> {
    return this.budget.affordableGas();
  }

  hasWithdrawn(lane: string): boolean {
    return this.outbox.withdrawn.some(({ stored }) => stored.lane === lane);
  }

  inFlight(lane: string): StoredTransaction[] {
    return this.outbox.pending.filter(({ stored }) => stored.lane === lane).map(({ stored }) => stored);
  }

  lastRefusal(): string | undefined {
    return this.broadcaster.lastRefusal;
  }

  /**
   * False, for a while, if this key had transactions pending that the store knows nothing of. They may be those of a
   * relay whose store was lost, and sending before they are mined would pay for the same messages again.
   */
  async isReady(): Promise<boolean> {
    this.strangers ??= {
      until: await this.count("pending"),
      deadline: this.clock.now() + this.chain.settings.bumpAfterMs,
    };
    if (this.clock.now() < this.strangers.deadline && (await this.count("latest")) < this.strangers.until) return false;
    this.strangers.deadline = 0;
    return true;
  }

  submit({ lane, items, settles }: BatchPurpose, calls: readonly PricedCall[]): Promise<boolean> {
    return this.turns.take(async () => {
      const { chain, account } = this;
      const head = await chain.head();
      const [quote, balance, pooled] = await Promise.all([
        chain.quote(head),
        chain.balance(account.address, head.number),
        chain.transactionCount(account.address, "pending", head.number),
      ]);
      const priced = calls.map(({ to, data, value, gas }) => ({
        to,
        data,
        value,
        gas,
        fees: this.budget.feesFor(quote, gas),
      }));
      const [cost, reserved] = [costOf(priced), costOf(this.outbox.unmined())];
      if (balance < cost + reserved) {
        if (reserved > 0n) return false;
        throw this.budget.unfunded(`it holds ${formatEther(balance)} and needs ${formatEther(cost)} to send`);
      }

      const first = Math.max(pooled, (this.outbox.pending.at(-1)?.stored.nonce ?? -1) + 1);
      const added = priced.map((call, i) =>
        fresh(account, { ...call, nonce: first + i }, { lane, items, isLast: settles && i === calls.length - 1 }),
      );
      return this.outbox.add(added, { lane, items });
    });
  }

  poll(
    lane: string,
    { pushes = true, fillsGaps = pushes }: PollOptions = {},
  ): Promise<{ finished: Finished[]; problem?: Error }> {
    return this.turns.take(async () => {
      let problem: Error | undefined;
      let finished: Finished[] = [];
      if (this.outbox.pending.length > 0) {
        const mined = await this.count("latest");
        finished = await this.collect(lane, mined);
        const filling = fillsGaps ? await this.fillGap(mined) : undefined;
        problem = (pushes ? await this.broadcaster.push(mined) : undefined) ?? filling;
      }
      return {
        finished: [...finished, ...this.outbox.withdrawn.filter(({ stored }) => stored.lane === lane)],
        problem,
      };
    });
  }

  flush(): Promise<Error | undefined> {
    return this.turns.take(async () => this.broadcaster.push(await this.count("latest")));
  }

  forget(finished: Finished, changes: readonly Change[] = []): Promise<void> {
    return this.turns.take(async () => {
      // A withdrawn transaction is deleted already, or lives on as the empty one that uses up its nonce.
      const hash = this.outbox.withdrawn.includes(finished) ? undefined : finished.stored.hashes[0];
      await this.outbox.remove(
        this.outbox.pending.filter(({ stored }) => stored.hashes[0] === hash),
        changes,
      );
      this.outbox.withdrawn = this.outbox.withdrawn.filter((other) => other !== finished);
    });
  }

  cancel(lane: string, which: (stored: StoredTransaction) => boolean): Promise<void> {
    return this.turns.take(async () => {
      const chosen = this.outbox.pending.filter(
        ({ stored }) => stored.lane === lane && !stored.isCancelled && which(stored),
      );
      const mined = chosen.length > 0 ? await this.count("latest") : 0;
      for (const pending of chosen.reverse()) {
        if (pending.stored.nonce < mined) continue;
        if (!pending.seen.mayBePooled && pending === this.outbox.pending.at(-1)) await this.outbox.remove([pending]);
        else await this.broadcaster.replaceWithEmpty(pending);
      }
    });
  }

  /** Gives up the last transactions, as far as no node has seen them. */
  dropUnsent(): Promise<void> {
    return this.turns.take(() =>
      this.outbox.remove(
        this.outbox.pending.slice(this.outbox.pending.findLastIndex(({ seen }) => seen.mayBePooled) + 1),
      ),
    );
  }

  private async collect(lane: string, mined: number): Promise<Finished[]> {
    const now = this.clock.now();
    for (const { stored, seen } of this.outbox.pending)
      seen.passedAt = stored.nonce < mined ? (seen.passedAt ?? now) : undefined;
    await this.outbox.remove(this.outbox.pending.filter(({ stored }) => stored.lane === null && stored.nonce < mined));

    const finished: Finished[] = [];
    for (const { stored, unsigned, seen } of this.outbox.pending) {
      if (stored.lane !== lane || seen.passedAt === undefined) continue;
      const receipt = await this.receiptOf(stored);
      // A node may count a transaction a moment before it has the receipt.
      if (!receipt && seen.mayBePooled && now - seen.passedAt < this.chain.settings.lagMs) break;
      if (receipt?.status === 0) this.chain.gas.forget();
      finished.push({ stored, unsigned, receipt, mayBePooled: seen.mayBePooled });
    }
    return finished;
  }

  private async receiptOf({ hashes }: StoredTransaction): Promise<Receipt | undefined> {
    for (const hash of hashes.toReversed()) {
      // A node that is still indexing says so of every transaction that it cannot find.
      const receipt = await this.chain.receipt(hash).catch((error: unknown) => {
        if (!isRpcError(error, "pending")) throw error;
      });
      if (receipt) return receipt;
    }
    return undefined;
  }

  /** Uses up the nonces that hold ours back: those a reorg has freed, or a stranger's that do not get mined. */
  private async fillGap(mined: number): Promise<Error | undefined> {
    const first = this.outbox.pending.find(({ stored }) => stored.nonce >= mined)?.stored.nonce ?? mined;
    if (first === mined) return void (this.gap = undefined);
    if (this.gap?.nonce !== mined) this.gap = { nonce: mined, since: this.clock.now() };

    const { lagMs, bumpAfterMs, maxInFlight } = this.chain.settings;
    const isEmpty = (await this.count("pending")) <= mined;
    if (this.clock.now() - this.gap.since < (isEmpty ? lagMs : bumpAfterMs)) return;
    const quote = await this.chain.quote();
    const empty = await emptyTransaction(this.account, mined, quote.fees);
    const fees = affordable(quote, this.budget.ceilingFor(empty.gas).price);
    if (!fees) return;
    const purpose = { lane: null, items: [], isLast: false };
    const nonces = Array.from({ length: Math.min(first - mined, maxInFlight) }, (_, i) => mined + i);
    await this.outbox.add(nonces.map((nonce) => fresh(this.account, { ...empty, nonce, fees }, purpose)));
    const cause = isEmpty ? "is unused" : "belongs to somebody else's transaction, which is not being mined";
    return new CrosschainError(
      `Nonce ${mined} on ${this.chain.name} ${cause}. Sending an empty transaction in its place.`,
    );
  }

  private count(tag: "latest" | "pending"): Promise<number> {
    return this.chain.transactionCount(this.account.address, tag);
  }
}
