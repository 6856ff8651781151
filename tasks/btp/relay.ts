import { resolve } from "node:path";
import { ANCHORING } from "../../plugin/anchoring/protocol";
import { DELIVERY_NEEDS } from "../../plugin/btp/gas-bounds";
import { Journal } from "../../plugin/btp/journal";
import { lanesBetween, type RelayedDeployment } from "../../plugin/btp/links";
import { BTP } from "../../plugin/btp/protocol";
import { tracedChainOf } from "../../plugin/btp/tracing";
import { preflight } from "../../plugin/chains/evm/preflight";
import { MIN_TX_BYTES } from "../../plugin/config/chain-settings";
import { SERVICE_VARIABLES, serviceSettingsOf } from "../../plugin/config/service-settings";
import { CrosschainError } from "../../plugin/errors";
import type { Lane } from "../../plugin/relay/lane";
import { summary } from "../../plugin/relay/totals";
import type * as tour from "../../plugin/testing/tour";
import type { TracedChain } from "../../plugin/tracing/hop";
import type { TaskContext } from "../cli/task";
import { loadVariables } from "../project/env-files";
import { runService } from "../service/service";
import { BtpProject, relayedDeploymentOf } from "./deployments";

export async function run(context: TaskContext): Promise<void> {
  const { host, args, terminal } = context;
  const maxTxBytes = args.integer("maxTxBytes", MIN_TX_BYTES, 2 ** 31 - 1);
  const project = new BtpProject(host, maxTxBytes === undefined ? {} : { maxTxBytes });
  const named = args.list("chains");
  const deployed = [...project.records.read().keys()];

  if (args.flag("devnet")) {
    args.forbid(["chains", "store"], "with --devnet");
    return showOnDevnet(context, "This runs on an in-process devnet.", maxTxBytes);
  }
  const isConfigured = Object.keys(project.config.networks ?? {}).length > 0;
  if (deployed.length === 0 && !named && !args.text("store") && !host.chosenNetwork && !isConfigured) {
    return showOnDevnet(
      context,
      "Nothing is deployed in this project, so this runs on an in-process devnet.",
      maxTxBytes,
    );
  }

  const names = named ?? deployed;
  for (const name of [...names, ...(host.chosenNetwork ? [host.chosenNetwork] : [])]) await project.record(name);
  if (names.length < 2) {
    throw new CrosschainError(
      named
        ? "--chains must name at least two networks."
        : "There is no link to serve. Run `npx hardhat btp:deploy --chains <a>,<b>`.",
    );
  }

  const given = args.text("store");
  const path = given ? resolve(given) : project.path(project.config.store ?? ".crosschain/relay.db");
  const chains: TracedChain[] = [];
  await runService(context, {
    storePath: path,
    ...serviceSettingsOf(loadVariables(host.paths.root, undefined, SERVICE_VARIABLES)),
    journal: new Journal(terminal),
    chains,
    protocols: [BTP, ANCHORING],
    async connect() {
      const deployments = await Promise.all(
        names.map(async (name) => relayedDeploymentOf(await project.connect(name))),
      );
      const evms = deployments.filter((deployment) => deployment.kind === "evm");
      await preflight(
        evms.map(({ chain }) => ({ chain, ...DELIVERY_NEEDS })),
        terminal.warn,
      );
      chains.push(...deployments.map(tracedChainOf));
      return lanesAmong(deployments, host.chosenNetwork);
    },
    disconnect: () => project.networks.close(),
  });
}

async function lanesAmong(deployments: readonly RelayedDeployment[], touching?: string): Promise<Lane[]> {
  const names = deployments.map(({ chain }) => chain.name);
  const lanes = await lanesBetween(deployments, { touching });
  if (lanes.length > 0) return lanes;
  throw new CrosschainError(
    `No two of ${names.join(", ")} are linked. Run \`npx hardhat btp:deploy --chains ${names.join(",")}\`.`,
  );
}

async function showOnDevnet({ host, terminal }: TaskContext, why: string, maxTxBytes?: number): Promise<void> {
  terminal.log(why);
  const { runTour } = require("../../plugin/testing/tour") as typeof tour;
  const totals = await runTour(host, terminal, maxTxBytes);
  terminal.result({ ...totals, devnet: true }, summary(totals, totals.pending));
}
