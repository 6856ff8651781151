import * as relayMessage from "../codecs/relay-message";
import type { Batch, BatchLimits, Item } from "../relay/lane";
import { EvmLane } from "./evm-lane";
import { contentOf, seqOf } from "./message-items";
import { unbroken } from "./sequence";

/** RLPn's framing and numbers, at their longest. */
const FRAMING = { relayMessage: 8, receipt: 32, event: 20 };

/** Replies to a batch share its receipt, and on a Besu chain that must stay small enough to be proven. */
const MAX_BATCH_BYTES_TO_BESU = 32 * 1024;

/** From an EVM chain to a BMC that takes the relay's word: ours, or ICON's. */
export class TrustedLane extends EvmLane {
  async build(items: readonly Item[], limits: BatchLimits): Promise<Batch | undefined> {
    const { inbox } = this;
    if (limits.followsPending && !inbox.takesPipelining) return undefined;
    const { rxHeight } = await this.statusBefore(items, limits);
    const { chain } = inbox.account;
    const most = "isBft" in chain && chain.isBft ? MAX_BATCH_BYTES_TO_BESU : Infinity;
    const capacity = inbox.capacity(Math.min(limits.maxBytes, inbox.batchCap?.bytes ?? Infinity));
    const batch = this.fitting(unbroken(inbox.batchCap?.take(items) ?? items), Math.min(most, capacity));
    const encoded = relayMessage.encode({ receipts: this.receiptsOf(batch, rxHeight) });
    return { count: batch.length, calls: await inbox.calls(encoded, batch, limits) };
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
}
