/** Every chain that a project knows something of, for following a message. */
import { CrosschainError, messageOf } from "../../plugin/errors";
import { servedChains } from "../../plugin/testing/served-devnet";
import { bareChain, merged, type TracedChain } from "../../plugin/tracing/hop";
import type { TaskContext } from "../cli/task";
import { Project } from "../project/project";
import type { ChainOpeners, ProjectProtocol } from "../project/protocol";

/** A chain that cannot be reached is left out, with a warning. */
export async function tracedChainsOf(
  { host, terminal }: TaskContext,
  protocols: readonly ProjectProtocol[],
): Promise<TracedChain[]> {
  const [project, node] = [new Project(host), servedChains(host)];
  const named: ChainOpeners = new Map(
    protocols
      .flatMap(({ networks = [] }) => networks)
      .map((name) => [name, async () => bareChain((await project.networks.connect(name)).chain)]),
  );
  const all = [
    ...byName([...protocols.flatMap((it) => it.recorded?.(project) ?? []), named]),
    ...byName(protocols.flatMap((it) => it.served?.(project, node) ?? [])),
  ];
  if (all.length === 0)
    throw new CrosschainError(
      "Nothing is deployed in this project, and no crosschain:node is running. For a CCIP lane of somebody else's, give its --profile.",
    );
  const reached = await Promise.all(
    all.map(([name, open]) =>
      open().catch((error: unknown) => terminal.warn(`${name} is left out. ${messageOf(error)}`)),
    ),
  );
  return reached.flatMap((chain) => chain ?? []);
}

/** One for each name, which gives that chain with the contracts of all protocols. */
function byName(openers: readonly ChainOpeners[]): ChainOpeners {
  const names = new Set(openers.flatMap((it) => [...it.keys()]));
  const open = async (name: string): Promise<TracedChain> =>
    (await Promise.all(openers.flatMap((it) => it.get(name)?.() ?? []))).reduce(merged);
  return new Map([...names].map((name) => [name, () => open(name)]));
}
