/** A process of its own: starts two nodes, deploys, sends one message, relays it, and prints how long it has run. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { openStore, Relay } from "../../plugin/relay";
import { startAnvil } from "../../test/support/anvil";
import { deploySinks } from "./sinks";

async function main(): Promise<void> {
  const nodes = await Promise.all([startAnvil(31401), startAnvil(31402)]);
  const folder = mkdtempSync(join(tmpdir(), "crosschain-bench-"));
  try {
    const sinks = await deploySinks(nodes);
    await sinks.sender.send(sinks.call(0));
    const store = await openStore(join(folder, "relay.db"));
    const relay = await Relay.open({ lanes: await sinks.lanes(), store });
    while ((await sinks.arrived()) === 0) {
      const [problem] = (await relay.step()).problems;
      if (problem) throw problem.error;
    }
    console.log(performance.now() / 1000);
    await store.close();
  } finally {
    await Promise.all(nodes.map((node) => node.stop()));
    rmSync(folder, { recursive: true });
  }
}

void main();
