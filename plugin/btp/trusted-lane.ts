import { NoContractError } from "../chains/evm/contract-reader";
import type { EvmChain } from "../chains/evm/evm-chain";
import type { Receipt } from "../chains/evm/replies";
import { isRpcError } from "../chains/rpc/rpc-error";
import * as relayMessage from "../codecs/relay-message";
import type { Batch, BatchLimits, BlockRange, Item, Lane, Outcome } from "../relay/lane";
import type { Account } from "../relay/sending/sender";
import type { Inbox } from "./inbox";
import { contentOf, emittedBy, laneIdOf, MESSAGE_TOPIC, seqOf, toItem } from "./message-items";
import { firstMissing, missing, unbroken } from "./sequence";
import { explain, type Site } from "./site";

/** RLPn's framing and numbers, at their longest. */
const FRAMING = { relayMessage: 8, receipt: 32, event: 20 };

/** From an EVM chain to a BMC that takes the relay's word: ours, or ICON's. */
export class TrustedLane implements Lane {
  readonly id: string;
  readonly name: string;
  readonly ordered = true;
  readonly labels = { protocol: "btp" };
  readonly source: EvmChain;
  readonly destination: Account;
  readonly explain = explain;

  /** Up to this source block, the messages read were as many as the source's BMC counts. */
  private completeUpTo = -1;

  constructor(
    private readonly from: Site,
    private readonly inbox: Inbox,
  ) {
    this.source = from.chain;
    this.destination = inbox.account;
    this.id = laneIdOf(from, inbox);
    this.name = `${from.chain.name} -> ${inbox.account.chain.name}`;
  }

  /** The block of the last message delivered. It is a relay's word, so `read` checks it by the sequence numbers. */
  async start(): Promise<number> {
    const { rxHeight } = await this.inbox.status();
    const tip = await this.source.confirmed(await this.source.head());
    return rxHeight > tip ? this.from.record.block : Math.max(this.from.record.block, Number(rxHeight));
  }

  async read(range: BlockRange, previous: Item | undefined): Promise<Item[]> {
    const { bmc, block: origin } = this.from.record;
    const logs = await this.source.logs({ address: bmc, topic: MESSAGE_TOPIC }, range.from, range.to);
    const emitted = emittedBy(bmc, logs).filter(({ next }) => next === this.inbox.record.btpAddress);

    // The number that the source will use next shows whether the last ones were left out.
    const sent = range.isTip ? await this.sentBy(range.to) : undefined;
    const seqs = [...emitted.map(({ seq }) => seq), ...(sent === undefined ? [] : [sent + 1n])];
    const lacking = await firstMissing(this.inbox, previous ? seqOf(previous) : 0n, seqs);
    if (lacking !== undefined) {
      throw missing(
        lacking,
        this.source.name,
        Math.min(range.from, Math.max(previous?.block ?? origin, this.completeUpTo + 1)),
      );
    }
    if (sent !== undefined) this.completeUpTo = range.to;
    return emitted.map(toItem);
  }

  async settled(items: readonly Item[], block: number): Promise<boolean[]> {
    const { rxSeq } = await this.inbox.status(block);
    return items.map((item) => seqOf(item) <= rxSeq);
  }

  async build(items: readonly Item[], limits: BatchLimits): Promise<Batch | undefined> {
    const { inbox } = this;
    if (limits.followsPending && !inbox.takesPipelining) return undefined;
    const { rxSeq, rxHeight } = await inbox.status(limits.block);
    if (!limits.followsPending && items[0] && seqOf(items[0]) > rxSeq + 1n) {
      this.completeUpTo = -1;
      throw missing(rxSeq + 1n, this.source.name, this.from.record.block);
    }
    const batch = this.fitting(unbroken(items), inbox.capacity(limits.maxBytes));
    const encoded = relayMessage.encode({ receipts: this.receiptsOf(batch, rxHeight) });
    return { count: batch.length, calls: await inbox.calls(encoded, batch, limits) };
  }

  outcomes(receipt: Receipt, items: readonly Item[]): ReadonlyMap<string, Outcome> {
    return this.inbox.outcomes(receipt, items);
  }

  /** At least one, which then goes in fragments if it must. */
  private fitting(items: readonly Item[], capacity: number): readonly Item[] {
    let size = FRAMING.relayMessage;
    const tooMany = items.findIndex((item, i) => {
      if (item.txHash !== items[i - 1]?.txHash) size += FRAMING.receipt;
      size += FRAMING.event + this.inbox.record.btpAddress.length + item.data.length;
      return size > capacity;
    });
    return tooMany === -1 ? items : items.slice(0, Math.max(1, tooMany));
  }

  /** @param minHeight The destination skips receipts below this height. */
  private receiptsOf(items: readonly Item[], minHeight: bigint): relayMessage.Receipt[] {
    const receipts: (relayMessage.Receipt & { events: relayMessage.MessageEvent[] })[] = [];
    for (const [i, item] of items.entries()) {
      const { txIndex, message } = contentOf(item);
      // After a deep reorg, or a relay that misreported, a message's true height can be one that would be skipped.
      const height = BigInt(item.block) > minHeight ? BigInt(item.block) : minHeight;
      if (item.txHash !== items[i - 1]?.txHash) receipts.push({ index: txIndex, height, events: [] });
      receipts.at(-1)?.events.push({ next: this.inbox.record.btpAddress, seq: seqOf(item), message });
    }
    return receipts;
  }

  /** Undefined if the link did not exist at that block, or the node has no state for it. */
  private async sentBy(block: number): Promise<bigint | undefined> {
    try {
      return (await this.from.bmc.getStatus(this.inbox.record.btpAddress, { blockTag: block })).txSeq;
    } catch (error) {
      if (error instanceof NoContractError || isRpcError(error, "reverted", "unknown")) return undefined;
      throw error;
    }
  }
}
