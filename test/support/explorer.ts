/** The freshness API over a devnet's chain, with a clock that moves as the chain's does, and stand-ins for other servers. */
import { once } from "node:events";
import { createServer } from "node:http";
import { toQuantity } from "ethers";
import hre from "hardhat";
import { freshnessSettingsOf } from "../../plugin/config/freshness-settings";
import { EvmChain } from "../../plugin/relay";
import { bridgeStatus, freshnessReport, stats } from "../../plugin/status";
import { RemoteRelay } from "../../plugin/status/board/remote-relay";
import { BlockIndex } from "../../plugin/status/freshness/block-index";
import { Sampler } from "../../plugin/status/freshness/sampler";
import { Upstream } from "../../plugin/status/upstream";
import { until } from "./project";

/** 2040-04-10T12:00:00Z, which is after any devnet's start. */
export const NOON = 2_217_672_000;

/** `answer(path, request)` gives `{ body, status, headers }`, or nothing to leave the request hanging. */
export async function startSite(answer) {
  const server = createServer(async (request, response) => {
    const reply = await answer(request.url.split("?")[0], request);
    if (reply)
      response
        .writeHead(reply.status ?? 200, reply.headers)
        .end(typeof reply.body === "string" ? reply.body : JSON.stringify(reply.body));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}/`,
    stop: () => new Promise((done) => (server.close(done), server.closeAllConnections())),
  };
}

/** With the keys and types of Blockscout 11. */
export const BLOCKSCOUT_STATS = {
  total_blocks: "3873353",
  total_transactions: "52391",
  total_addresses: "10294",
  total_gas_used: "0",
  transactions_today: "18",
  gas_used_today: "378000",
  average_block_time: 2000,
  gas_prices: { slow: 0.02, average: 0.03, fast: 0.05 },
  gas_price_updated_at: "2026-04-10T21:42:15.000000Z",
  network_utilization_percentage: 0,
  coin_price: null,
  market_cap: "0",
};

/** Answers as Blockscout does, from a chain. `lag` has the last block whose header, or whose transactions, it has. */
export function blockscoutOf(provider, lag = {}) {
  const timeOf = ({ timestamp }) => new Date(timestamp * 1000).toISOString().replace("Z", "000Z");
  const latest = async (upTo, limit, isWanted) => {
    const found = [];
    for (let n = Math.min(upTo ?? Infinity, await provider.getBlockNumber()); n >= 0 && found.length < limit; n--)
      found.push(...[await provider.getBlock(n)].filter(isWanted));
    return found;
  };
  return async (path, { headers }) => {
    if (path === "/api/v2/stats") {
      const price = { price: 0.03, time: 2000, wei: "30000000" };
      const oracle = headers["updated-gas-oracle"] && { gas_prices: { slow: price, average: price, fast: price } };
      return { body: { ...BLOCKSCOUT_STATS, ...oracle } };
    }
    if (path === "/api/v2/main-page/blocks") {
      const row = (it) => ({
        height: it.number,
        timestamp: timeOf(it),
        transactions_count: it.number > lag.transactions ? 0 : it.length,
      });
      return { body: (await latest(lag.blocks, 4, () => true)).map(row) };
    }
    if (path !== "/api/v2/main-page/transactions") return { status: 404, body: { message: "Not found" } };
    const row = (it) => ({ hash: it.transactions.at(-1), timestamp: timeOf(it), block_number: it.number });
    return { body: (await latest(lag.transactions ?? lag.blocks, 1, (it) => it.length > 0)).map(row) };
  };
}

/** `explorer:serve` on a free port. */
export async function startExplorer(project, ...args) {
  const running = project.start("explorer:serve", "--port", "0", "--json", ...args);
  await until("the explorer", () => {
    if (running.child.exitCode !== null) throw new Error(`The explorer has ended: ${running.output.stderr}`);
    return running.output.stdout.endsWith("}\n");
  });
  return { url: JSON.parse(running.output.stdout).url, stop: () => (running.child.kill("SIGINT"), running.exit) };
}

const bareDevnet = () => hre.crosschain.devnet({ ccip: false });

/** Its chain has just had an empty block at noon. */
export async function explorerRig() {
  const { alpha } = await hre.crosschain.loadFixture(bareDevnet);
  const { provider } = alpha;
  const closed = new AbortController();
  const closing = [];
  const rig = {
    provider,
    /** In seconds. */
    now: NOON,
    /** The methods of all requests to the node. */
    calls: [],
    /** May throw, or answer in the node's place. */
    interfere: undefined,

    /** Empty blocks, two seconds apart. */
    async mine(count = 1) {
      for (let i = 0; i < count; i++) await provider.send("evm_mine", [toQuantity((rig.now += 2))]);
    },
    /** A block with one payment, two seconds on. */
    async pay(to = `0x${"77".repeat(20)}`) {
      await provider.send("evm_setNextBlockTimestamp", [toQuantity((rig.now += 2))]);
      return (await alpha.signers[0].sendTransaction({ to, value: 1 })).wait();
    },
    async site(answer) {
      const site = await startSite(answer);
      closing.push(site.stop);
      return site;
    },

    /** Its `look()` reads every upstream until the index has caught up, and gives replies that the schemas have passed. */
    explorer({ blockscout, relays = [], path, span = { from: 0 }, ...given } = {}) {
      const settings = freshnessSettingsOf({ headStaleSeconds: 60, ...given });
      const clock = { now: () => rig.now * 1000, sleep: async () => undefined, random: () => 0 };
      const upstream = (label, { url }) => new Upstream(label, url, settings.upstreamTimeoutMs, closed.signal);
      const request = async ({ method, params }) => {
        rig.calls.push(method);
        return (await rig.interfere?.(method, params)) ?? provider.send(method, params);
      };
      const own = blockscout ? undefined : BlockIndex.open(path);
      const sampler = new Sampler({
        connect: () => EvmChain.connect({ name: "alpha", endpoints: [{ request }], clock }),
        index: own ? { own, span } : { blockscout: upstream("Blockscout", blockscout) },
        relays: relays.map((it, i) => new RemoteRelay(`relay ${i + 1}`, upstream("The relay", it), clock)),
        ...{ settings, clock },
      });
      const replies = () => {
        const all = JSON.parse(JSON.stringify(sampler.replies()));
        freshnessReport.parse(all.freshness);
        const [first, oracle] = [stats.parse(all.stats), stats.parse(all.oracleStats)];
        return { stats: first, oracle, bridge: bridgeStatus.parse(all.bridgeStatus).data };
      };
      const look = async () => {
        while (await sampler.sample());
        return replies();
      };
      return { sampler, replies, look, close: () => own.close() };
    },
    async close() {
      closed.abort();
      await Promise.all(closing.map((stop) => stop()));
    },
  };
  await provider.send("evm_mine", [toQuantity(NOON)]);
  return rig;
}
