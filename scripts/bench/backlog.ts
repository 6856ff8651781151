import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { getAddress, id as keccakOfText } from "ethers";
import { deployBtp } from "../../plugin/btp/deploy";
import { Journal } from "../../plugin/btp/journal";
import { lanesBetween } from "../../plugin/btp/links";
import { bmcAbi, type Site } from "../../plugin/btp/site";
import { EvmAccount, EvmChain, openStore, Relay } from "../../plugin/relay";
import { Transactor } from "../../plugin/relay/sending/transactor";
import { developmentKey, startAnvil } from "../../test/support/anvil";
import { SinkService__factory } from "../../typechain-types";
import { type Figure, medians } from "./figure";

const MESSAGES = 1000;
const quietly = (): undefined => undefined;

export async function measureBacklog(): Promise<Figure[]> {
  const { seconds, gas } = await medians(drainOnce);
  return [
    { work: "a backlog of 1,000 messages, two anvil nodes", value: seconds, unit: "s" },
    { work: "the same, each message", value: gas, unit: "gas", target: 40_000 },
  ];
}

/** One 32-byte message a source block, all mined beforehand. Timed from opening the store until nothing is due. */
async function drainOnce(): Promise<{ seconds: number; gas: number }> {
  const nodes = await Promise.all([startAnvil(31401), startAnvil(31402)]);
  const folder = mkdtempSync(join(tmpdir(), "crosschain-bench-"));
  try {
    const key = developmentKey(0);
    const owners = await Promise.all(
      nodes.map(
        async ({ url, chainId }) =>
          new EvmAccount(await EvmChain.connect({ name: `chain ${chainId}`, endpoints: [url] }), key),
      ),
    );
    const targets = owners.map((owner) => ({ owner, relays: [owner.address] }));
    const sites = await deployBtp({ targets, records: new Map(), save: quietly, log: quietly });
    const [source, destination] = await Promise.all(sites.map((site) => addSink(site as Site, key)));
    if (!source || !destination) throw new Error("There are two chains.");

    const abi = SinkService__factory.createInterface();
    for (let i = 0; i < MESSAGES; i++) {
      const data = abi.encodeFunctionData("send", [destination.site.network, keccakOfText(`message ${i}`)]);
      await source.transactor.send({ to: source.sink, data });
    }

    const started = performance.now();
    const store = await openStore(join(folder, "relay.db"));
    const journal = new Journal({ log: quietly, warn: console.warn, progress: quietly });
    const lanes = await lanesBetween(
      [source, destination].map(({ site, transactor }) => ({ ...site, relay: transactor.account })),
    );
    await (await Relay.open({ lanes, store, onEvent: journal.hear })).drain();
    const seconds = (performance.now() - started) / 1000;
    await store.close();

    const counted = await SinkService__factory.connect(destination.sink, nodes[1].provider).count();
    if (counted !== BigInt(MESSAGES)) throw new Error(`The receiver counted ${counted} messages.`);
    return { seconds, gas: Number(journal.totals.gasUsed) / MESSAGES };
  } finally {
    await Promise.all(nodes.map((node) => node.stop()));
    rmSync(folder, { recursive: true });
  }
}

async function addSink(site: Site, key: string): Promise<{ site: Site; sink: string; transactor: Transactor }> {
  const transactor = await Transactor.open(new EvmAccount(site.chain, key));
  const { data } = await new SinkService__factory().getDeployTransaction(site.record.bmc);
  const sink = getAddress((await transactor.send({ data })).contractAddress ?? "");
  await transactor.send({ to: site.record.bmc, data: bmcAbi.encodeFunctionData("addService", ["noop", sink]) });
  return { site, sink, transactor };
}
