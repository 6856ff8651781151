/** Nodes have been known to leave events out without an error, so a lane looks for every gap in a link's numbers. */
import { type Item, MissingItems } from "../relay/lane";
import type { Inbox } from "./inbox";
import { seqOf } from "./message-items";

/** The first number that is missing among `seqs` and that the destination still needs, if any is. */
export async function firstMissing(inbox: Inbox, after: bigint, seqs: readonly bigint[]): Promise<bigint | undefined> {
  let last = after;
  for (const seq of seqs) {
    if (seq > last + 1n) {
      const { rxSeq } = await inbox.status();
      if (seq > rxSeq + 1n) return (last > rxSeq ? last : rxSeq) + 1n;
    }
    last = seq;
  }
  return undefined;
}

/** The first of `items`, as far as their numbers run on without a gap. */
export function unbroken(items: readonly Item[]): readonly Item[] {
  const first = items[0] ? seqOf(items[0]) : 0n;
  const gap = items.findIndex((item, i) => seqOf(item) !== first + BigInt(i));
  return gap === -1 ? items : items.slice(0, gap);
}

export function missing(seq: bigint, source: string, fromBlock: number): MissingItems {
  return new MissingItems(
    `Message ${seq} is not in the logs that ${source} gave. Reading again from block ${fromBlock}.`,
    fromBlock,
  );
}
