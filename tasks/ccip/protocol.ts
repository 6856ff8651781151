import { retryFailed } from "../../plugin/ccip/interventions";
import { laneIdOf } from "../../plugin/ccip/lane";
import { CCIP } from "../../plugin/ccip/protocol";
import { ccipRecordsIn } from "../../plugin/ccip/records";
import { statesOf } from "../../plugin/ccip/settlement";
import { tracedChainOf, tracedChainsOf } from "../../plugin/ccip/tracing";
import type { Network } from "../../plugin/chains/networks";
import { CrosschainError } from "../../plugin/errors";
import type { TracedChain } from "../../plugin/tracing/hop";
import type { ProjectProtocol } from "../project/protocol";
import { chooseProfile, Profile, withProfile } from "./profile";

interface Recorded {
  readonly router?: string;
  readonly selector?: string;
  readonly relayBridge?: string;
  readonly block?: number;
}

export const ccip: ProjectProtocol = {
  ...CCIP,

  recorded: ({ deployments, networks }) =>
    new Map(
      [...ccipRecordsIn(deployments).read()].map(([name, record]) => [
        name,
        async () => traced(await networks.connect(name, record.chainId), record),
      ]),
    ),

  served: (project, node) =>
    new Map(
      node.flatMap(({ name, chainId, block, ccip: at }) =>
        at
          ? [[name, async () => traced(await project.servedNetworks(node).connect(name, chainId), { block, ...at })]]
          : [],
      ),
    ),

  profiled: (context, action) => withProfile(context, async (profile) => action(tracedChainsOf(await profile.route()))),

  /** The relay attempts a message once. After a failure, it takes a transaction of the operator's. */
  async retry(context, lane, item, gasLimit) {
    const profile = new Profile(context, chooseProfile(context, lane.labels.profile));
    try {
      const route = await profile.route();
      if (laneIdOf(route) !== lane.id)
        throw new CrosschainError(`The profile no longer points to the routers of message ${item.id}.`);
      const [state] = await statesOf(route.dest, [item.id]);
      if (state === "success") return "It had succeeded already, so nothing was sent.";
      const terms = { route, tokens: profile.tokens(route) };
      const txHash = await retryFailed(terms, await profile.account(route.dest, "owner"), item, gasLimit);
      return `Transaction ${txHash} has executed it.`;
    } finally {
      profile.close();
    }
  },
};

function traced(network: Network, { router, selector = "0", relayBridge, block = 0 }: Recorded): TracedChain {
  if (network.kind === "icon") throw new CrosschainError("It is an ICON chain, which has no CCIP.");
  const contracts = router === undefined ? undefined : { router, selector: BigInt(selector), relayBridge };
  return tracedChainOf(network.chain, contracts, contracts ? block : Infinity);
}
