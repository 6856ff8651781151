import type { EvmAccount } from "../../chains/evm/evm-account";
import type { EvmChain } from "../../chains/evm/evm-chain";
import { bumped, capped, type Fees, isSame, requoted } from "../../chains/evm/fees";
import { isRpcError, type RpcError } from "../../chains/rpc/rpc-error";
import type { Clock } from "../../clock";
import type { Hold } from "../lane";
import { costOf, type FeeBudget } from "./fee-budget";
import type { Outbox } from "./outbox";
import { emptyTransaction, type Pending } from "./pending";
import { MAX_UNKNOWN_REFUSALS, reactionTo } from "./refusals";

/** A version that answers a refusal goes out at once, this often in a row. That is from no tip to 500 gwei. */
const MAX_VERSIONS_AT_ONCE = 16;

/** Gets an outbox's transactions into a node's pool, and signs new versions of those that are refused or not mined. */
export class Broadcaster {
  /** Unless the last transaction that was offered has been taken. */
  lastRefusal?: string;
  private readonly chain: EvmChain;

  constructor(
    private readonly account: EvmAccount,
    private readonly outbox: Outbox,
    private readonly budget: FeeBudget,
    private readonly clock: Clock,
  ) {
    this.chain = account.chain;
  }

  /** Offers the transactions from nonce `mined` on, in order. Returns what stands in their way, if anything. */
  async push(mined: number): Promise<Error | undefined> {
    const { maxInFlight, bumpAfterMs } = this.chain.settings;
    let problem: Error | undefined;
    for (const pending of this.outbox.pending.filter(({ stored }) => stored.nonce >= mined).slice(0, maxInFlight)) {
      const { seen } = pending;
      if (seen.pricedAt !== undefined && this.clock.now() - seen.pricedAt >= bumpAfterMs) {
        // Broadcast again even at the ceiling: the node may have dropped it.
        seen.isPlaced = false;
        problem = (await this.bump(pending)) ?? problem;
      }
      for (let versions = 0; !seen.isPlaced && versions < MAX_VERSIONS_AT_ONCE; versions++) {
        const { raw } = pending.stored;
        problem = (await this.offer(pending)) ?? problem;
        if (pending.stored.raw === raw) break;
      }
      if (!seen.wasAccepted) break;
    }
    return problem;
  }

  async replaceWithEmpty(pending: Pending): Promise<void> {
    const { nonce, fees } = pending.unsigned;
    const empty = await emptyTransaction(this.account, nonce, fees);
    // It may pass the ceiling by what a replacement takes, since it costs far less than the transaction it replaces.
    const { price } = await this.budget.ceilingOf(empty, [], fees.max + fees.max / 8n + 1n);
    const higher = bumped(fees, await this.chain.quote(), price, true);
    await this.outbox.replace(pending, { ...empty, fees: higher ?? fees }, true);
  }

  private async offer(pending: Pending): Promise<Error | undefined> {
    const { seen } = pending;
    const error = (await this.chain.broadcast(pending.stored.raw).catch((reason: Error) => reason)) ?? undefined;
    const reaction = error ? reactionTo(error, this.chain.isDevelopment) : "accepted";
    const message = error?.message ?? "";
    seen.unknownRefusals = reaction === "unexplained" ? seen.unknownRefusals + 1 : 0;
    this.lastRefusal = reaction === "accepted" ? undefined : message;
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
        if (!seen.mayBePooled) await this.outbox.withdraw(pending);
        return;
      case "nonce-early":
        for (const other of this.outbox.pending) other.seen.isPlaced = false;
        return;
      case "reprice":
        return this.raise(pending, message);
      case "over-cap":
        return this.lowerToCap(pending, message);
      case "untyped":
        this.chain.prices.noteUntyped();
        return (await this.resign(pending, { max: pending.unsigned.fees.max })) ? undefined : error;
      case "unfunded":
        return this.lowerToBalance(pending, message);
      case "rebuild":
        return isRpcError(error) ? this.refuse(pending, error) : undefined;
      case "unexplained":
        seen.mayBePooled = true;
        return isRpcError(error) && seen.unknownRefusals >= MAX_UNKNOWN_REFUSALS ? this.refuse(pending, error) : error;
      case "unsure":
        seen.mayBePooled = true;
        return error;
      case "wait":
        return error;
    }
  }

  private async refuse(pending: Pending, refusal: RpcError): Promise<Error | undefined> {
    const { outbox } = this;
    const { stored, unsigned } = pending;
    this.chain.gas.forget();
    if (stored.lane === null || stored.isCancelled) {
      const { gas } = await emptyTransaction(this.account, unsigned.nonce, unsigned.fees);
      if (gas <= unsigned.gas) return refusal;
      return void (await outbox.replace(pending, { ...unsigned, gas }, stored.isCancelled));
    }
    if (!(await outbox.withdraw(pending))) await this.replaceWithEmpty(pending);
    outbox.withdrawn = [{ stored, unsigned, refusal }, ...outbox.withdrawn.filter((other) => other.stored !== stored)];
    return undefined;
  }

  /** For a transaction that a node has, or may have, and that is not mined. */
  private async bump(pending: Pending): Promise<Hold | undefined> {
    const quote = await this.chain.quote();
    const { seen, unsigned, stored } = pending;
    seen.pricedAt = undefined;
    // A refusal in unknown words may be about the price, but that guess is not worth much more than the quote.
    if (seen.unknownRefusals > 0 && unsigned.fees.max > 2n * quote.fees.max) return undefined;
    const ceiling = await this.budget.ceilingOf(unsigned, this.outbox.unmined(pending));
    const fees = bumped(unsigned.fees, quote, ceiling.price, seen.wasOutbid);
    if (fees) await this.resign(pending, fees);
    // The price has risen beyond what the node's fee cap lets it offer, but a smaller batch may offer more.
    const isOutgrown = stored.items.length > 1 && unsigned.gas > (this.budget.underCap(quote)?.mostGas ?? Infinity);
    if (!fees && isOutgrown && !stored.isCancelled) return void (await this.replaceWithEmpty(pending));
    // Where gas is free, money is not what it lacks.
    return fees || quote.fees.max === 0n
      ? undefined
      : ceiling.hold(`transaction ${stored.hashes.at(-1)} is not being mined`);
  }

  /** For one that a node has called too cheap. Only a version that a node has taken must be outbid in both fields. */
  private async raise(pending: Pending, message: string): Promise<Hold | undefined> {
    const { chain, outbox, budget } = this;
    const { unsigned, seen } = pending;
    const head = await chain.head();
    chain.prices.noteUnderpriced(unsigned.fees, await chain.quote(head), message);
    const quote = await chain.quote(head);
    const ceiling = await budget.ceilingOf(unsigned, outbox.unmined(pending));
    const fresh = requoted(unsigned.fees, quote, ceiling.price);
    const mustOutbid = seen.wasAccepted || isSame(fresh, unsigned.fees);
    const fees = (mustOutbid ? bumped(unsigned.fees, quote, ceiling.price, seen.wasOutbid) : undefined) ?? fresh;
    if (await this.resign(pending, fees)) return undefined;
    return ceiling.hold(`transaction ${pending.stored.hashes.at(-1)} is rejected as underpriced`);
  }

  /** One whose price then gets into no block goes back to its lane, to be built smaller. */
  private async lowerToCap(pending: Pending, message: string): Promise<Hold | undefined> {
    const { gas, fees } = pending.unsigned;
    this.chain.prices.noteFeeCap(costOf([{ gas, fees }]), message);
    const ceiling = this.budget.ceilingFor(gas);
    const isTooLarge = gas > (this.budget.underCap(await this.chain.quote())?.mostGas ?? Infinity);
    if (isTooLarge && (await this.outbox.withdraw(pending))) return undefined;
    return (await this.resign(pending, capped(fees, ceiling.price))) ? undefined : ceiling.hold(message);
  }

  /** Today's price may be less than it offers, as on a network where gas is free and keys hold nothing. */
  private async lowerToBalance(pending: Pending, message: string): Promise<Hold | undefined> {
    const { unsigned } = pending;
    const [{ fees }, { price }] = await Promise.all([this.chain.quote(), this.budget.ceilingOf(unsigned, [])]);
    const helps = unsigned.fees.max > price && fees.max <= price;
    return helps && (await this.resign(pending, fees)) ? undefined : this.budget.unfunded(message);
  }

  /** Returns false if these are its fees already. */
  private async resign(pending: Pending, fees: Fees): Promise<boolean> {
    if (isSame(fees, pending.unsigned.fees)) return false;
    pending.seen.pricedAt = undefined;
    await this.outbox.replace(pending, { ...pending.unsigned, fees }, pending.stored.isCancelled);
    return true;
  }
}
