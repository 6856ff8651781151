import type { Sent } from "../../btp/clients/client";
import { bmcOn } from "../../btp/tracing";
import type { TracedChain } from "../../tracing/hop";
import { scopeOf } from "../../tracing/protocol";
import { flatten, storyOf, withReasons } from "../../tracing/story";
import { traceTransaction } from "../../tracing/trace";
import { DEVNET_PROTOCOLS } from "../protocols";

/** Small, so that a cheap message comes in fragments. */
export const OWN_RELAY_TX_BYTES = 8192;

export function storyTeller(
  chains: readonly TracedChain[],
  reasonFor: Parameters<typeof withReasons>[1],
): (sent: Sent) => Promise<string> {
  return async ({ fromNetwork, txHash }) => {
    const origin = chains.find((it) => bmcOn(it)?.btpAddress.startsWith(`btp://${fromNetwork}/`));
    const hops = origin && (await traceTransaction(scopeOf(chains, DEVNET_PROTOCOLS), origin, txHash));
    return hops
      ? storyOf(await withReasons(flatten(hops), reasonFor), DEVNET_PROTOCOLS)
      : `Its source no longer has transaction ${txHash}.`;
  };
}
