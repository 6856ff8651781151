import type { Chain } from "../chains/chain";
import { matches } from "../chains/evm/log-filter";
import type { Log } from "../chains/evm/replies";
import * as bmcMessage from "../codecs/bmc-message";
import { fromHex } from "../codecs/bytes";
import { attempt } from "../codecs/codec-error";
import * as rlpn from "../codecs/rlpn";
import { RlpnReader } from "../codecs/rlpn-reader";
import type { Item } from "../relay/lane";
import { bmcAbi } from "./deployment";
import type { Inbox } from "./inbox";
import type { ChainRecord } from "./records";

/** A BMC's `Message` event. */
export interface Emitted {
  readonly next: string;
  readonly seq: bigint;
  readonly message: Uint8Array;
  readonly log: Log;
}

const MESSAGE = bmcAbi.getEvent("Message");
export const MESSAGE_TOPIC = MESSAGE.topicHash;

export function emittedBy(bmc: string, logs: readonly Log[]): Emitted[] {
  return logs
    .filter((log) => matches(log, { address: bmc, topic: MESSAGE_TOPIC }))
    .map((log) => {
      const [next, seq, message] = bmcAbi.getAbiCoder().decode(MESSAGE.inputs, fromHex(log.data));
      return { next: next as string, seq: seq as bigint, message: fromHex(message as string), log };
    });
}

/** Stored: the id is the sequence number in decimal, and the data is the RLPn list `[txIndex, message]`. */
export function toItem({ seq, message, log }: Emitted): Item {
  return {
    id: seq.toString(),
    block: log.blockNumber,
    blockHash: log.blockHash,
    position: log.logIndex,
    txHash: log.transactionHash,
    data: rlpn.encode([BigInt(log.transactionIndex), message]),
  };
}

/** A lane's key in the store. */
export function laneIdOf(from: { chain: Chain; record: ChainRecord }, to: Inbox): string {
  return `btp:${from.chain.identity}/${from.record.bmc}>${to.account.chain.identity}/${to.record.bmc}`;
}

export function seqOf(item: Item): bigint {
  return BigInt(item.id);
}

export function contentOf(item: Item): { txIndex: bigint; message: Uint8Array } {
  return RlpnReader.read(item.data, "stored message", (reader) =>
    reader.list("the item", (fields) => ({ txIndex: fields.uint("txIndex"), message: fields.bytes("message") })),
  );
}

/** Undefined if the source emitted something that is no BMC message. It is relayed all the same. */
export function messageOf(item: Item): bmcMessage.BmcMessage | undefined {
  return attempt(() => bmcMessage.decode(contentOf(item).message));
}
