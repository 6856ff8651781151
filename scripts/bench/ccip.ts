import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { AbiCoder, getAddress, id as keccakOfText, ZeroAddress } from "ethers";
import { routerAbi, sourceBridgeAbi, wethAbi } from "../../plugin/ccip/contracts";
import { deployCcip, type DeployedRoute } from "../../plugin/ccip/deploy";
import { CcipJournal } from "../../plugin/ccip/journal";
import { CcipLane } from "../../plugin/ccip/lane";
import { Neighbours } from "../../plugin/ccip/neighbours";
import { fund } from "../../plugin/ccip/transfers";
import type { CallData } from "../../plugin/chains/evm/evm-chain";
import { EvmAccount, EvmChain, openStore, Relay } from "../../plugin/relay";
import { Transactor } from "../../plugin/relay/sending/transactor";
import { type Anvil, developmentKey, startAnvil } from "../../test/support/anvil";
import { SinkReceiver__factory } from "../../typechain-types";
import { type Figure, medians } from "./figure";
import { rpcCallsDuring } from "./rpc-calls";

interface Bench {
  readonly route: DeployedRoute;
  readonly nodes: readonly [Anvil, Anvil];
  readonly from: Transactor;
  readonly to: Transactor;
}

/** Gives the source call for each message, and a way to count those that have arrived. */
type Workload = (
  bench: Bench,
  size: number,
) => Promise<{ call: (i: number) => CallData; arrived: () => Promise<bigint> }>;

const quietly = (): undefined => undefined;

export async function measureCcip(): Promise<Figure[]> {
  const backlog = await medians(() => drainOnce(messages, 1000));
  const timed = await medians(() => drainOnce(messages, 200, 1));
  return [
    { work: "CCIP: a backlog of 1,000 messages", value: backlog.seconds, unit: "s" },
    { work: "the same, each message", value: backlog.calls, unit: "RPC calls", target: 0.2 },
    { work: "200 messages with 1 s blocks", value: timed.blocks, unit: "blocks", target: 10 },
    { work: "the same", value: timed.seconds, unit: "s" },
    ...(await measureCcipGas()),
  ];
}

export async function measureCcipGas(): Promise<Figure[]> {
  const [backlog, bridged] = [await drainOnce(messages, 1000), await drainOnce(transfers, 200)];
  return [
    { work: "a backlog of 1,000 messages, each", value: backlog.gas, unit: "gas", target: 60_000 },
    { work: "200 WETH transfers to new holders, each", value: bridged.gas, unit: "gas" },
  ];
}

/** 32 bytes each, with empty `extraArgs`, and so in order. */
const messages: Workload = async ({ route: { source, dest }, nodes, to }) => {
  const { data } = await new SinkReceiver__factory().getDeployTransaction(dest.at.router);
  const sink = getAddress((await to.send({ data })).contractAddress ?? "");
  const receiver = AbiCoder.defaultAbiCoder().encode(["address"], [sink]);
  const request = (i: number): Parameters<typeof source.router.getFee>[1] => ({
    ...{ receiver, data: keccakOfText(`message ${i}`), tokenAmounts: [], feeToken: ZeroAddress, extraArgs: "0x" },
  });
  const value = await source.router.getFee(dest.selector, request(0));
  return {
    call: (i) => ({
      to: source.at.router,
      value,
      data: routerAbi.encodeFunctionData("ccipSend", [dest.selector, request(i) as never]),
    }),
    arrived: () => SinkReceiver__factory.connect(sink, nodes[1].provider).count(),
  };
};

/** Of one wei each. */
const transfers: Workload = async ({ route: { source, dest }, from, to }, size) => {
  const total = BigInt(size);
  await fund(dest, to, { amount: 2n * total, wrapped: 2n * total });
  await from.send({ to: source.at.weth, value: total, data: wethAbi.encodeFunctionData("deposit") });
  await from.send({ to: source.at.weth, data: wethAbi.encodeFunctionData("approve", [source.at.bridge, total]) });
  const holder = (i: number): string => keccakOfText(`holder ${i}`).slice(0, 42);
  const value = await source.bridge.getFee(dest.selector, holder(0), 1, ZeroAddress);
  return {
    call: (i) => ({
      to: source.at.bridge,
      value,
      data: sourceBridgeAbi.encodeFunctionData("sendCrossChain", [dest.selector, holder(i), 1]),
    }),
    arrived: async () => 2n * total - (await dest.bridge.inventory()),
  };
};

/** One message a source block, all mined beforehand. Timed from opening the store until nothing is due. */
async function drainOnce(
  workload: Workload,
  size: number,
  blockSeconds?: number,
): Promise<Record<"seconds" | "gas" | "blocks" | "calls", number>> {
  const nodes = await Promise.all([startAnvil(31401), startAnvil(31402)]);
  const folder = mkdtempSync(join(tmpdir(), "crosschain-bench-"));
  try {
    const accountOn = async ({ url, chainId }: Anvil): Promise<EvmAccount> =>
      new EvmAccount(await EvmChain.connect({ name: `chain ${chainId}`, endpoints: [url] }), developmentKey(0));
    const [sender, relayer] = await Promise.all([accountOn(nodes[0]), accountOn(nodes[1])]);
    const lane = [
      { owner: sender, relayers: [] },
      { owner: relayer, relayers: [relayer.address] },
    ] as const;
    const [route] = await deployCcip({ lanes: [lane], records: new Map(), save: quietly, log: quietly });
    if (!route) throw new Error("A lane has a route.");
    const bench = { route, nodes, from: await Transactor.open(sender), to: await Transactor.open(relayer) };
    const { call, arrived } = await workload(bench, size);
    for (let i = 0; i < size; i++) await bench.from.send(call(i));
    if (blockSeconds) for (const { provider } of nodes) await provider.send("evm_setIntervalMining", [blockSeconds]);

    const [started, firstBlock] = [performance.now(), (await relayer.chain.head()).number];
    const store = await openStore(join(folder, "relay.db"));
    const journal = new CcipJournal({ log: quietly, warn: console.warn, progress: quietly });
    const calls = await rpcCallsDuring(async () => {
      const neighbours = new Neighbours(route.source, []);
      const lanes = [await CcipLane.open({ route, relayer, neighbours, startBlock: route.firstBlock })];
      await (await Relay.open({ lanes, store, onEvent: journal.hear })).drain();
    });
    const seconds = (performance.now() - started) / 1000;
    const blocks = (await relayer.chain.head()).number - firstBlock;
    await store.close();

    const counted = await arrived();
    if (counted !== BigInt(size)) throw new Error(`${counted} of ${size} messages have arrived.`);
    return { seconds, blocks, calls: calls / size, gas: Number(journal.totals.gasUsed) / size };
  } finally {
    await Promise.all(nodes.map((node) => node.stop()));
    rmSync(folder, { recursive: true });
  }
}
