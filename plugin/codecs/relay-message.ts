/** What a trusted relay hands to a BMC: `[[<Receipt>, …]]`. It holds no proofs. */
import { uint256 } from "./integer-range";
import * as rlpn from "./rlpn";
import { RlpnReader } from "./rlpn-reader";

export interface RelayMessage {
  readonly receipts: readonly Receipt[];
}

/** The messages of one source transaction: `[index, <[Event, …]>, height]`. */
export interface Receipt {
  /** The transaction's place in its block. */
  readonly index: bigint;
  readonly height: bigint;
  readonly events: readonly MessageEvent[];
}

/** A BMC's `Message` event: `[next, seq, message]`. */
export interface MessageEvent {
  /** BTP address of the BMC that is to receive it. */
  readonly next: string;
  readonly seq: bigint;
  /** An encoded BMC message, exactly as it was emitted. */
  readonly message: Uint8Array;
}

/** @example encode({ receipts: [{ index: 0n, height: 7n, events: [{ next, seq: 1n, message }] }] }) */
export function encode({ receipts }: RelayMessage): Uint8Array {
  return rlpn.encode([receipts.map(encodeReceipt)]);
}

/** @example decode(bytes).receipts[0]?.events[0]?.seq // 1n */
export function decode(data: Uint8Array): RelayMessage {
  return RlpnReader.read(data, "relay message", (reader) =>
    reader.list("the message", (fields) => ({
      receipts: fields.array("receipts", (items, name) => items.wrapped(name, (content) => readReceipt(content, name))),
    })),
  );
}

function encodeReceipt({ index, height, events }: Receipt): Uint8Array {
  const encoded = rlpn.encode(events.map(({ next, seq, message }) => [next, uint256(seq, "seq"), message]));
  return rlpn.encode([uint256(index, "index"), encoded, uint256(height, "height")]);
}

function readReceipt(content: RlpnReader, name: string): Receipt {
  return content.list(name, (fields) => {
    const index = fields.uint(`${name}.index`);
    const events = fields.wrapped(`${name}.events`, (list) => list.array(`${name}.events`, readEvent));
    return { index, height: fields.uint(`${name}.height`), events };
  });
}

function readEvent(items: RlpnReader, name: string): MessageEvent {
  return items.list(name, (fields) => ({
    next: fields.text(`${name}.next`),
    seq: fields.uint(`${name}.seq`),
    message: fields.bytes(`${name}.message`),
  }));
}
