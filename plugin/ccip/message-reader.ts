import { NumberedLogs } from "../chains/evm/answers/numbered-logs";
import { type BlockRange, type Item, MissingItems } from "../relay/lane";
import { itemOf, MESSAGE_SENT, messageOf } from "./items";
import type { Source } from "./route";

/** Reads a router's messages, and tells by their sequence numbers when a node has left one out. */
export class MessageReader {
  private readonly messages: NumberedLogs<Item>;

  constructor(private readonly source: Source) {
    const { chain, at, router } = source;
    this.messages = new NumberedLogs(chain, {
      filter: { address: at.router, topic: MESSAGE_SENT },
      parse(log) {
        const item = itemOf(log, chain.name);
        return { number: messageOf(item).sequenceNumber, value: item };
      },
      countAt: (blockTag) => router.messageCount({ blockTag }),
    });
  }

  async read(range: BlockRange, previous: Item | undefined): Promise<Item[]> {
    const mark = previous && { number: messageOf(previous).sequenceNumber, block: previous.block };
    const read = await this.messages.read(range, mark);
    if (Array.isArray(read)) return read;
    throw new MissingItems(
      `${this.source.chain.name} has left message number ${read.number} out of its logs. Reading them again.`,
      read.fromBlock,
    );
  }
}
