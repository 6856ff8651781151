import { NoContractError } from "../chains/evm/contract-reader";
import { isRpcError } from "../chains/rpc/rpc-error";
import { type BlockRange, type Item, MissingItems } from "../relay/lane";
import { itemsIn, messageOf } from "./items";
import type { Source } from "./route";

/** Reads a router's messages, and tells by their sequence numbers when a node has left one out. */
export class MessageReader {
  /** Up to this block, the messages read were as many as the router counts. */
  private completeUpTo = -1;

  constructor(private readonly source: Source) {}

  async read({ from, to, isTip }: BlockRange, previous: Item | undefined): Promise<Item[]> {
    const items = await itemsIn(this.source, from, to, { bounded: true });
    // The number that the router will use next shows whether the last ones were left out.
    const sent = isTip ? await this.sentBy(to) : undefined;
    const numbers = [
      ...items.map((item) => messageOf(item).sequenceNumber),
      ...(sent === undefined ? [] : [sent + 1n]),
    ];
    const [first] = numbers;
    if (first === undefined) return items;

    const before = previous ? messageOf(previous).sequenceNumber : first === 1n ? 0n : await this.sentBy(from - 1);
    const start = before === undefined ? first : before + 1n;
    const gap = numbers.findIndex((number, i) => number !== start + BigInt(i));
    if (gap !== -1) {
      throw new MissingItems(
        `${this.source.chain.name} has left message number ${start + BigInt(gap)} out of its logs. Reading them again.`,
        Math.min(from, Math.max(previous?.block ?? from, this.completeUpTo + 1)),
      );
    }
    if (sent !== undefined) this.completeUpTo = to;
    return items;
  }

  /** Undefined if the node has no state for that block. */
  private async sentBy(block: number): Promise<bigint | undefined> {
    try {
      return block < 0 ? 0n : await this.source.router.messageCount({ blockTag: block });
    } catch (error) {
      if (error instanceof NoContractError) return 0n;
      if (isRpcError(error, "reverted", "unknown")) return undefined;
      throw error;
    }
  }
}
