import { getAddress } from "ethers";
import type { CcipMessage } from "../codecs/ccip-message";
import type { Item, ItemHold, ScreenContext, Verdict } from "../relay/lane";
import { grouped } from "../words";
import { isSame } from "./contracts";
import { gasBoundOf, TRANSACTION_GAS, TRANSFER_GAS } from "./gas-bound";
import { describeAmount, messageOf } from "./items";
import type { Payout, Payouts, PayoutTerms } from "./payouts";

export interface AdmissionTerms extends PayoutTerms {
  readonly relayer: string;
  /** The command that funds the bridge, if there is one. */
  readonly fundCommand?: string;
}

/** Judges a page of a lane's own messages in order, so that none is sent which the destination would turn away. */
export class Admission {
  /** By sender, the nonce that the ready messages so far will have used. */
  private readonly nonces = new Map<string, bigint>();
  /** By pool, what the ready messages so far will take, and what those in flight may yet. */
  private readonly promised = new Map<string, bigint>();
  private readonly inFlight = new Map<string, bigint>();
  private readonly sendersInFlight = new Set<string>();

  private constructor(
    private readonly terms: AdmissionTerms,
    private readonly payouts: Payouts,
    private readonly context: ScreenContext,
  ) {}

  static async judge(
    items: readonly Item[],
    terms: AdmissionTerms,
    payouts: Payouts,
    context: ScreenContext,
  ): Promise<Verdict[]> {
    const admission = new Admission(terms, payouts, context);
    if (items.length > 0) await admission.prepare(items.map(messageOf));
    const verdicts: Verdict[] = [];
    for (const item of items) {
      const verdict = await admission.admit(messageOf(item));
      verdicts.push(
        typeof verdict === "string"
          ? verdict
          : { ...verdict, reason: `Message ${item.id} must wait. ${verdict.reason}` },
      );
    }
    return verdicts;
  }

  private async prepare(messages: readonly CcipMessage[]): Promise<void> {
    const { source, dest } = this.terms.route;
    const senders = [...new Set(messages.filter((message) => this.isOrdered(message)).map(({ sender }) => sender))];
    if (senders.length > 0) {
      const used = await dest.router.getInboundNonces(source.selector, source.at.router, senders, {
        blockTag: this.context.block,
      });
      senders.forEach((sender, i) => this.nonces.set(sender, used[i] ?? 0n));
    }
    for (const message of this.context.inFlight.map(messageOf)) {
      if (this.isOrdered(message)) this.sendersInFlight.add(message.sender);
      const payout = message.amount > 0n ? await this.payouts.of(message.token) : undefined;
      if (typeof payout === "object") add(this.inFlight, payout.pool, message.amount);
    }
  }

  private async admit(message: CcipMessage): Promise<Verdict> {
    const { route, mode } = this.terms;
    if (mode === "direct" && !(isSame(message.receiver, route.dest.at.bridge) && message.amount > 0n)) {
      return held("It is not a bridge transfer, so it needs DEST_DELIVERY_MODE=router.");
    }
    const payout = message.amount > 0n ? await this.payouts.of(message.token) : undefined;
    if (typeof payout === "string") return held(payout);
    const obstacle =
      this.orderObstacle(message) ??
      (payout && (await this.payoutObstacle(message, payout))) ??
      (payout && (await this.policyObstacle(message, payout))) ??
      (await this.gasObstacle(message, payout));
    if (obstacle) return obstacle;

    if (payout) add(this.promised, payout.pool, message.amount);
    if (message.nonce > (this.nonces.get(message.sender) ?? 0n)) this.nonces.set(message.sender, message.nonce);
    return "ready";
  }

  private orderObstacle(message: CcipMessage): Verdict | undefined {
    const next = (this.nonces.get(message.sender) ?? 0n) + 1n;
    if (!this.isOrdered(message) || message.nonce <= next) return undefined;
    // Behind an unmined message its gas cannot be estimated, because the router would still skip it.
    if (this.sendersInFlight.has(message.sender)) return "wait";
    return held(
      `Its sender ${getAddress(message.sender)} requires ordered delivery, and nonce ${next} has not been delivered. That one may ` +
        "be held, skipped, or from before START_BLOCK. To go on without it, the router's admin can call waiveNonces.",
    );
  }

  private async payoutObstacle(message: CcipMessage, { pool, inventory }: Payout): Promise<Verdict | undefined> {
    const { route, fundCommand } = this.terms;
    const refusal = await this.payouts.refusalOf(message, pool);
    if (refusal) return held(refusal);

    const left = inventory - (this.promised.get(pool) ?? 0n);
    if (message.amount <= left) return message.amount <= left - (this.inFlight.get(pool) ?? 0n) ? undefined : "wait";
    const isBridge = isSame(pool, route.dest.at.bridge);
    const amount = (value: bigint): string => describeAmount(value, message.token, route);
    return held(
      `It needs ${amount(message.amount)}, and the inventory of ${isBridge ? "the relay bridge" : `the pool ${pool}`} has ` +
        `${amount(left)} left for it. ${isBridge && fundCommand ? `Run \`${fundCommand}\`, or add the id to RELAY_SKIP_MESSAGE_IDS.` : "Send it more."}`,
    );
  }

  /** The engine has not recorded the payouts ahead of this one yet, so it is asked about their sum. */
  private async policyObstacle(message: CcipMessage, { pool, token }: Payout): Promise<Verdict | undefined> {
    const policy = await this.payouts.policyOf(pool);
    const objection = await policy?.objection(message, token, message.amount);
    if (objection) return held(objection);
    const ahead = (this.promised.get(pool) ?? 0n) + (this.inFlight.get(pool) ?? 0n);
    return ahead > 0n && (await policy?.objection(message, token, ahead + message.amount)) ? "wait" : undefined;
  }

  private async gasObstacle(message: CcipMessage, payout?: Payout): Promise<ItemHold | undefined> {
    const { route, relayer } = this.terms;
    const { name } = route.dest.chain;
    const needed = TRANSACTION_GAS + gasBoundOf(message, payout?.releaseGas ?? 0);
    if (needed > this.context.maxGas) {
      return held(
        `It may need ${grouped(needed)} gas, and a transaction on ${name} has at most ${grouped(this.context.maxGas)}.`,
      );
    }
    const affordable = await this.context.affordableGas();
    if (needed <= affordable) return undefined;
    return {
      // While it can pay for a transfer, the relayer is not to blame for a message that asks for more.
      kind: affordable < TRANSFER_GAS ? "unfunded" : "held",
      reason: `The relayer ${relayer} has insufficient funds on ${name} for its ${grouped(needed)} gas. Fund it.`,
    };
  }

  private isOrdered({ nonce }: CcipMessage): boolean {
    return nonce > 0n && this.terms.mode === "router";
  }
}

function held(reason: string): ItemHold {
  return { kind: "held", reason };
}

function add(sums: Map<string, bigint>, key: string, amount: bigint): void {
  sums.set(key, (sums.get(key) ?? 0n) + amount);
}
