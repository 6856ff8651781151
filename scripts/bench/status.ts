import { setTimeout as sleep } from "node:timers/promises";
import { JsonRpcProvider, toQuantity, Wallet } from "ethers";
import type { ChainRecord } from "../../plugin/btp/records";
import type { Stats } from "../../plugin/status";
import { developmentKey } from "../../test/support/anvil";
import { linkedProject, type Project, until } from "../../test/support/project";
import { BMC__factory, EchoService__factory } from "../../typechain-types";
import { type Figure, medians } from "./figure";
import { load } from "./load";

const RATE = 2000;
const SECONDS = 5;
const MESSAGE_PAUSE_MS = 100;

/** The chains, the relay and the explorer are processes of their own. The chains are Hardhat's, which mine many blocks quickly. */
export async function measureStatus(): Promise<Figure[]> {
  const project = linkedProject();
  try {
    const { output } = project.start("crosschain:node", "--port", "0", "--no-relay", "--json");
    await until("the chains", () => output.stdout.endsWith("}\n"));
    const [a, b] = (JSON.parse(output.stdout) as { chains: [{ url: string }, { url: string }] }).chains;
    const [source, destination] = [providerOf(a.url), providerOf(b.url)];
    project.configure({ networks: { a: { url: a.url }, b: { url: b.url } } });
    const { chains } = await project.json<{ chains: Record<"a" | "b", ChainRecord> }>(
      "btp:deploy",
      "--chains",
      "a,b",
      "--no-bts",
    );
    const echo = EchoService__factory.connect(chains.a.echo ?? "", new Wallet(developmentKey(5), source));
    const delivered = async (): Promise<bigint> =>
      (await BMC__factory.connect(chains.b.bmc, destination).getStatus(chains.a.btpAddress)).rxSeq;
    const relay = await serving(project, "btp:relay");

    let nonce = 0;
    const underLoad = async (url: string): Promise<Record<"median" | "p99" | "deliveries", number>> => {
      const before = await delivered();
      let isOver = false;
      const loading = load(url, RATE, SECONDS).finally(() => (isOver = true));
      for (; !isOver; await sleep(MESSAGE_PAUSE_MS))
        await echo.send(chains.b.btpAddress.split("/")[2] ?? "", "0xc0ffee", {
          nonce: nonce++,
          gasLimit: 200_000,
          gasPrice: 10n ** 10n,
        });
      return { ...(await loading), deliveries: Number((await delivered()) - before) / SECONDS };
    };
    const figuresOf = async (server: string, url: string): Promise<Figure[]> => {
      const { median, p99, deliveries } = await medians(() => underLoad(url));
      return [
        { work: `stats from ${server}: median`, value: median, unit: "ms" },
        { work: "  99th percentile", value: p99, unit: "ms", target: 50 },
        { work: "  messages delivered meanwhile", value: deliveries, unit: "a second" },
      ];
    };

    const figures = await figuresOf("the relay itself", relay.url);
    for (const blocks of [20_000, 200_000]) {
      await source.send("hardhat_mine", [toQuantity(blocks - (await source.getBlockNumber())), "0x1"]);
      project.env.CCIP_RELAY_HEALTH_URL = new URL("/healthz", relay.url).href;
      const explorer = await serving(project, "explorer:serve", "--chain", "a", "--port", "0");
      const isIndexed = async (): Promise<boolean> =>
        Number(((await (await fetch(explorer.url)).json()) as Stats).total_blocks) > blocks;
      await until("the index", isIndexed, 600_000);
      figures.push(...(await figuresOf(`explorer:serve, ${blocks} blocks`, explorer.url)));
      await explorer.stop();
    }
    return figures;
  } finally {
    project.remove();
  }
}

function providerOf(url: string): JsonRpcProvider {
  return new JsonRpcProvider(url, undefined, { staticNetwork: true, cacheTimeout: -1, batchMaxCount: 1 });
}

async function serving(project: Project, ...args: string[]): Promise<{ url: string; stop: () => Promise<unknown> }> {
  const { child, output, exit } = project.start(...args);
  const root = await until("a server", () => /is at (http:[^,\s]+\/),/.exec(output.stdout)?.[1]);
  return { url: `${root}api/v2/stats`, stop: () => (child.kill("SIGINT"), exit) };
}
