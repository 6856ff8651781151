/** goloop's limit on the calls between contracts in one transaction, as it falls on a relay message. */
import * as bmcMessage from "../../codecs/bmc-message";
import * as btsPayload from "../../codecs/bts-payload";
import { attempt } from "../../codecs/codec-error";
import type { Receipt, RelayMessage } from "../../codecs/relay-message";

export interface Portion extends RelayMessage {
  /** Whether the transaction has no calls left for these messages. */
  readonly isOutOfCalls: boolean;
}

const MAX_CALLS = 1024;
/** As many plain transfers as are sure to fit the gas of one EVM transaction. */
const PORTION_MESSAGES = 50;

/**
 * Cuts a relay message where the calls run out, and wherever the EVM needs another transaction.
 * @param bmc The BTP address of the BMC that takes it.
 * @param rxSeq Messages up to this one are skipped, and take no call.
 */
export function portionsOf({ receipts }: RelayMessage, bmc: string, rxSeq: bigint): Portion[] {
  const portions: { isOutOfCalls: boolean; receipts: Receipt[] }[] = [];
  let calls = 0;
  for (const receipt of receipts) {
    for (const event of receipt.events) {
      if (event.seq > rxSeq) calls += callsOf(event.message, bmc);
      const isOutOfCalls = calls > MAX_CALLS;
      const last = portions.at(-1);
      const own = { ...receipt, events: [event] };
      if (last?.isOutOfCalls === isOutOfCalls && last.receipts.length < PORTION_MESSAGES) last.receipts.push(own);
      else portions.push({ isOutOfCalls, receipts: [own] });
    }
  }
  return portions;
}

/** One to the service. A transfer takes one more for each coin, and one for its response. */
function callsOf(encoded: Uint8Array, bmc: string): number {
  const message = attempt(() => bmcMessage.decode(encoded));
  if (message?.dst !== bmc || message.svc === "bmc") return 0;
  const content = message.svc === "bts" && message.sn > 0n && attempt(() => btsPayload.decode(message.payload));
  return content && "assets" in content ? 2 + content.assets.length : 1;
}
