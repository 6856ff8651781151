import { formatEther } from "ethers";
import { ENVELOPE_BYTES, type EvmAccount, type UnsignedTransaction } from "../../chains/evm/evm-account";
import type { CallData, EvmChain } from "../../chains/evm/evm-chain";
import { affordable, bumped } from "../../chains/evm/fees";
import type { Header } from "../../chains/chain";
import type { Receipt } from "../../chains/evm/replies";
import { isRpcError, type RpcError } from "../../chains/rpc/rpc-error";
import type { Clock } from "../../clock";
import { CrosschainError } from "../../errors";
import type { Hold } from "../lane";
import type { Change, Store, StoredTransaction } from "../store/store";
import { emptyTransaction, fresh, type Pending, restored } from "./pending";
import { Purse } from "./purse";
import { MAX_UNKNOWN_REFUSALS, reactionTo } from "./refusals";
import { type Errand, type Finished, type PricedCall, type Sender, senderIdOf } from "./sender";
import { Turns } from "./turns";

interface PollOptions {
  readonly pushes?: boolean;
  readonly fillsGaps?: boolean;
}

/** Owns the nonces of one EVM key. A transaction is pushed on until its nonce is used up, by itself or by another. */
export class EvmSender implements Sender {
  private pending: Pending[] = [];
  /** Given up before any node took them, and not yet collected by their lanes. */
  private withdrawn: Finished[] = [];
  /** Since when the chain has been waiting for a nonce that is not ours. */
  private gap?: { nonce: number; since: number };
  /** The transactions that were pending when a sender with none of its own started. */
  private strangers?: { until: number; deadline: number };
  private readonly turns = new Turns();

  private readonly id: string;
  private readonly chain: EvmChain;
  private readonly purse: Purse;

  private constructor(
    private readonly account: EvmAccount,
    private readonly store: Store,
    private readonly clock: Clock,
  ) {
    this.id = senderIdOf(account);
    this.chain = account.chain;
    this.purse = new Purse(account);
  }

  /** Takes up the transactions that an earlier process left in the store. */
  static async open(account: EvmAccount, store: Store, clock: Clock): Promise<EvmSender> {
    const sender = new EvmSender(account, store, clock);
    sender.pending = (await store.transactions(sender.id)).map(restored);
    if (sender.pending.length > 0) sender.strangers = { until: 0, deadline: 0 };
    return sender;
  }

  limits({ gasLimit = Infinity }: Header): { maxBytes: number; maxGas: number } {
    const { maxTxBytes, maxTxGas } = this.chain.settings;
    return { maxBytes: maxTxBytes - ENVELOPE_BYTES, maxGas: Math.min(maxTxGas, gasLimit) };
  }

  estimate(call: CallData, maxGas: number, roughFrom?: number): Promise<number> {
    return this.chain.estimateGas(this.account.address, call, maxGas, roughFrom);
  }

  affordableGas(): Promise<number> {
    return this.purse.affordableGas();
  }

  hasWithdrawn(lane: string): boolean {
    return this.withdrawn.some(({ stored }) => stored.lane === lane);
  }

  inFlight(lane: string): StoredTransaction[] {
    return this.pending.filter(({ stored }) => stored.lane === lane).map(({ stored }) => stored);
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

  submit({ lane, items, settles }: Errand, calls: readonly PricedCall[]): Promise<boolean> {
    return this.turns.take(async () => {
      const { chain, account } = this;
      const [quote, balance, pooled] = await Promise.all([
        chain.quote(),
        chain.balance(account.address),
        this.count("pending"),
      ]);
      const fees = this.purse.feesFor(quote);
      const cost = calls.reduce((sum, { gas, value = 0n }) => sum + BigInt(gas) * fees.max + value, 0n);
      const unmined = this.pending.filter(({ seen }) => seen.passedAt === undefined);
      const reserved = unmined.reduce((sum, { unsigned }) => sum + BigInt(unsigned.gas) * unsigned.fees.max, 0n);
      if (balance < cost + reserved) {
        if (reserved > 0n) return false;
        throw this.purse.unfunded(`it holds ${formatEther(balance)} and needs ${formatEther(cost)} to send`);
      }

      const first = Math.max(pooled, (this.pending.at(-1)?.stored.nonce ?? -1) + 1);
      const added = calls.map(({ to, data, value, gas }, i) =>
        fresh(
          account,
          { to, data, value, gas, fees, nonce: first + i },
          { lane, items, isLast: settles && i === calls.length - 1 },
        ),
      );
      return this.add(added, { lane, items });
    });
  }

  poll(
    lane: string,
    { pushes = true, fillsGaps = pushes }: PollOptions = {},
  ): Promise<{ finished: Finished[]; problem?: Error }> {
    return this.turns.take(async () => {
      let problem: Error | undefined;
      let finished: Finished[] = [];
      if (this.pending.length > 0) {
        const mined = await this.count("latest");
        finished = await this.collect(lane, mined);
        const filling = fillsGaps ? await this.fillGap(mined) : undefined;
        problem = (pushes ? await this.push(mined) : undefined) ?? filling;
      }
      return { finished: [...finished, ...this.withdrawn.filter(({ stored }) => stored.lane === lane)], problem };
    });
  }

  flush(): Promise<Error | undefined> {
    return this.turns.take(async () => this.push(await this.count("latest")));
  }

  forget(finished: Finished, changes: readonly Change[] = []): Promise<void> {
    return this.turns.take(async () => {
      // A withdrawn transaction is deleted already, or lives on as the empty one that uses up its nonce.
      const hash = this.withdrawn.includes(finished) ? undefined : finished.stored.hashes[0];
      await this.remove(
        this.pending.filter(({ stored }) => stored.hashes[0] === hash),
        changes,
      );
      this.withdrawn = this.withdrawn.filter((other) => other !== finished);
    });
  }

  cancel(lane: string, which: (stored: StoredTransaction) => boolean): Promise<void> {
    return this.turns.take(async () => {
      const chosen = this.pending.filter(({ stored }) => stored.lane === lane && !stored.isCancelled && which(stored));
      const mined = chosen.length > 0 ? await this.count("latest") : 0;
      for (const pending of chosen.reverse()) {
        if (pending.stored.nonce < mined) continue;
        if (!pending.seen.mayBePooled && pending === this.pending.at(-1)) await this.remove([pending]);
        else await this.replaceWithEmpty(pending);
      }
    });
  }

  /** Gives up the last transactions, as far as no node has seen them. */
  dropUnsent(): Promise<void> {
    return this.turns.take(() =>
      this.remove(this.pending.slice(this.pending.findLastIndex(({ seen }) => seen.mayBePooled) + 1)),
    );
  }

  private async collect(lane: string, mined: number): Promise<Finished[]> {
    const now = this.clock.now();
    for (const { stored, seen } of this.pending)
      seen.passedAt = stored.nonce < mined ? (seen.passedAt ?? now) : undefined;
    await this.remove(this.pending.filter(({ stored }) => stored.lane === null && stored.nonce < mined));

    const finished: Finished[] = [];
    for (const { stored, unsigned, seen } of this.pending) {
      if (stored.lane !== lane || seen.passedAt === undefined) continue;
      const receipt = await this.receiptOf(stored);
      // A node may count a transaction a moment before it has the receipt.
      if (!receipt && seen.mayBePooled && now - seen.passedAt < this.chain.settings.lagMs) break;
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
    const first = this.pending.find(({ stored }) => stored.nonce >= mined)?.stored.nonce ?? mined;
    if (first === mined) return void (this.gap = undefined);
    if (this.gap?.nonce !== mined) this.gap = { nonce: mined, since: this.clock.now() };

    const { lagMs, bumpAfterMs, maxInFlight } = this.chain.settings;
    const isEmpty = (await this.count("pending")) <= mined;
    if (this.clock.now() - this.gap.since < (isEmpty ? lagMs : bumpAfterMs)) return;
    const fees = affordable(await this.chain.quote(), this.purse.ceiling);
    if (!fees) return;
    const purpose = { lane: null, items: [], isLast: false };
    const nonces = Array.from({ length: Math.min(first - mined, maxInFlight) }, (_, i) => mined + i);
    await this.add(nonces.map((nonce) => fresh(this.account, emptyTransaction(this.account, nonce, fees), purpose)));
    const cause = isEmpty ? "is unused" : "belongs to somebody else's transaction, which is not being mined";
    return new CrosschainError(
      `Nonce ${mined} on ${this.chain.name} ${cause}. Sending an empty transaction in its place.`,
    );
  }

  /** Gets the next transactions into the node's pool, in order. Returns what stands in their way, if anything. */
  private async push(mined: number): Promise<Error | undefined> {
    const { maxInFlight, bumpAfterMs } = this.chain.settings;
    let problem: Error | undefined;
    for (const pending of this.pending.filter(({ stored }) => stored.nonce >= mined).slice(0, maxInFlight)) {
      const { seen } = pending;
      if (seen.pricedAt !== undefined && this.clock.now() - seen.pricedAt >= bumpAfterMs) {
        // Broadcast again even at the ceiling: the node may have dropped it.
        seen.isPlaced = false;
        problem = (await this.reprice(pending)) ?? problem;
      }
      if (!seen.isPlaced) problem = (await this.offer(pending)) ?? problem;
      if (!seen.wasAccepted) break;
    }
    return problem;
  }

  private async offer(pending: Pending): Promise<Error | undefined> {
    const { seen } = pending;
    const error = await this.chain.broadcast(pending.stored.raw).catch((reason: Error) => reason);
    const reaction = error ? reactionTo(error, this.chain.isDevelopment) : "accepted";
    seen.unknownRefusals = reaction === "unexplained" ? seen.unknownRefusals + 1 : 0;
    // Time counts against a price only while a node has considered it, or an outage would drive the fee up.
    if (reaction === "accepted" || reaction === "outbid" || reaction === "unexplained")
      seen.pricedAt ??= this.clock.now();

    switch (reaction) {
      case "accepted":
        seen.mayBePooled = seen.wasAccepted = seen.isPlaced = true;
        return;
      case "outbid":
        seen.isPlaced = seen.wasOutbid = true;
        return;
      case "nonce-used":
        if (!seen.mayBePooled) await this.withdraw(pending);
        return;
      case "nonce-early":
        for (const other of this.pending) other.seen.isPlaced = false;
        return;
      case "reprice":
        return this.reprice(pending);
      case "unfunded":
        return this.purse.unfunded(error?.message ?? "");
      case "rebuild":
        return isRpcError(error) ? this.refuse(pending, error) : undefined;
      case "unexplained":
        seen.mayBePooled = true;
        return isRpcError(error) && seen.unknownRefusals >= MAX_UNKNOWN_REFUSALS
          ? this.refuse(pending, error)
          : (error ?? undefined);
      case "unsure":
        seen.mayBePooled = true;
        return error ?? undefined;
      case "wait":
        return error ?? undefined;
    }
  }

  private async refuse(pending: Pending, refusal: RpcError): Promise<Error | undefined> {
    const { stored, unsigned, seen } = pending;
    if (stored.lane === null || stored.isCancelled) return refusal;

    if (!seen.mayBePooled) await this.withdraw(pending);
    if (this.pending.includes(pending)) await this.replaceWithEmpty(pending);
    this.withdrawn = [{ stored, unsigned, refusal }, ...this.withdrawn.filter((other) => other.stored !== stored)];
    return undefined;
  }

  /** Gives up the nonces from this one on, if no node has seen any of them. */
  private async withdraw(from: Pending): Promise<void> {
    const tail = this.pending.slice(this.pending.indexOf(from));
    if (tail.some(({ seen }) => seen.mayBePooled)) return;
    await this.remove(tail);
    for (const { stored, unsigned } of tail) if (stored.lane !== null) this.withdrawn.push({ stored, unsigned });
  }

  private async reprice(pending: Pending): Promise<Hold | undefined> {
    const quote = await this.chain.quote();
    const { seen, unsigned } = pending;
    seen.pricedAt = undefined;
    // A refusal in unknown words may be about the price, but that guess is not worth much more than the quote.
    if (seen.unknownRefusals > 0 && unsigned.fees.max > 2n * quote.fees.max) return undefined;
    const fees = bumped(unsigned.fees, quote, this.purse.ceiling, seen.wasOutbid);
    if (!fees) return this.purse.atCeiling(`transaction ${pending.stored.hashes.at(-1)} is not being mined`);
    await this.replace(pending, { ...pending.unsigned, fees }, pending.stored.isCancelled);
    return undefined;
  }

  private async replaceWithEmpty(pending: Pending): Promise<void> {
    const { nonce, fees } = pending.unsigned;
    // It may pass the ceiling by what a replacement takes, since it costs far less than the transaction it replaces.
    const room = fees.max + fees.max / 8n + 1n;
    const higher = bumped(fees, await this.chain.quote(), room > this.purse.ceiling ? room : this.purse.ceiling, true);
    await this.replace(pending, emptyTransaction(this.account, nonce, higher ?? fees), true);
  }

  private async replace(pending: Pending, unsigned: UnsignedTransaction, isCancelled: boolean): Promise<void> {
    const { raw, hash } = this.account.sign(unsigned);
    const stored = { ...pending.stored, isCancelled, raw, hashes: [...pending.stored.hashes, hash] };
    await this.store.commit([{ type: "put-transaction", sender: this.id, transaction: stored }]);
    Object.assign(pending, { stored, unsigned });
    pending.seen.isPlaced = false;
  }

  /** Returns false, and adds nothing, if an operator has skipped one of the items in the meantime. */
  private async add(added: readonly Pending[], { lane = "", items = [] }: Partial<Errand> = {}): Promise<boolean> {
    const puts = added.map(({ stored }): Change => ({ type: "put-transaction", sender: this.id, transaction: stored }));
    if (!(await this.store.commitUnlessSkipped(lane, items, puts))) return false;
    this.pending = [...this.pending, ...added].sort((a, b) => a.stored.nonce - b.stored.nonce);
    return true;
  }

  private async remove(removed: readonly Pending[], changes: readonly Change[] = []): Promise<void> {
    const deletions = removed.map(({ stored }): Change => ({
      type: "delete-transaction",
      sender: this.id,
      nonce: stored.nonce,
    }));
    await this.store.commit([...changes, ...deletions]);
    this.pending = this.pending.filter((pending) => !removed.includes(pending));
  }

  private count(tag: "latest" | "pending"): Promise<number> {
    return this.chain.transactionCount(this.account.address, tag);
  }
}
