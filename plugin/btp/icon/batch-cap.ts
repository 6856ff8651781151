/**
 * goloop allows 1,024 calls between contracts in a transaction. Beyond them ICON's BMC does not revert: it fails each
 * further message for good. So a batch must stay below that whatever its messages turn out to need.
 */
import * as btsPayload from "../../codecs/bts-payload";
import { attempt } from "../../codecs/codec-error";
import type { Item } from "../../relay/lane";
import { messageOf } from "../message-items";

/** Of a call's JSON. ICON's own relay keeps to this size too. */
export const MAX_BATCH_BYTES = 64 * 1024;

const MAX_CALLS = 1000;
/** What any message is allowed, which makes 50 a batch. */
const USUAL_CALLS = 20;
/** A refund of 15 wrapped coins, each approved, moved, and announced to a contract. */
const REFUND_CALLS = 1 + 3 * 15;

/** The first of `items` that one transaction has the calls for, and at least one. */
export function withinCallLimit(items: readonly Item[]): readonly Item[] {
  let calls = 0;
  const tooMany = items.findIndex((item) => (calls += mostCallsOf(item)) > MAX_CALLS);
  return tooMany === -1 ? items : items.slice(0, Math.max(1, tooMany));
}

function mostCallsOf(item: Item): number {
  const message = messageOf(item);
  if (message?.svc !== "bts") return USUAL_CALLS;
  // An answer does not tell how many coins its transfer had.
  if (message.sn < 0n) return REFUND_CALLS;
  const content = attempt(() => btsPayload.decode(message.payload));
  if (content && "code" in content && content.code !== 0) return REFUND_CALLS;
  // The service and its response, and for each coin the token and the recipient's tokenFallback.
  return Math.max(USUAL_CALLS, content && "assets" in content ? 2 + 2 * content.assets.length : 0);
}
