import { BTP } from "../../plugin/btp/protocol";
import { tracedChainOf } from "../../plugin/btp/tracing";
import type { ChainOpeners, ProjectProtocol } from "../project/protocol";
import { BtpProject, type Deployments } from "./deployments";

export const btp: ProjectProtocol = {
  ...BTP,
  recorded({ host }) {
    const project = new BtpProject(host);
    return openersOf({ records: project.records.read(), connect: (name) => project.connect(name) });
  },
  served: ({ host }, node) => openersOf(new BtpProject(host).servedDeployments(node)),
};

function openersOf({ records, connect }: Pick<Deployments, "records" | "connect">): ChainOpeners {
  return new Map([...records.keys()].map((name) => [name, async () => tracedChainOf(await connect(name))]));
}
