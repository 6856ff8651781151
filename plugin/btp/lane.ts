import { keccak256 } from "ethers";
import { NoContractError } from "../chains/evm/contract-reader";
import type { EvmAccount } from "../chains/evm/evm-account";
import type { EvmChain } from "../chains/evm/evm-chain";
import type { Receipt } from "../chains/evm/replies";
import { isRpcError } from "../chains/evm/rpc-error";
import {
  type Batch,
  type BatchLimits,
  type BlockRange,
  Hold,
  type Item,
  type Lane,
  MissingItems,
  type Outcome,
} from "../relay/lane";
import { DeliveryCalls } from "./delivery-calls";
import { contentOf, emittedBy, MESSAGE_TOPIC, seqOf, toItem } from "./message-items";
import { handledIn } from "./outcomes";
import { explain, type Site } from "./site";

/** One direction of a link between two EVM chains, for the trusted-relay verifier. */
export class BtpLane implements Lane {
  readonly id: string;
  readonly name: string;
  readonly ordered = true;
  readonly source: EvmChain;
  readonly explain = explain;

  private readonly calls: DeliveryCalls;
  /** Up to this source block, the messages read were as many as the source's BMC counts. */
  private completeUpTo = -1;

  constructor(
    private readonly from: Site,
    private readonly to: Site,
    readonly destination: EvmAccount,
  ) {
    this.id = `btp:${from.chain.identity}/${from.record.bmc}>${to.chain.identity}/${to.record.bmc}`;
    this.name = `${from.chain.name} -> ${to.chain.name}`;
    this.source = from.chain;
    this.calls = new DeliveryCalls(from, to, destination.address);
  }

  /** The block of the last message delivered. It is a relay's word, so `read` checks it by the sequence numbers. */
  async start(): Promise<number> {
    const { rxHeight } = await this.received();
    const tip = await this.source.confirmed(await this.source.head());
    return rxHeight > tip ? this.from.record.block : Math.max(this.from.record.block, Number(rxHeight));
  }

  /** Nodes have been known to leave logs out without an error, so every gap in the numbers is looked for. */
  async read(range: BlockRange, previous: Item | undefined): Promise<Item[]> {
    const { from, to } = this;
    const logs = await this.source.logs({ address: from.record.bmc, topic: MESSAGE_TOPIC }, range.from, range.to);
    const emitted = emittedBy(from.record.bmc, logs).filter(({ next }) => next === to.record.btpAddress);

    const fromBlock = Math.min(range.from, Math.max(previous?.block ?? from.record.block, this.completeUpTo + 1));
    let last = previous && seqOf(previous);
    const expectUpTo = async (seq: bigint): Promise<void> => {
      if (seq <= (last ?? 0n)) return;
      // What the destination has already need not be found.
      const { rxSeq } = await this.received();
      if (seq > rxSeq) throw this.missing((last !== undefined && last > rxSeq ? last : rxSeq) + 1n, fromBlock);
    };
    for (const { seq } of emitted) {
      await expectUpTo(seq - 1n);
      last = seq;
    }
    const sent = range.isTip ? await this.sentBy(range.to) : undefined;
    if (sent !== undefined) {
      await expectUpTo(sent);
      this.completeUpTo = range.to;
    }
    return emitted.map(toItem);
  }

  async settled(items: readonly Item[], block: number): Promise<boolean[]> {
    const { rxSeq } = await this.received(block);
    return items.map((item) => seqOf(item) <= rxSeq);
  }

  async build(items: readonly Item[], limits: BatchLimits): Promise<Batch> {
    const { rxSeq, rxHeight } = await this.received(limits.block);
    const first = items[0] ? seqOf(items[0]) : 0n;
    if (!limits.followsPending && first > rxSeq + 1n) {
      this.completeUpTo = -1;
      throw this.missing(rxSeq + 1n, this.from.record.block);
    }
    const gap = items.findIndex((item, i) => seqOf(item) !== first + BigInt(i));
    return this.calls.build(gap === -1 ? items : items.slice(0, gap), rxHeight, limits);
  }

  outcomes(receipt: Receipt, items: readonly Item[]): ReadonlyMap<string, Outcome> {
    const handled = new Map(handledIn(receipt, this.from.record.btpAddress, this.to).map((it) => [it.seq, it]));
    const outcomes = new Map<string, Outcome>();
    for (const item of items) {
      const outcome = handled.get(seqOf(item));
      if (!outcome) continue;
      const isThisOne = outcome.messageHash === keccak256(contentOf(item).message);
      const lost = "lost: its number went to a message that a reorg has taken back, and that one was delivered";
      outcomes.set(item.id, isThisOne ? { ok: outcome.ok, detail: outcome.detail } : { ok: false, detail: lost });
    }
    return outcomes;
  }

  private async received(block?: number): Promise<{ rxSeq: bigint; rxHeight: bigint }> {
    try {
      return await this.to.bmc.getStatus(this.from.record.btpAddress, { blockTag: block });
    } catch (error) {
      if (!isRpcError(error, "reverted")) throw error;
      throw new Hold(`The BMC on ${this.to.chain.name} does not report on this link: ${explain(error)}.`);
    }
  }

  /** Undefined if the link did not exist at that block, or the node has no state for it. */
  private async sentBy(block: number): Promise<bigint | undefined> {
    try {
      return (await this.from.bmc.getStatus(this.to.record.btpAddress, { blockTag: block })).txSeq;
    } catch (error) {
      if (error instanceof NoContractError || isRpcError(error, "reverted", "unknown")) return undefined;
      throw error;
    }
  }

  private missing(seq: bigint, fromBlock: number): MissingItems {
    return new MissingItems(
      `Message ${seq} is not in the logs that ${this.source.name} gave. Reading again from block ${fromBlock}.`,
      fromBlock,
    );
  }
}
