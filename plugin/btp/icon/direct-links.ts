/**
 * ICON's BMC addresses what its services send to the next link, not to the last BMC. Behind an EVM hub, a transfer is
 * thus paid on the hub, and a response ends the hub's transfer of that number. So ICON needs a link to all that it reaches.
 */
import { z } from "zod";
import { isRpcError } from "../../chains/rpc/rpc-error";
import * as btpAddress from "../../codecs/btp-address";
import { attempt } from "../../codecs/codec-error";
import * as iconAddress from "../../codecs/icon/address";
import { CrosschainError, printable } from "../../errors";
import type { EvmDeployment } from "../deployment";
import type { Peer } from "../inbox";
import type { Records } from "../records";
import { type IconDeployment, linksOf } from "./icon-deployment";

export interface LinkPlan {
  /** A chain has none before its BMC is deployed. */
  readonly evm: readonly { readonly name: string; readonly deployment?: EvmDeployment }[];
  /** A chain that is only read is not asked for its links. */
  readonly icon?: { readonly deployment: IconDeployment; readonly isOnlyRead: boolean };
  readonly hub?: string;
  /** To name the chains outside this deployment. */
  readonly records: Records;
  readonly warn: (line: string) => void;
}

interface Route {
  readonly dst: string;
  readonly next: string;
}

const HARM = "ICON's BMC addresses every message to its next link, so a transfer would be paid on the wrong chain.";

/**
 * Finds where ICON would reach a chain through an EVM one, by a route or by what a BMC announces of its links. It fails
 * if this deployment would bring that about, and warns of what is so already.
 */
export async function checkLinkPlan({ evm, icon, hub, records, warn }: LinkPlan): Promise<void> {
  // Until it has a BMC, a chain goes by its name.
  const chains = await Promise.all(
    evm.map(async ({ name, deployment }) => ({
      name,
      deployment,
      id: deployment?.record.btpAddress ?? name,
      links: deployment ? [...(await deployment.bmc.getLinks())] : [],
    })),
  );
  const all = [
    ...chains,
    ...(icon ? [{ name: icon.deployment.chain.name, id: icon.deployment.record.btpAddress }] : []),
  ];
  const known = [...all, ...[...records].map(([name, record]) => ({ name, id: record.btpAddress }))];
  const nameOf = (id: string): string => known.find((chain) => chain.id === id)?.name ?? printable(id, 128);
  const plannedAt = ({ name, links }: (typeof chains)[number]): string[] => {
    const peers = all.filter((it) => it.name !== name && (isIcon(it.id) || [undefined, name, it.name].includes(hub)));
    return [...new Set([...links, ...peers.map(({ id }) => id)])];
  };
  const iconLinks = icon && !icon.isOnlyRead ? await linksOf(icon.deployment) : undefined;
  const report = (isNew: boolean, problem: string): void => {
    if (isNew) throw new CrosschainError(problem);
    warn(problem);
  };

  for (const middle of chains) {
    const planned = plannedAt(middle);
    // Another ICON chain needs no link: an EVM chain refuses its recipients, so those transfers are refunded.
    for (const [iconId, id] of planned.filter(isIcon).flatMap((a) => planned.map((b) => [a, b] as const))) {
      if (isIcon(id)) continue;
      const isNew = !middle.links.includes(iconId) || !middle.links.includes(id);
      const beyond = chains.find((it) => it.id === id);
      const farLinks = iconId === icon?.deployment.record.btpAddress ? iconLinks : undefined;
      // Where neither end can be asked, only a new link is suspect.
      if (beyond ? plannedAt(beyond).includes(iconId) : (farLinks?.includes(id) ?? !isNew)) continue;
      const names = new Set([iconId, ...all.map((it) => it.id), id].map(nameOf));
      const command = `npx hardhat btp:deploy --chains ${[...names].join(",")}${hub ? ` --hub ${hub}` : ""}`;
      report(
        isNew,
        `${nameOf(iconId)} ${isNew ? "would reach" : "reaches"} ${nameOf(id)} through ${middle.name}, which announces ` +
          `its links: ${HARM} Link them directly, with \`${command}\`.`,
      );
    }
  }

  if (!icon || !iconLinks) return;
  for (const { name, deployment, id } of chains) {
    const route = deployment && (await routeOf(icon.deployment, id));
    if (route && route.next !== id)
      report(!iconLinks.includes(id), routed(icon.deployment, name, route, nameOf(route.next)));
  }
}

/** Fails if one of the two is an ICON chain, and what `from` sends to `to` would not go there directly. */
export async function checkDirectLink(from: EvmDeployment | IconDeployment, to: Peer): Promise<void> {
  if (from.kind === "evm" && !isIcon(to.btpAddress)) return;
  const links = from.kind === "evm" ? await from.bmc.getLinks() : await linksOf(from);
  const { name } = from.chain;
  if (!links.includes(to.btpAddress)) {
    throw new CrosschainError(
      `${name} has no link to ${to.name}, and messages cannot be routed through another chain: ${HARM} ` +
        `Link them directly, with \`npx hardhat btp:deploy --chains ${name},${to.name}\`.`,
    );
  }
  const route = await routeOf(from, to.btpAddress);
  if (route && route.next !== to.btpAddress)
    throw new CrosschainError(routed(from, to.name, route, printable(route.next, 128)));
}

function routed({ chain, record }: EvmDeployment | IconDeployment, to: string, { dst }: Route, hub: string): string {
  return (
    `The BMC on ${chain.name} routes ${to} through ${hub}: ${HARM} ` +
    `Its owner must call removeRoute("${printable(dst, 128)}") on ${record.bmc}.`
  );
}

/** The route that an owner has set to the network of this BMC. It takes precedence over a link. */
export async function routeOf(deployment: EvmDeployment | IconDeployment, bmc: string): Promise<Route | undefined> {
  const routes = deployment.kind === "evm" ? await deployment.bmc.getRoutes() : await iconRoutesOf(deployment);
  const { network } = btpAddress.decode(bmc);
  // ICON also takes a bare network as a route's destination.
  return routes.find(({ dst }) => dst === network || dst.startsWith(`btp://${network}/`));
}

async function iconRoutesOf({ chain, record }: IconDeployment): Promise<Route[]> {
  try {
    const routes = await chain.call(record.bmc, { method: "getRoutes" }, z.record(z.string(), z.string()));
    return Object.entries(routes).map(([dst, next]) => ({ dst, next }));
  } catch (error) {
    // A BMC without that method has no routes.
    if (isRpcError(error, "reverted")) return [];
    throw error;
  }
}

function isIcon(bmc: string): boolean {
  return iconAddress.PATTERN.test(attempt(() => btpAddress.decode(bmc).account) ?? "");
}
