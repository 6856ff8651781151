import { once } from "node:events";
import { Journal } from "../../plugin/btp/journal";
import { CcipJournal } from "../../plugin/ccip/journal";
import { parseConfig } from "../../plugin/config/config";
import { startDevnet } from "../../plugin/testing/devnet";
import { serveDevnet } from "../../plugin/testing/served-devnet";
import type { TaskContext } from "../task";

export async function run({ host, args, terminal }: TaskContext): Promise<void> {
  const names = args.list("chains");
  const port = args.integer("port", 0, 65_536 - (names?.length ?? 2)) ?? 8545;
  parseConfig(host.config, host.networkNames);
  const signal = terminal.stopSignal();

  const settings = { pollIntervalMs: 100 };
  const [btp, ccip] = [new Journal(terminal), new CcipJournal(terminal)];
  const devnet = await startDevnet(host, {
    chains: names,
    hub: args.text("hub"),
    bts: true,
    settings,
    onEvent: (event) => (event.lane.labels?.protocol === "ccip" ? ccip : btp).hear(event),
  });
  const isRelaying = !args.flag("noRelay");
  const served = await serveDevnet(host, devnet, { port, isRelaying });
  try {
    const [first, second] = served.chains.map(({ name }) => name);
    terminal.result(
      { chains: served.chains },
      [
        "A devnet is running, with the accounts of the hardhat network funded on every chain:",
        ...served.chains.map(
          ({ name, url, chainId, btpAddress }) => `  ${name}  ${url}  chain id ${chainId}  ${btpAddress}`,
        ),
        `Try \`npx hardhat btp:send --from ${first} --to ${second} --text hello\` in another terminal. Ctrl-C stops it.`,
      ].join("\n"),
    );
    if (isRelaying) await devnet.relay.run(signal);
    else if (!signal.aborted) await once(signal, "abort");
  } finally {
    await served.close();
  }
}
