import { once } from "node:events";
import { Journal } from "../../plugin/btp/journal";
import { CcipJournal } from "../../plugin/ccip/journal";
import { parseConfig } from "../../plugin/config/config";
import { cannotListen, type Served } from "../../plugin/host";
import { type Health, healthOf } from "../../plugin/status/health";
import { serveRoutes } from "../../plugin/status/http";
import { Monitor } from "../../plugin/status/monitor";
import type { RelaySite } from "../../plugin/status/relay-site";
import { startDevnet } from "../../plugin/testing/devnet";
import { outpostsOf } from "../../plugin/testing/devnet-tracing";
import { serveDevnet } from "../../plugin/testing/served-devnet";
import { watched } from "../service";
import { siteOf } from "../status-site";
import type { TaskContext } from "../task";

export async function run({ host, args, terminal }: TaskContext): Promise<void> {
  const names = args.list("chains");
  const port = args.integer("port", 0, 65_536 - (names?.length ?? 2)) ?? 8545;
  const statusPort = args.integer("statusPort", 0, 65_535);
  parseConfig(host.config, host.networkNames);
  const signal = terminal.stopSignal();

  const settings = { pollIntervalMs: 100 };
  const [btp, ccip] = [new Journal(terminal), new CcipJournal(terminal)];
  const devnet = await startDevnet(host, {
    chains: names,
    hub: args.text("hub"),
    bts: true,
    settings,
  });
  const { relay, store } = await devnet.relay.forGood();
  const monitor = await Monitor.open(store, { onHealth: (health) => site.note(health) });
  const lanes = relay.conditions().map(({ lane }) => lane);
  const isRelaying = !args.flag("noRelay");
  const health = async (): Promise<Health> => (isRelaying ? monitor.health(relay) : healthOf([], Date.now()));
  const site: RelaySite = siteOf(host, { lanes, store, health, indexesAll: true }, await outpostsOf(devnet));
  devnet.relay.listener = (event) =>
    [event.lane.labels?.protocol === "ccip" ? ccip : btp, monitor, site.metrics].forEach(({ hear }) => hear(event));

  const served = await serveDevnet(host, devnet, { port, isRelaying });
  let page: Served | undefined;
  try {
    const listen = (at: number): Promise<Served> => serveRoutes({ host: "127.0.0.1", port: at }, site.routes);
    // A port that nobody has asked for is no reason to fail.
    page = await listen(statusPort ?? (port && port + served.chains.length)).catch<Served>((error: unknown) =>
      statusPort === undefined ? listen(0) : Promise.reject(cannotListen(statusPort, error, "--status-port")),
    );
    const statusUrl = page.url;
    const [first, second] = served.chains.map(({ name }) => name);
    terminal.result(
      { chains: served.chains, statusUrl },
      [
        "A devnet is running, with Hardhat's accounts funded on every chain:",
        ...served.chains.map(
          ({ name, url, chainId, btpAddress }) => `  ${name}  ${url}  chain id ${chainId}  ${btpAddress}`,
        ),
        `Its status page is at ${statusUrl}/.`,
        `Try \`npx hardhat btp:send --from ${first} --to ${second} --text hello\` in another terminal. Ctrl-C stops it.`,
      ].join("\n"),
    );
    if (isRelaying) await watched(monitor, relay, signal, (stop) => relay.run(stop));
    else if (!signal.aborted) await once(signal, "abort");
  } finally {
    site.close();
    await page?.close();
    await served.close();
  }
}
