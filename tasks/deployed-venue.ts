/** Two deployed chains as a place for `crosschain:e2e`. */
import { clientAccountOf, clientOf } from "../plugin/btp/clients/accounts";
import { linksOf } from "../plugin/btp/icon/icon-site";
import { checkIconTransfer } from "../plugin/btp/icon/transfer-check";
import { lanesBetween } from "../plugin/btp/links";
import { messageOf } from "../plugin/errors";
import { Relay } from "../plugin/relay/relay";
import { openStore } from "../plugin/relay/store/open-store";
import type { StoreRegistry } from "../plugin/relay/store/registry";
import type { Venue } from "../plugin/testing/e2e/runner";
import { OWN_RELAY_TX_BYTES, storyTeller } from "../plugin/testing/e2e/story-teller";
import { outpostOf } from "../plugin/tracing/outposts";
import { reasonIn } from "../plugin/tracing/relay-reasons";
import { coinNamed } from "./coins";
import { type Connected, type Ends, Project, stationOf } from "./project";
import { storedReasons } from "./stored-reasons";
import type { TaskContext } from "./task";

export async function deployedVenue(
  { host, args, terminal }: TaskContext,
  from: string,
  to: string,
  registry: StoreRegistry,
): Promise<Venue> {
  const stored = await registry.lanes();
  const isRunning = stored.some(
    (lane) => lane.isRunning && lane.labels.protocol === "btp" && lane.name.startsWith(`${from} -> `),
  );
  const hasOwnRelay = !args.flag("noRelay") && !isRunning && !(await new Project(host).ends(from, to)).isRelayed;
  const ends = await new Project(host, hasOwnRelay ? { maxTxBytes: OWN_RELAY_TX_BYTES } : {}).ends(from, to);
  const [source, dest] = await Promise.all([ends.connect(from), ends.connect(to)]);
  await checkIconTransfer(source, dest, terminal.warn);
  const funders = {
    src: clientAccountOf(await source.account(), source.record),
    dst: clientAccountOf(await dest.account(), dest.record),
  };

  const links = source.kind === "evm" ? await source.bmc.getLinks() : await linksOf(source);
  const coins = await funders.src.chain.coins();
  const isFar = async (site: Connected): Promise<boolean> =>
    // ICON can stand between two chains, but not at the end of such a way.
    source.kind === "evm" &&
    site.kind === "evm" &&
    !links.includes(site.record.btpAddress) &&
    site.record.bts !== undefined &&
    coins.includes((await clientOf(site).coins())[0] ?? "");
  // Other chains matter only where a message has to pass them.
  const others = [...ends.records].some(([name, { btpAddress }]) => name !== from && !links.includes(btpAddress))
    ? await othersOf(ends, [from, to], terminal.warn)
    : [];
  const sites = [source, dest, ...others];
  let far: Venue["far"];
  for (const site of sites.slice(1))
    if (!far && (await isFar(site))) far = clientAccountOf(await site.account(), site.record);

  const coin = args.text("coin");
  const venue = {
    funders,
    far,
    maxTxBytes: dest.chain.settings.maxTxBytes,
    token: coin === undefined ? undefined : await coinNamed(funders.src.chain, coin),
  };
  const outposts = sites.map(outpostOf);
  terminal.log(
    hasOwnRelay
      ? "No relay is running in this project, so this task relays for itself."
      : "This waits for the relay that is running.",
  );
  if (!hasOwnRelay) return { ...venue, relayers: [], storyOf: storyTeller(outposts, storedReasons(stored)) };

  const stations = await Promise.all((far ? sites : [source, dest]).map(stationOf));
  const relay = await Relay.open({ lanes: await lanesBetween(stations), store: await openStore() });
  const relayers = stations.flatMap((it) =>
    it.relay && it.record.bts ? { chain: clientOf(it), account: it.relay.address } : [],
  );
  return { ...venue, relay, relayers, storyOf: storyTeller(outposts, (hop) => reasonIn(relay, hop)) };
}

async function othersOf(ends: Ends, named: readonly string[], warn: (line: string) => void): Promise<Connected[]> {
  const sites: Connected[] = [];
  for (const name of [...ends.records.keys()].filter((it) => !named.includes(it))) {
    try {
      const site = await ends.connect(name);
      await site.account();
      sites.push(site);
    } catch (error) {
      warn(`${name} is left out. ${messageOf(error)}`);
    }
  }
  return sites;
}
