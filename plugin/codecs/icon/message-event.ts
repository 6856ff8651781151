import { toText } from "../bytes";
import type { MessageEvent } from "../relay-message";
import { type EventLog, signatureOf } from "./event-log";
import { integerOf } from "./fields";

export const MESSAGE_SIGNATURE = "Message(str,int,bytes)";

/** Undefined unless `log` has the shape of a BMC's `Message` event. Whose event it is, is for the caller to check. */
export function messageEventOf(log: EventLog): MessageEvent | undefined {
  const [, next, seq] = log.indexed;
  const [message] = log.data ?? [];
  if (signatureOf(log) !== MESSAGE_SIGNATURE || !next || !seq || message === undefined) return undefined;
  return { next: toText(next), seq: integerOf(seq), message: message ?? new Uint8Array() };
}
