import { AnchorLane } from "../anchoring/lane";
import type { Schedule } from "../anchoring/schedule";
import type { EvmAccount } from "../chains/evm/evm-account";
import type { IconAccount } from "../chains/icon/icon-account";
import { CrosschainError } from "../errors";
import type { Lane } from "../relay/lane";
import { AnchoredLane } from "./anchored-lane";
import type { EvmDeployment } from "./deployment";
import { EvmInbox } from "./evm-inbox";
import { type IconDeployment, linksOf } from "./icon/icon-deployment";
import { IconInbox } from "./icon/icon-inbox";
import { IconLane } from "./icon/icon-lane";
import type { Inbox, Peer } from "./inbox";
import { TrustedLane } from "./trusted-lane";

/** A BMC, with the key that delivers to it. An ICON chain without one is only read. */
export type RelayedDeployment =
  (EvmDeployment & { readonly relay: EvmAccount }) | (IconDeployment & { readonly relay?: IconAccount });

export interface LaneChoice {
  /** Only links of the chain with this name. */
  readonly touching?: string;
  /** What else to anchor. */
  readonly schedule?: Schedule;
  readonly pausedWaitMs?: number;
}

/**
 * A lane for each direction of each link among `deployments`, after checking that its relay key can work. An anchored one
 * comes with a lane for its tether, which would otherwise miss changes of validators, and stop trusting a quiet chain.
 */
export async function lanesBetween(
  deployments: readonly RelayedDeployment[],
  { touching, schedule = {}, pausedWaitMs }: LaneChoice = {},
): Promise<Lane[]> {
  const links = new Map(
    await Promise.all(deployments.map(async (deployment) => [deployment, await linksAt(deployment)] as const)),
  );
  // What an ICON chain is linked to is not asked unless it is written to. Its proofs speak for it.
  const isLinked = (deployment: RelayedDeployment, peer: RelayedDeployment): boolean =>
    links.get(deployment)?.includes(peer.record.btpAddress) ?? (peer.kind === "evm" && isLinked(peer, deployment));

  const lanes: Lane[] = [];
  for (const from of deployments) {
    for (const to of deployments) {
      const names = [from.chain.name, to.chain.name];
      if (!isLinked(from, to) || (touching !== undefined && !names.includes(touching))) continue;
      if (!isLinked(to, from)) {
        throw new CrosschainError(
          `The BMC on ${from.chain.name} is linked to ${to.chain.name}, but not the other way. ` +
            `Run \`npx hardhat btp:deploy --chains ${names.join(",")}\`, or leave one out with --chains.`,
        );
      }
      const inbox = inboxAt(to, { name: from.chain.name, btpAddress: from.record.btpAddress });
      if (!inbox || (from.kind === "icon" && !(inbox instanceof EvmInbox))) continue;
      await inbox.checkRelay();
      if (from.kind === "icon") {
        lanes.push(await IconLane.open(from, inbox as EvmInbox));
        continue;
      }
      const anchored = from.chain.isBft && inbox instanceof EvmInbox ? await AnchoredLane.open(from, inbox) : undefined;
      if (anchored)
        lanes.push(
          await AnchorLane.open({
            source: from.chain,
            tether: anchored.tether,
            account: (inbox as EvmInbox).account,
            schedule,
            pausedWaitMs,
          }),
        );
      lanes.push(anchored ?? new TrustedLane(from, inbox));
    }
  }
  return lanes;
}

export function inboxAt(deployment: RelayedDeployment, from: Peer): Inbox | undefined {
  if (deployment.kind === "evm") return new EvmInbox(from, deployment, deployment.relay);
  return deployment.relay && new IconInbox(from, deployment, deployment.relay);
}

async function linksAt(deployment: RelayedDeployment): Promise<readonly string[] | undefined> {
  return deployment.kind === "evm" ? deployment.bmc.getLinks() : deployment.relay && linksOf(deployment);
}
