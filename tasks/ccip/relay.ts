import { DELIVERY_NEEDS } from "../../plugin/ccip/gas-bound";
import { CcipJournal } from "../../plugin/ccip/journal";
import { CcipLane } from "../../plugin/ccip/lane";
import { Neighbours } from "../../plugin/ccip/neighbours";
import { CCIP } from "../../plugin/ccip/protocol";
import { ccipRecordsIn } from "../../plugin/ccip/records";
import { tracedChainsOf } from "../../plugin/ccip/tracing";
import { preflight } from "../../plugin/chains/evm/preflight";
import { CCIP_VARIABLES } from "../../plugin/config/ccip-profile";
import { summary } from "../../plugin/relay/totals";
import type * as tour from "../../plugin/testing/ccip/tour";
import type { TracedChain } from "../../plugin/tracing/hop";
import { plural } from "../../plugin/words";
import type { TaskContext } from "../cli/task";
import { Project } from "../project/project";
import { runService } from "../service/service";
import { type Chosen, chooseProfile, Profile } from "./profile";

export async function run(context: TaskContext): Promise<void> {
  const { args, terminal } = context;
  if (args.flag("devnet")) {
    args.forbid(["profile"], "with --devnet");
    return showOnDevnet(context, "This runs on an in-process devnet.");
  }
  const chosen = chooseProfile(context, args.text("profile"));
  if (isUntouched(context, chosen))
    return showOnDevnet(
      context,
      "No CCIP lane is deployed or configured in this project, so this runs on an in-process devnet.",
    );

  const profile = new Profile(context, chosen);
  const { mode, startBlock, skips, servedElsewhere, isShedding, sheddingIntervals, health, alerts, databaseUrl } =
    profile.settings;
  profile.key();
  const { path, notice } = profile.store();
  if (notice) terminal.warn(notice);
  if (mode === "direct") terminal.log("Delivery is direct: pausing the router does not stop it.");
  if (skips.length > 0)
    terminal.log(
      `Skipping ${plural(skips.length, "message id")}, by ${profile.variables.subject("RELAY_SKIP_MESSAGE_IDS")}.`,
    );
  if (isShedding) {
    const { sourcePollMs, queuePollMs } = sheddingIntervals;
    terminal.log(
      `Shedding: nothing is sent. The source is read every ${sourcePollMs} ms, and the queue every ${queuePollMs} ms.`,
    );
  }

  const chains: TracedChain[] = [];
  await runService(context, {
    chains,
    protocols: [CCIP],
    storePath: path,
    health,
    alerts,
    databaseUrl,
    journal: new CcipJournal(terminal),
    async connect(registry) {
      const route = await profile.route();
      await preflight([{ chain: route.source.chain }, { chain: route.dest.chain, ...DELIVERY_NEEDS }], terminal.warn);
      chains.push(...tracedChainsOf(route));
      const lane = await CcipLane.open({
        ...{ route, mode, startBlock, skips },
        startSetting: profile.variables.subject("START_BLOCK"),
        relayer: await profile.account(route.dest, "relayer"),
        neighbours: new Neighbours(route.source, servedElsewhere, registry),
        tokens: profile.tokens(route),
        shedding: isShedding ? sheddingIntervals : undefined,
        profile: profile.name ?? "",
      });
      return [lane];
    },
    disconnect: () => profile.close(),
  });
}

function isUntouched({ host }: TaskContext, { name, variables }: Chosen): boolean {
  const isSet = (variable: string): boolean =>
    /^(SOURCE|DEST)_/.test(variable) && variables.environment.originOf(variable) !== undefined;
  return (
    name === undefined &&
    !host.chosenNetwork &&
    !CCIP_VARIABLES.some(isSet) &&
    ccipRecordsIn(new Project(host).deployments).read().size === 0
  );
}

async function showOnDevnet({ host, terminal }: TaskContext, why: string): Promise<void> {
  terminal.log(why);
  const { runCcipTour } = require("../../plugin/testing/ccip/tour") as typeof tour;
  const totals = await runCcipTour(host, terminal);
  terminal.result({ ...totals, skipped: 0, unroutable: 0, devnet: true }, summary(totals, totals.pending));
}
