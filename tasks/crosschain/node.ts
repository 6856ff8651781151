import { once } from "node:events";
import { freshnessSettingsIn } from "../../plugin/config/config";
import { cannotListen, type Served } from "../../plugin/host";
import { serveRoutes } from "../../plugin/status/http";
import { journalsOf, RelayObserver } from "../../plugin/status/observer";
import { startDevnet } from "../../plugin/testing/devnet";
import { tracedChainsOf } from "../../plugin/testing/devnet-tracing";
import { DEVNET_PROTOCOLS } from "../../plugin/testing/protocols";
import { serveDevnet } from "../../plugin/testing/served-devnet";
import { scopeOf } from "../../plugin/tracing/protocol";
import type { TaskContext } from "../cli/task";

export async function run({ host, args, terminal }: TaskContext): Promise<void> {
  const names = args.list("chains");
  const port = args.integer("port", 0, 65_536 - (names?.length ?? 2)) ?? 8545;
  const statusPort = args.integer("statusPort", 0, 65_535);
  const freshness = freshnessSettingsIn(host);
  const signal = terminal.stopSignal();

  const settings = { pollIntervalMs: 100 };
  const devnet = await startDevnet(host, {
    chains: names,
    hub: args.text("hub"),
    bts: true,
    settings,
  });
  const { relay, store } = await devnet.relay.forGood();
  const lanes = relay.conditions().map(({ lane }) => lane);
  const isRelaying = !args.flag("noRelay");
  const scope = scopeOf(await tracedChainsOf(devnet), DEVNET_PROTOCOLS);
  const observer = await RelayObserver.open({
    store,
    relay: () => (isRelaying ? relay : undefined),
    status: { lanes, scope, settings: freshness, indexesAll: true },
    listeners: [journalsOf(DEVNET_PROTOCOLS, terminal)],
  });
  devnet.relay.listener = observer.hear;

  const served = await serveDevnet(host, devnet, { port, isRelaying });
  let page: Served | undefined;
  try {
    const listen = (at: number): Promise<Served> => serveRoutes({ host: "127.0.0.1", port: at }, observer.routes);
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
    if (isRelaying) await observer.run(relay, signal);
    else if (!signal.aborted) await once(signal, "abort");
  } finally {
    observer.close();
    await page?.close();
    await served.close();
  }
}
