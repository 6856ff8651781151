import type { Sent } from "../../btp/clients/client";
import type { Outpost } from "../../tracing/hop";
import { btpAddressOf, KNOWN_ABIS } from "../../tracing/outposts";
import { flatten, storyOf, withReasons } from "../../tracing/story";
import { traceTransaction } from "../../tracing/trace";

/** Small, so that a cheap message comes in fragments. */
export const OWN_RELAY_TX_BYTES = 8192;

export function storyTeller(
  outposts: readonly Outpost[],
  reasonFor: Parameters<typeof withReasons>[1],
): (sent: Sent) => Promise<string> {
  return async ({ fromNetwork, txHash }) => {
    const origin = outposts.find((outpost) => btpAddressOf(outpost)?.startsWith(`btp://${fromNetwork}/`));
    const hops = origin && (await traceTransaction({ outposts, abis: KNOWN_ABIS }, origin, txHash));
    return hops
      ? storyOf(await withReasons(flatten(hops), reasonFor))
      : `Its source no longer has transaction ${txHash}.`;
  };
}
