/** Every chain that a project knows something of, for following a message. */
import { ccipRecordsIn } from "../plugin/ccip/records";
import { CrosschainError, messageOf } from "../plugin/errors";
import { servedChains } from "../plugin/testing/served-devnet";
import type { Outpost } from "../plugin/tracing/hop";
import { outpostOf } from "../plugin/tracing/outposts";
import { Project } from "./project";
import type { TaskContext } from "./task";

/** A chain that cannot be reached is left out, with a warning. */
export async function outpostsOf({ host, terminal }: TaskContext): Promise<Outpost[]> {
  const project = new Project(host);
  const [btp, ccip] = [project.records.read(), ccipRecordsIn(project.deployments).read()];
  const recorded = [...new Set([...btp.keys(), ...ccip.keys()])].map((name) => ({
    name,
    reach: async (): Promise<Outpost> => {
      const site = btp.has(name) ? outpostOf(await project.connect(name)) : undefined;
      const { router, selector = "", relayBridge, block = 0, chainId } = ccip.get(name) ?? {};
      const { chain, kind } = site ?? (await project.networks.connect(name, chainId));
      if (site?.kind === "icon") return site;
      if (kind === "icon") throw new CrosschainError("It is an ICON chain, which has no CCIP.");
      const firstBlock = Math.min(site?.firstBlock ?? Infinity, router ? block : Infinity);
      return {
        ...site,
        kind,
        name,
        chain,
        firstBlock,
        ccip: router === undefined ? undefined : { router, selector: BigInt(selector), relayBridge },
      };
    },
  }));

  const node = servedChains(host);
  const served = node.map(({ name, ccip: at }) => ({
    name,
    reach: async (): Promise<Outpost> => {
      const outpost = outpostOf(await project.servedEnds(node).connect(name));
      if (outpost.kind === "icon" || !at) return outpost;
      return {
        ...outpost,
        ccip: { router: at.router ?? "", selector: BigInt(at.selector ?? 0), relayBridge: at.relayBridge },
      };
    },
  }));

  const all = [...recorded, ...served];
  if (all.length === 0)
    throw new CrosschainError(
      "Nothing is deployed in this project, and no crosschain:node is running. For a CCIP lane of somebody else's, give its --profile.",
    );
  const reached = await Promise.all(
    all.map(({ name, reach }) =>
      reach().catch((error: unknown) => terminal.warn(`${name} is left out. ${messageOf(error)}`)),
    ),
  );
  return reached.flatMap((outpost) => outpost ?? []);
}
