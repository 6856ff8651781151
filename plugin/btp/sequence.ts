/** Nodes have been known to leave events out without an error, so a lane looks for every gap in a link's numbers. */
import { type Item, MissingItems } from "../relay/lane";
import { seqOf } from "./message-items";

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
