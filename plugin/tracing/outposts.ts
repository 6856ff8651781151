import type { Interface } from "ethers";
import { btsKit, tokenKit } from "../btp/clients/contracts";
import type { IconSite } from "../btp/icon/icon-site";
import type { Site } from "../btp/site";
import { ABIS as CCIP_ABIS } from "../ccip/contracts";
import type { Route } from "../ccip/route";
import type { Outpost } from "./hop";

/** Those that know the errors of our own receivers. */
export const KNOWN_ABIS: readonly Interface[] = [btsKit.abi, tokenKit.abi, ...CCIP_ABIS];

export function outpostOf(site: Site | IconSite): Outpost {
  const { name } = site.chain;
  if (site.kind === "icon") return { ...site, name };
  const { chain, record } = site;
  return {
    kind: "evm",
    name,
    chain,
    firstBlock: record.block,
    bmc: { address: record.bmc, btpAddress: record.btpAddress },
  };
}

export function outpostsOfRoute({ source, dest }: Route): Outpost[] {
  return [source, dest].map((end) => ({
    kind: "evm",
    name: end.chain.name,
    chain: end.chain,
    firstBlock: 0,
    ccip: { router: end.at.router, selector: end.selector, relayBridge: end === dest ? dest.at.bridge : undefined },
  }));
}

export function btpAddressOf(outpost: Outpost): string | undefined {
  return outpost.kind === "icon" ? outpost.record.btpAddress : outpost.bmc?.btpAddress;
}
