import { AbiCoder, id as keccakOfText, toQuantity, Wallet, ZeroAddress } from "ethers";
import { z } from "zod";
import { recordFileIn } from "../../plugin/btp/records";
import { grouped } from "../../plugin/words";
import { type Anvil, developmentKey, startAnvil } from "../../test/support/anvil";
import { startPostgres } from "../../test/support/postgres";
import { linkedProject, type Project } from "../../test/support/project";
import { CCIPSourceRouter__factory, SinkReceiver__factory } from "../../typechain-types";
import type { Figure } from "./figure";
import { deploySinks } from "./sinks";

type Nodes = readonly [Anvil, Anvil];

/** Deploys, and gives the source's call for each message and a way to count those that have arrived. */
type Workload = (
  project: Project,
  nodes: Nodes,
) => Promise<{ call: (i: number) => object; arrived: () => Promise<number> }>;

const SIZES = process.env.BENCH_SIZES?.split(",").map(Number) ?? [1000, 10_000, 100_000];
const IN_A_BLOCK = 250;
const MAX_MEGABYTES = 300;

/** Loaded into the relay's process. */
const REPORTER = `process.on("exit", () => require("fs").writeFileSync("usage.json", JSON.stringify(process.resourceUsage())));`;

const WORKLOADS: Record<string, Workload> = {
  async btp(project, nodes) {
    const sinks = await deploySinks(nodes);
    for (const { chain, record } of sinks.deployments)
      recordFileIn(`${project.root}/deployments`).write(chain.name, record);
    return sinks;
  },

  async ccip(project, nodes) {
    const [from, to] = nodes.map(({ chainId }) => `chain${chainId}`) as [string, string];
    const { source, dest } = await project.json<Record<"source" | "dest", { router: string; selector: string }>>(
      ...["ccip:deploy", "--source", from, "--dest", to],
    );
    const sink = await new SinkReceiver__factory(new Wallet(developmentKey(1), nodes[1].provider)).deploy(dest.router);
    const router = CCIPSourceRouter__factory.connect(source.router, nodes[0].provider);
    const receiver = AbiCoder.defaultAbiCoder().encode(["address"], [sink.target]);
    const request = {
      receiver,
      data: keccakOfText("message"),
      tokenAmounts: [],
      feeToken: ZeroAddress,
      extraArgs: "0x",
    };
    const value = toQuantity(await router.getFee(dest.selector, request));
    const call = {
      to: source.router,
      value,
      data: router.interface.encodeFunctionData("ccipSend", [dest.selector, request]),
    };
    return { call: () => call, arrived: async () => Number(await sink.count()) };
  },
};

/** The relay tasks as processes, on a backlog of each size, with each kind of store. */
export async function measureGrowth(): Promise<Figure[]> {
  const figures: Figure[] = [];
  const postgres = await startPostgres();
  try {
    for (const [protocol, workload] of Object.entries(WORKLOADS)) {
      for (const size of SIZES) figures.push(...(await measure(protocol, workload, size, await postgres.create())));
    }
  } finally {
    await postgres.stop();
  }
  return figures;
}

async function measure(protocol: string, workload: Workload, size: number, databaseUrl: string): Promise<Figure[]> {
  const flags = ["--gas-limit", "60000000", "--prune-history", "64"];
  const nodes = await Promise.all([startAnvil(31401, ...flags), startAnvil(31402, ...flags)]);
  const project = linkedProject();
  try {
    const networks = nodes.map(
      ({ url, chainId }) => [`chain${chainId}`, { url, accounts: [developmentKey(0)] }] as const,
    );
    project.configure({ networks: Object.fromEntries(networks) });
    const { call, arrived } = await workload(project, nodes);
    await mineAll(nodes[0], size, call);

    const figures: Figure[] = [];
    const env = {
      ...project.env,
      PRIVATE_KEY: developmentKey(0),
      NODE_OPTIONS: `--require ${project.write("reporter.js", REPORTER)}`,
    };
    for (const [store, url] of [
      ["SQLite", ""],
      ["PostgreSQL", databaseUrl],
    ] as const) {
      const snapshot: unknown = await nodes[1].provider.send("evm_snapshot", []);
      project.env = { ...env, CROSSCHAIN_DATABASE_URL: url };
      const started = performance.now();
      await project.hardhat(`${protocol}:relay`, "--once");
      const milliseconds = performance.now() - started;
      if ((await arrived()) !== size) throw new Error(`${await arrived()} of ${size} messages have arrived.`);
      const { maxRSS } = z.object({ maxRSS: z.number() }).parse(JSON.parse(project.read("usage.json").toString()));
      figures.push(
        { work: `${protocol}:relay, ${store}, ${grouped(size)} queued: each`, value: milliseconds / size, unit: "ms" },
        { work: "the same, peak memory", value: (maxRSS * 1024) / 1e6, unit: "MB", target: MAX_MEGABYTES },
      );
      console.error(`${protocol}, ${store}, ${size}: ${Math.round(milliseconds)} ms, ${maxRSS} KiB`);
      await nodes[1].provider.send("evm_revert", [snapshot]);
      await project.exec("rm", "-rf", ".crosschain");
    }
    return figures;
  } finally {
    project.remove();
    await Promise.all(nodes.map((node) => node.stop()));
  }
}

/** A transaction for each message, from an account that the node signs for. */
async function mineAll({ url, provider }: Anvil, size: number, call: (i: number) => object): Promise<void> {
  const { address: from } = new Wallet(developmentKey(9));
  await provider.send("evm_setAutomine", [false]);
  for (let first = 0; first < size; first += IN_A_BLOCK) {
    const requests = Array.from({ length: Math.min(IN_A_BLOCK, size - first) }, (_, i) => ({
      ...{ jsonrpc: "2.0", id: i, method: "eth_sendTransaction" },
      params: [
        {
          ...call(first + i),
          from,
          nonce: toQuantity(first + i),
          gas: toQuantity(200_000),
          gasPrice: toQuantity(10n ** 10n),
        },
      ],
    }));
    const headers = { "content-type": "application/json" };
    await (await fetch(url, { method: "POST", headers, body: JSON.stringify(requests) })).arrayBuffer();
    await provider.send("evm_mine", []);
  }
  await provider.send("evm_setAutomine", [true]);
}
