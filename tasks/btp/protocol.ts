import { BTP } from "../../plugin/btp/protocol";
import { tracedChainOf } from "../../plugin/btp/tracing";
import type { Deployments } from "../project/project";
import type { ChainOpeners, ProjectProtocol } from "../project/protocol";

export const btp: ProjectProtocol = {
  ...BTP,
  recorded: (project) => openersOf({ records: project.records.read(), connect: (name) => project.connect(name) }),
  served: (project, node) => openersOf(project.servedDeployments(node)),
};

function openersOf({ records, connect }: Pick<Deployments, "records" | "connect">): ChainOpeners {
  return new Map([...records.keys()].map((name) => [name, async () => tracedChainOf(await connect(name))]));
}
