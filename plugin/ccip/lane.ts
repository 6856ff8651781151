import { AbiCoder, ZeroAddress } from "ethers";
import { ifImplemented } from "../chains/evm/contract-reader";
import type { EvmAccount } from "../chains/evm/evm-account";
import type { EvmChain } from "../chains/evm/evm-chain";
import type { Receipt } from "../chains/evm/replies";
import { isRpcError } from "../chains/rpc/rpc-error";
import * as ccipMessage from "../codecs/ccip-message";
import type { DeliveryMode } from "../config/ccip-profile";
import {
  type Batch,
  type BatchLimits,
  type BlockRange,
  Hold,
  type Item,
  type Lane,
  type Origin,
  type Outcome,
  Paused,
  type ScreenContext,
  type Shedding,
  type Verdict,
} from "../relay/lane";
import { Admission, type AdmissionTerms } from "./admission";
import { explain, isSame, relayBridgeAbi, RELAYER_ROLE, ROUTER_ROLE, routerAbi } from "./contracts";
import { gasBoundOf, TRANSACTION_GAS } from "./gas-bound";
import { destLabel, isFor, messageOf } from "./items";
import { MessageReader } from "./message-reader";
import { type Neighbours, sourceLabel } from "./neighbours";
import { Payouts } from "./payouts";
import type { Route } from "./route";
import { outcomesIn, statesOf } from "./settlement";
import type { TokenChoice } from "./token-choice";

export interface CcipLaneOptions {
  readonly route: Route;
  readonly relayer: EvmAccount;
  readonly neighbours: Neighbours;
  readonly startBlock: number | "latest";
  /** Such as "START_BLOCK in .env.bsc". */
  readonly startSetting?: string;
  readonly mode?: DeliveryMode;
  readonly tokens?: TokenChoice;
  readonly skips?: readonly string[];
  readonly shedding?: Shedding;
  readonly pausedWaitMs?: number;
  /** For advice, and for tasks that act on the lane later. Empty for the default profile; absent on a devnet. */
  readonly profile?: string;
}

const PAUSED_WAIT_MS = 15_000;
const RELAY_ONE = routerAbi.getFunction("relayMessage").selector;
const RELAY_MANY = routerAbi.getFunction("relayMessages").selector;
/** The selector, and the list's offset and length. */
const CALL_BYTES = 68;

/**
 * From a source router to one destination. It reads what is sent to any destination, so that a message which nobody
 * serves is noticed.
 */
export class CcipLane implements Lane {
  readonly id: string;
  readonly name: string;
  readonly ordered = false;
  readonly source: EvmChain;
  readonly destination: EvmAccount;
  readonly labels: Readonly<Record<string, string>>;
  readonly skips?: readonly string[];
  readonly shedding?: Shedding;
  readonly explain = (error: unknown): string =>
    explain(error).replace(
      "PayoutDeferred()",
      "its pool deferred the payout. If the policy allows it, the pool ran out of gas: raise releaseGasLimit with setTokenRoute.",
    );

  readonly route: Route;
  private readonly terms: AdmissionTerms;
  private readonly reader: MessageReader;
  /** As of the last screening, which every batch follows. */
  private payouts: Payouts;

  private constructor(
    private readonly options: CcipLaneOptions,
    readonly origin: Origin,
  ) {
    const { route, relayer, mode = "router", tokens = () => undefined, profile } = options;
    const { source, dest } = (this.route = route);
    this.id = laneIdOf(route);
    this.name = `${source.chain.name} -> ${dest.chain.name}`;
    this.source = source.chain;
    this.destination = relayer;
    this.labels = {
      protocol: "ccip",
      ...(profile && { profile }),
      mode,
      source: sourceLabel(source),
      dest: destLabel(dest.selector, dest.at.router),
    };
    this.skips = options.skips;
    this.shedding = options.shedding;
    this.terms = { route, mode, tokens, relayer: relayer.address, fundCommand: this.command("ccip:fund") };
    this.reader = new MessageReader(source);
    this.payouts = new Payouts(this.terms);
  }

  static async open(options: CcipLaneOptions): Promise<CcipLane> {
    const mustInclude = await options.neighbours.firstKeptFor(options.route.dest);
    return new CcipLane(options, { setting: `${options.startBlock}`, mustInclude });
  }

  async start(): Promise<number> {
    const { startBlock, startSetting = "START_BLOCK" } = this.options;
    const { number: head } = await this.source.head();
    if (startBlock === "latest") return Math.max(0, head - 1);
    if (startBlock <= head + 1) return startBlock;
    throw new Hold(
      `${startSetting} is ${startBlock}, but ${this.source.name} is only at block ${head}. Nothing is read until it gets there.`,
    );
  }

  read(range: BlockRange, previous: Item | undefined): Promise<Item[]> {
    return this.reader.read(range, previous);
  }

  async settled(items: readonly Item[], block: number): Promise<boolean[]> {
    const { own, others } = this.split(items);
    const states = await statesOf(
      this.route.dest,
      own.map(({ id }) => id),
      block,
    );
    const done = new Set(own.filter((_, i) => states[i] !== "untouched"));
    const fates = await this.options.neighbours.fates(others, this.route.dest);
    return items.map((item) => done.has(item) || fates.get(item.id) === "settled");
  }

  async screen(items: readonly Item[], context: ScreenContext): Promise<Verdict[]> {
    const { own, others } = this.split(items);
    this.payouts = new Payouts(this.terms, context.block);
    const judged = context.canSend ? await Admission.judge(own, this.terms, this.payouts, context) : [];
    const verdicts = new Map<string, Verdict | "settled" | undefined>([
      ...own.map(({ id }, i) => [id, judged[i]] as const),
      ...(await this.options.neighbours.fates(others, this.route.dest)),
    ]);
    return items
      .map(({ id }) => verdicts.get(id) ?? "wait")
      .map((verdict) => (verdict === "settled" ? "wait" : verdict));
  }

  async checkPause(): Promise<void> {
    const { dest } = this.route;
    if (this.terms.mode === "direct" || !(await isPaused(dest))) return;
    const command = this.command("ccip:unpause");
    const advice = command ? ` Run \`${command}\`, or set RELAY_SHEDDING=1 for a long pause.` : "";
    throw new Paused(
      `The router on ${dest.chain.name} is paused, so messages stay queued.${advice}`,
      this.options.pausedWaitMs ?? PAUSED_WAIT_MS,
    );
  }

  build(items: readonly Item[], limits: BatchLimits): Promise<Batch> {
    return this.terms.mode === "router" ? this.throughRouter(items, limits) : this.direct(items, limits);
  }

  outcomes(receipt: Receipt): ReadonlyMap<string, Outcome> {
    return outcomesIn(receipt, this.route.dest);
  }

  isOwn(item: Item): boolean {
    return isFor(this.route.dest, item);
  }

  private async throughRouter(items: readonly Item[], { block, maxBytes }: BatchLimits): Promise<Batch> {
    await this.checkRouter(block);
    let size = CALL_BYTES;
    const tooMany = items.findIndex(({ data }) => (size += ccipMessage.sizeInBatch(data)) > maxBytes);
    const deliveries: ccipMessage.Delivery[] = [];
    let [gasBound, headroom] = [TRANSACTION_GAS, 0];
    for (const item of tooMany === -1 ? items : items.slice(0, Math.max(1, tooMany))) {
      const { token, releaseGas } = await this.payoutOf(item);
      deliveries.push({ encoded: item.data, destToken: token });
      const message = messageOf(item);
      const bound = gasBoundOf(message, releaseGas);
      gasBound += bound;
      if (!isSame(message.receiver, this.route.dest.at.bridge)) headroom += bound;
    }
    const [only, second] = deliveries;
    const data =
      only && !second ? RELAY_ONE + ccipMessage.encodeOne(only) : RELAY_MANY + ccipMessage.encodeMany(deliveries);
    return { count: deliveries.length, calls: [{ to: this.route.dest.at.router, data, gasBound, headroom }] };
  }

  private async direct([item]: readonly Item[], { block }: BatchLimits): Promise<Batch> {
    const { bridge, chain, at } = this.route.dest;
    if (!item) throw new Error("A batch needs an item.");
    if (!(await bridge.hasRole(ROUTER_ROLE, this.destination.address, { blockTag: block }))) {
      throw new Hold(
        `Direct delivery needs ROUTER_ROLE on the relay bridge on ${chain.name}, which ${this.destination.address} ` +
          "lacks. Run `npx hardhat ccip:deploy` with --mode direct, or set DEST_DELIVERY_MODE=router.",
      );
    }
    const message = messageOf(item);
    const data = relayBridgeAbi.encodeFunctionData("ccipReceive", [
      {
        messageId: item.id,
        sourceChainSelector: message.sourceChainSelector,
        sender: AbiCoder.defaultAbiCoder().encode(["address"], [message.sender]),
        data: message.data,
        destTokenAmounts: [{ token: (await this.payoutOf(item)).token, amount: message.amount }],
      },
    ]);
    return { count: 1, calls: [{ to: at.bridge, data, gasBound: TRANSACTION_GAS + gasBoundOf(message, 0) }] };
  }

  private async checkRouter(blockTag: number): Promise<void> {
    const { source, dest } = this.route;
    const { address } = this.destination;
    const [isRelayer, isAllowed] = await Promise.all([
      dest.router.hasRole(RELAYER_ROLE, address, { blockTag }),
      dest.router.isSourceAllowed(source.selector, source.at.router, { blockTag }),
    ]);
    const router = `The router on ${dest.chain.name}`;
    if (!isRelayer)
      throw new Hold(
        `${router} has not given ${address} RELAYER_ROLE. Run \`npx hardhat ccip:deploy\` with --relayers ${address}.`,
      );
    if (!isAllowed)
      throw new Hold(`${router} does not allow the router of ${source.chain.name}. Its admin must call setSource.`);
  }

  private async payoutOf(item: Item): Promise<{ token: string; releaseGas: number }> {
    const { amount, token } = messageOf(item);
    const payout = amount > 0n ? await this.payouts.of(token) : { token: ZeroAddress, releaseGas: 0 };
    if (typeof payout === "string") throw new Hold(payout);
    return payout;
  }

  private split(items: readonly Item[]): { own: Item[]; others: Item[] } {
    return { own: items.filter((item) => this.isOwn(item)), others: items.filter((item) => !this.isOwn(item)) };
  }

  private command(task: string): string | undefined {
    const { profile } = this.options;
    return profile === undefined ? undefined : `npx hardhat ${task}${profile && ` --profile ${profile}`}`;
  }
}

export function laneIdOf({ source, dest }: Route): string {
  return `ccip:${sourceLabel(source)}>${sourceLabel(dest)}`;
}

/** A router without `paused()` is not paused. Should an odd answer hide a pause, the estimate still finds it. */
export async function isPaused({ router }: Pick<Route["dest"], "router">): Promise<boolean> {
  try {
    return (await ifImplemented(router.paused())) ?? false;
  } catch (error) {
    if (isRpcError(error, "unknown", "no-state")) return false;
    throw error;
  }
}
