import { join, resolve } from "node:path";
import { AnchorJournal } from "../../plugin/anchoring/journal";
import { AnchorLane } from "../../plugin/anchoring/lane";
import { ANCHORING } from "../../plugin/anchoring/protocol";
import { describeSchedule, type Schedule } from "../../plugin/anchoring/schedule";
import { preflight } from "../../plugin/chains/evm/preflight";
import { serviceSettingsOf } from "../../plugin/config/service-settings";
import { summary } from "../../plugin/relay/totals";
import type * as tour from "../../plugin/testing/besu/anchor-tour";
import type { TaskContext } from "../cli/task";
import { runService } from "../service/service";
import { AnchorNetworks } from "./networks";

const NAMING = ["source", "dest", "tether", "profile", "store", "fromBlock"];

export async function run(context: TaskContext): Promise<void> {
  const { host, args, terminal } = context;
  const intervalSeconds = args.seconds("interval");
  if (intervalSeconds !== undefined) args.forbid(["every"], "with --interval");
  const schedule: Schedule =
    intervalSeconds === undefined ? { every: args.integer("every", 1, 2 ** 31 - 1) ?? 1 } : { intervalSeconds };
  const fromBlock = args.integer("fromBlock", 1, Number.MAX_SAFE_INTEGER);
  if (args.flag("devnet")) {
    args.forbid(NAMING, "with --devnet");
    return showOnDevnet(context, "This runs on an in-process devnet.", schedule);
  }

  const networks = new AnchorNetworks(context);
  if (!networks.find() && !host.chosenNetwork && NAMING.every((name) => args.text(name) === undefined)) {
    return showOnDevnet(
      context,
      "No tether is deployed or configured in this project, so this runs on an in-process devnet.",
      schedule,
    );
  }
  const names = networks.names();
  const given = args.text("store");
  const file = `anchor-${names.source}-${names.dest}.db`.replace(/[^\w.-]/g, "_");
  await runService(context, {
    storePath: given ? resolve(given) : networks.project.path(join(".crosschain", file)),
    ...serviceSettingsOf(networks.variables),
    protocols: [ANCHORING],
    journal: new AnchorJournal(terminal),
    async connect() {
      const [{ chain: source }, dest] = await Promise.all([
        networks.connect(names.source),
        networks.connect(names.dest),
      ]);
      await AnchorLane.checkSource(source);
      await preflight([{ chain: dest.chain }], terminal.warn);
      const [tether, account] = [await networks.tether(source, dest.chain), await dest.account("relayer")];
      terminal.log(`Anchoring ${describeSchedule(schedule)} of ${source.name} in the tether ${tether.address}.`);
      return [await AnchorLane.open({ source, tether, account, schedule, fromBlock })];
    },
    disconnect: () => networks.close(),
  });
}

async function showOnDevnet({ host, terminal }: TaskContext, why: string, schedule: Schedule): Promise<void> {
  terminal.log(why);
  const { runAnchorTour } = require("../../plugin/testing/besu/anchor-tour") as typeof tour;
  const totals = await runAnchorTour(host, terminal, schedule);
  terminal.result({ ...totals, skipped: 0, unroutable: 0, devnet: true }, summary(totals, totals.pending));
}
