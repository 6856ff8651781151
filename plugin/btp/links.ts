import type { EvmAccount } from "../chains/evm/evm-account";
import { CrosschainError } from "../errors";
import { BtpLane } from "./lane";
import type { Site } from "./site";

/** The far end of a link. */
export interface Peer {
  readonly name: string;
  readonly btpAddress: string;
}

export interface RelaySite {
  readonly site: Site;
  readonly relay: EvmAccount;
}

/**
 * A lane for each direction of each link among `sites`, after checking that its relay key can work.
 * @param touching Only links of the chain with this name.
 */
export async function lanesBetween(sites: readonly RelaySite[], touching?: string): Promise<BtpLane[]> {
  const links = new Map(await Promise.all(sites.map(async ({ site }) => [site, await site.bmc.getLinks()] as const)));
  const isLinked = (site: Site, peer: Site): boolean => links.get(site)?.includes(peer.record.btpAddress) ?? false;

  const lanes: BtpLane[] = [];
  for (const { site: from } of sites) {
    for (const { site: to, relay } of sites) {
      const names = [from.chain.name, to.chain.name];
      if (!isLinked(from, to) || (touching !== undefined && !names.includes(touching))) continue;
      if (!isLinked(to, from)) {
        throw new CrosschainError(
          `The BMC on ${from.chain.name} is linked to ${to.chain.name}, but not the other way. ` +
            `Run \`npx hardhat btp:deploy --chains ${names.join(",")}\`, or leave one out with --chains.`,
        );
      }
      await checkRelay({ name: from.chain.name, btpAddress: from.record.btpAddress }, to, relay);
      lanes.push(new BtpLane(from, to, relay));
    }
  }
  return lanes;
}

export async function checkRelay(from: Peer, to: Site, { address, chain }: EvmAccount): Promise<void> {
  const [relays, balance] = await Promise.all([to.bmc.getRelays(from.btpAddress), chain.balance(address)]);
  if (!relays.includes(address)) {
    throw new CrosschainError(
      `${address} is not a registered relay on ${chain.name} for messages from ${from.name}. The BMC's owner can ` +
        `add it with \`npx hardhat btp:deploy --chains ${from.name},${chain.name} --relays ${address}\`.`,
    );
  }
  if (balance === 0n && (await chain.quote()).fees.max > 0n) {
    throw new CrosschainError(`The relay account ${address} has no funds on ${chain.name} to pay for gas. Fund it.`);
  }
}
