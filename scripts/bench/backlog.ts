import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Journal } from "../../plugin/btp/journal";
import { openStore, Relay } from "../../plugin/relay";
import { startAnvil } from "../../test/support/anvil";
import { type Figure, medians } from "./figure";
import { rpcCallsDuring } from "./rpc-calls";
import { deploySinks } from "./sinks";

const MESSAGES = 1000;
const quietly = (): undefined => undefined;

export async function measureBacklog(): Promise<Figure[]> {
  const { seconds, gas, calls } = await medians(drainOnce);
  return [
    { work: "a backlog of 1,000 messages, two anvil nodes", value: seconds, unit: "s" },
    { work: "the same, each message", value: gas, unit: "gas", target: 40_000 },
    { work: "the same, each message", value: calls, unit: "RPC calls", target: 0.2 },
  ];
}

export async function measureBacklogGas(): Promise<Figure[]> {
  const { gas } = await drainOnce();
  return [{ work: "a backlog of 1,000 messages, each", value: gas, unit: "gas", target: 40_000 }];
}

/** One 32-byte message a source block, all mined beforehand. Timed from opening the store until nothing is due. */
async function drainOnce(): Promise<Record<"seconds" | "gas" | "calls", number>> {
  const nodes = await Promise.all([startAnvil(31401), startAnvil(31402)]);
  const folder = mkdtempSync(join(tmpdir(), "crosschain-bench-"));
  try {
    const sinks = await deploySinks(nodes);
    for (let i = 0; i < MESSAGES; i++) await sinks.sender.send(sinks.call(i));

    const started = performance.now();
    const store = await openStore(join(folder, "relay.db"));
    const journal = new Journal({ log: quietly, warn: console.warn, progress: quietly });
    const calls = await rpcCallsDuring(async () =>
      (await Relay.open({ lanes: await sinks.lanes(), store, onEvent: journal.hear })).drain(),
    );
    const seconds = (performance.now() - started) / 1000;
    const result = { seconds, gas: Number(journal.totals.gasUsed) / MESSAGES, calls: calls / MESSAGES };
    await store.close();

    const counted = await sinks.arrived();
    if (counted !== MESSAGES) throw new Error(`The receiver counted ${counted} messages.`);
    return result;
  } finally {
    await Promise.all(nodes.map((node) => node.stop()));
    rmSync(folder, { recursive: true });
  }
}
