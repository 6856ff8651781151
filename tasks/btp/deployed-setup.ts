/** Two deployed chains as a place for `crosschain:e2e`. */
import { clientAccountOf, clientOf } from "../../plugin/btp/clients/accounts";
import { coinNamed } from "../../plugin/btp/coin-names";
import { linksOf } from "../../plugin/btp/icon/icon-deployment";
import { checkIconTransfer } from "../../plugin/btp/icon/transfer-check";
import { lanesBetween } from "../../plugin/btp/links";
import { BTP } from "../../plugin/btp/protocol";
import { tracedChainOf } from "../../plugin/btp/tracing";
import { messageOf } from "../../plugin/errors";
import { Relay } from "../../plugin/relay/relay";
import { openStore } from "../../plugin/relay/store/open-store";
import type { StoreRegistry } from "../../plugin/relay/store/registry";
import { storedReasons } from "../../plugin/status/stored-reasons";
import type { ScenarioSetup } from "../../plugin/testing/e2e/runner";
import { OWN_RELAY_TX_BYTES, storyTeller } from "../../plugin/testing/e2e/story-teller";
import { reasonIn } from "../../plugin/tracing/relay-reasons";
import type { TaskContext } from "../cli/task";
import { type ProjectDeployment, type Deployments, BtpProject, relayedDeploymentOf } from "./deployments";

export async function deployedSetup(
  { host, args, terminal }: TaskContext,
  from: string,
  to: string,
  registry: StoreRegistry,
): Promise<ScenarioSetup> {
  const stored = await registry.lanes();
  const isRunning = stored.some(
    (lane) => lane.isRunning && lane.labels.protocol === BTP.name && lane.name.startsWith(`${from} -> `),
  );
  const hasOwnRelay = !args.flag("noRelay") && !isRunning && !(await new BtpProject(host).between(from, to)).isRelayed;
  const chosen = await new BtpProject(host, hasOwnRelay ? { maxTxBytes: OWN_RELAY_TX_BYTES } : {}).between(from, to);
  const [source, dest] = await Promise.all([chosen.connect(from), chosen.connect(to)]);
  await checkIconTransfer(source, dest, terminal.warn);
  const funders = {
    src: clientAccountOf(await source.account(), source.record),
    dst: clientAccountOf(await dest.account(), dest.record),
  };

  const links = source.kind === "evm" ? await source.bmc.getLinks() : await linksOf(source);
  const coins = await funders.src.chain.coins();
  const isFar = async (deployment: ProjectDeployment): Promise<boolean> =>
    // ICON can stand between two chains, but not at the end of such a way.
    source.kind === "evm" &&
    deployment.kind === "evm" &&
    !links.includes(deployment.record.btpAddress) &&
    deployment.record.bts !== undefined &&
    coins.includes((await clientOf(deployment).coins())[0] ?? "");
  // Other chains matter only where a message has to pass them.
  const others = [...chosen.records].some(([name, { btpAddress }]) => name !== from && !links.includes(btpAddress))
    ? await othersOf(chosen, [from, to], terminal.warn)
    : [];
  const deployments = [source, dest, ...others];
  let far: ScenarioSetup["far"];
  for (const deployment of deployments.slice(1))
    if (!far && (await isFar(deployment))) far = clientAccountOf(await deployment.account(), deployment.record);

  const coin = args.text("coin");
  const setup = {
    funders,
    far,
    maxTxBytes: dest.chain.settings.maxTxBytes,
    token: coin === undefined ? undefined : await coinNamed(funders.src.chain, coin),
  };
  const chains = deployments.map(tracedChainOf);
  terminal.log(
    hasOwnRelay
      ? "No relay is running in this project, so this task relays its own messages."
      : "Waiting for the running relay.",
  );
  if (!hasOwnRelay) return { ...setup, relayers: [], storyOf: storyTeller(chains, storedReasons(stored)) };

  const relayed = await Promise.all((far ? deployments : [source, dest]).map(relayedDeploymentOf));
  const relay = await Relay.open({ lanes: await lanesBetween(relayed), store: await openStore() });
  const relayers = relayed.flatMap((it) =>
    it.relay && it.record.bts ? { chain: clientOf(it), account: it.relay.address } : [],
  );
  return { ...setup, relay, relayers, storyOf: storyTeller(chains, (hop) => reasonIn(relay, hop)) };
}

async function othersOf(
  chosen: Deployments,
  named: readonly string[],
  warn: (line: string) => void,
): Promise<ProjectDeployment[]> {
  const deployments: ProjectDeployment[] = [];
  for (const name of [...chosen.records.keys()].filter((it) => !named.includes(it))) {
    try {
      const deployment = await chosen.connect(name);
      await deployment.account();
      deployments.push(deployment);
    } catch (error) {
      warn(`${name} is left out. ${messageOf(error)}`);
    }
  }
  return deployments;
}
