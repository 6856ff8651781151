/** What the relays have paid for: their transactions that are on the chains in the end. */
import { BMC__factory, CCIPRelayRouter__factory } from "../../typechain-types";
import type { Proxy } from "./proxy";

export interface Spending {
  mined: number;
  fragments: number;
  reverted: number;
  /** Those that succeeded, and brought nothing new. */
  idle: number;
  /** Those that only use up a nonce. */
  empty: number;
}

const FRAGMENT = BMC__factory.createInterface().getEvent("FragmentReceived").topicHash;
const SKIPPED = (["SkippedAlreadyExecutedMessage", "SkippedIncorrectNonce"] as const).map(
  (name) => CCIPRelayRouter__factory.createInterface().getEvent(name).topicHash,
);

export async function spendingOf(proxies: readonly Proxy[]): Promise<Spending> {
  const spending = { mined: 0, fragments: 0, reverted: 0, idle: 0, empty: 0 };
  for (const { node, accepted } of proxies) {
    for (const [hash, { data }] of accepted) {
      const receipt = await node.receiptOf(hash);
      if (!receipt) continue;
      const events = receipt.logs.map(({ topics }) => topics[0] ?? "");
      spending.mined++;
      if (receipt.status === "0x0") spending.reverted++;
      else if (data === "0x") spending.empty++;
      else if (events.includes(FRAGMENT)) spending.fragments++;
      else if (events.every((event) => SKIPPED.includes(event))) spending.idle++;
    }
  }
  return spending;
}
