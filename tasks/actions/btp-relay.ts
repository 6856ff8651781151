import { relative, resolve } from "node:path";
import { Journal, summary } from "../../plugin/btp/journal";
import { lanesBetween } from "../../plugin/btp/links";
import { MIN_TX_BYTES } from "../../plugin/config/chain-settings";
import { CrosschainError, messageOf } from "../../plugin/errors";
import type { Lane } from "../../plugin/relay/lane";
import { Relay } from "../../plugin/relay/relay";
import { openStore } from "../../plugin/relay/store/open-store";
import type { Store } from "../../plugin/relay/store/store";
import type * as tour from "../../plugin/testing/tour";
import { Project, stationOf } from "../project";
import type { TaskContext } from "../task";

export async function run(context: TaskContext): Promise<void> {
  const { host, args, terminal } = context;
  const maxTxBytes = args.integer("maxTxBytes", MIN_TX_BYTES, 2 ** 31 - 1);
  const project = new Project(host, maxTxBytes === undefined ? {} : { maxTxBytes });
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
  const signal = terminal.stopSignal();
  signal.addEventListener("abort", () => project.networks.close());
  const store = await openStore(path);
  try {
    const lanes = await connectLanes(project, names, host.chosenNetwork).catch((error: unknown) => {
      if (signal.aborted) return [];
      throw error;
    });
    for (const { name, source, destination } of lanes) {
      terminal.log(`${name}  relaying as ${destination.address}; confirmations: ${source.settings.confirmations}`);
    }
    terminal.log(`The store is ${relative(process.cwd(), path)}.`);
    await serve(context, lanes, store, path);
  } finally {
    project.networks.close();
    await store.close();
  }
}

async function connectLanes(project: Project, names: readonly string[], touching?: string): Promise<Lane[]> {
  const stations = await Promise.all(names.map(async (name) => stationOf(await project.connect(name))));
  const lanes = await lanesBetween(stations, touching);
  if (lanes.length > 0) return lanes;
  throw new CrosschainError(
    `No two of ${names.join(", ")} are linked. Run \`npx hardhat btp:deploy --chains ${names.join(",")}\`.`,
  );
}

async function serve(
  { args, terminal }: TaskContext,
  lanes: readonly Lane[],
  store: Store,
  path: string,
): Promise<void> {
  const signal = terminal.stopSignal();
  const journal = new Journal(terminal);
  const relay = await Relay.open({ lanes, store, onEvent: journal.hear });
  const report = (pending: number, error?: string): void =>
    terminal.result({ ...journal.totals, pending, store: path, error }, summary(journal.totals, pending));

  if (!args.flag("once")) {
    await relay.run(signal);
    return report(await relay.pending());
  }
  try {
    await relay.drain({ signal });
    if (signal.aborted) throw new CrosschainError("Stopped before all was relayed. The next run goes on from here.");
  } catch (error) {
    report(await relay.pending(), messageOf(error));
    throw error;
  }
  report(await relay.pending({ unconfirmed: true }));
}

async function showOnDevnet({ host, terminal }: TaskContext, why: string, maxTxBytes?: number): Promise<void> {
  terminal.log(why);
  const { runTour } = require("../../plugin/testing/tour") as typeof tour;
  const totals = await runTour(host, terminal, maxTxBytes);
  terminal.result({ ...totals, devnet: true }, summary(totals, totals.pending));
}
