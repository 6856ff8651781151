/**
 * An ICON lane has two kinds of item. A message is stored as on any link, with its event's index in its position. A
 * change of validators comes after the messages of its block, and has no data.
 */
import type { ProvenEvent } from "../../chains/icon/light-client";
import type { Header } from "../../codecs/icon/header";
import type { MessageEvent } from "../../codecs/relay-message";
import * as rlpn from "../../codecs/rlpn";
import type { Item } from "../../relay/lane";

const EVENTS_PER_RECEIPT = 2 ** 24;
const CHANGE = "validators@";

export function messageItem(
  header: Header,
  { receiptIndex, eventIndex }: ProvenEvent,
  { seq, message }: MessageEvent,
): Item {
  const position = receiptIndex * EVENTS_PER_RECEIPT + eventIndex;
  return { id: seq.toString(), ...placeOf(header), position, data: rlpn.encode([BigInt(receiptIndex), message]) };
}

export function changeItem(header: Header): Item {
  return {
    id: `${CHANGE}${header.height}`,
    ...placeOf(header),
    position: Number.MAX_SAFE_INTEGER,
    data: new Uint8Array(),
  };
}

export function isChange({ id }: Item): boolean {
  return id.startsWith(CHANGE);
}

export function indexesOf({ position }: Pick<Item, "position">): { receipt: number; event: number } {
  return { receipt: Math.floor(position / EVENTS_PER_RECEIPT), event: position % EVENTS_PER_RECEIPT };
}

/** A proof names no transaction, so the block stands in for it. */
function placeOf({ height, hash }: Header): Pick<Item, "block" | "blockHash" | "txHash"> {
  return { block: height, blockHash: hash, txHash: hash };
}
