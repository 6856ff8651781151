import { once } from "node:events";
import { parseConfig } from "../../plugin/config/config";
import { cannotListen, type Served } from "../../plugin/host";
import { type Health, healthOf } from "../../plugin/status/health";
import { serveRoutes } from "../../plugin/status/http";
import { Monitor, watched } from "../../plugin/status/monitor";
import type { RelayStatus } from "../../plugin/status/relay-status";
import { startDevnet } from "../../plugin/testing/devnet";
import { tracedChainsOf } from "../../plugin/testing/devnet-tracing";
import { DEVNET_PROTOCOLS } from "../../plugin/testing/protocols";
import { serveDevnet } from "../../plugin/testing/served-devnet";
import { scopeOf } from "../../plugin/tracing/protocol";
import type { TaskContext } from "../cli/task";
import { relayStatusOf } from "../service/status";

export async function run({ host, args, terminal }: TaskContext): Promise<void> {
  const names = args.list("chains");
  const port = args.integer("port", 0, 65_536 - (names?.length ?? 2)) ?? 8545;
  const statusPort = args.integer("statusPort", 0, 65_535);
  parseConfig(host.config, host.networkNames);
  const signal = terminal.stopSignal();

  const settings = { pollIntervalMs: 100 };
  const journals = new Map(DEVNET_PROTOCOLS.map((it) => [it.name, it.journal?.(terminal)]));
  const devnet = await startDevnet(host, {
    chains: names,
    hub: args.text("hub"),
    bts: true,
    settings,
  });
  const { relay, store } = await devnet.relay.forGood();
  const monitor = await Monitor.open(store, { onHealth: (health) => status.note(health) });
  const lanes = relay.conditions().map(({ lane }) => lane);
  const isRelaying = !args.flag("noRelay");
  const health = async (): Promise<Health> => (isRelaying ? monitor.health(relay) : healthOf([], Date.now()));
  const scope = scopeOf(await tracedChainsOf(devnet), DEVNET_PROTOCOLS);
  const status: RelayStatus = relayStatusOf(host, { lanes, store, health, scope, indexesAll: true });
  devnet.relay.listener = (event) =>
    [journals.get(event.lane.labels?.protocol ?? ""), monitor, status.metrics].forEach((it) => it?.hear(event));

  const served = await serveDevnet(host, devnet, { port, isRelaying });
  let page: Served | undefined;
  try {
    const listen = (at: number): Promise<Served> => serveRoutes({ host: "127.0.0.1", port: at }, status.routes);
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
    status.close();
    await page?.close();
    await served.close();
  }
}
