import Ajv from "ajv/dist/2020";
import { expect } from "chai";
import { Wallet } from "ethers";
import { startAnvil } from "../support/anvil";
import { KEY, laneOf, startRelay } from "../support/ccip-project";
import { expectRefusal } from "../support/consumer";
import { BLOCKSCOUT_STATS, blockscoutOf, startExplorer, startSite } from "../support/explorer";
import { linkedProject, until } from "../support/project";
import { deadUrl, startProxy } from "../support/server";

const BRIDGE = "/explorer-api/v1/track1/bridge/status";
const get = async (url, path) => (await fetch(new URL(path, url))).json();

describe("explorer:serve and a relay's metrics, on two anvil nodes", () => {
  let project, nodes, proxy, networks, lane, relay, relayUrl, interfere;
  let calls = 0;
  const configure = (freshness = { sampleMs: 100 }) => project.configure({ networks, crosschain: { freshness } });

  before(async () => {
    nodes = await Promise.all([138, 56].map((chainId) => startAnvil(chainId)));
    proxy = await startProxy(nodes[0].url, (call, forward) => (calls++, interfere?.(call) ?? forward()));
    project = linkedProject();
    const [home, bsc] = nodes.map(({ url }) => ({ url, accounts: [KEY] }));
    networks = { home, bsc, watched: { url: `${proxy.url}/v3/SECRETtoken` } };
    configure();
    project.write(".env", `PRIVATE_KEY=${KEY}\nSOURCE_POLL_INTERVAL_MS=50`);
    lane = await laneOf(await project.json("ccip:deploy", "--source", "home", "--dest", "bsc"), ...nodes);
    await project.hardhat("ccip:fund", "--amount", "10", "--wrap");
    relay = await startRelay(project, "ccip:relay");
    relayUrl = /Health is at (\S+)/.exec(relay.output.stdout)[1];
  });
  afterEach(() => {
    configure();
    interfere = undefined;
    project.write(".env.local", "");
  });
  after(async () => {
    project.remove();
    await Promise.all([proxy, ...nodes].map((it) => it.stop()));
  });

  it("a relay counts its deliveries, their gas and their time for Prometheus", async () => {
    const ids = [];
    for (const coins of ["1", "2"]) {
      ids.push(await lane.transfer(Wallet.createRandom().address, coins));
      await lane.paid(ids.at(-1));
    }
    await relay.reaches("the last delivery", ({ lastDelivery }) => lastDelivery?.id === ids[1]);
    const labels = '{lane="home -> bsc",protocol="ccip"}';
    const balance = Number(await nodes[1].provider.getBalance(new Wallet(KEY).address)) / 1e18;
    const text = await until("the balance", async () => {
      const body = await (await fetch(new URL("/metrics", relayUrl))).text();
      return body.includes(`crosschain_relayer_balance_coins${labels} ${balance}\n`) && body;
    });
    const payouts = await lane.dest.weth.queryFilter(lane.dest.weth.filters.Transfer(lane.dest.bridge));
    const receipts = await Promise.all(payouts.map((it) => it.getTransactionReceipt()));
    expect(text.split("\n")).to.include.members([
      `crosschain_deliveries_total${labels} 2`,
      `crosschain_delivery_seconds_count${labels} 2`,
      `crosschain_gas_used_total${labels} ${receipts.reduce((sum, { gasUsed }) => sum + gasUsed, 0n)}`,
      `crosschain_queue_depth${labels} 0`,
      'crosschain_failures_total{lane="home -> bsc",protocol="ccip",kind="message"} 0',
      'crosschain_rpc_errors_total{chain="home",kind="unreachable"} 0',
    ]);
  });

  it("both serve replies that hold to their OpenAPI document", async () => {
    project.write(".env.local", `CCIP_RELAY_HEALTH_URL=${relayUrl}`);
    const explorer = await startExplorer(project, "--chain", "watched");
    for (const url of [explorer.url, relayUrl]) {
      const document = await get(url, "/openapi.json");
      const ajv = new Ajv({ strict: false, validateFormats: false }).addSchema(document, "api");
      expect(Object.keys(document.paths)).to.have.length(3);
      for (const [path, { get: operation }] of Object.entries(document.paths)) {
        const isValid = ajv.getSchema(`api${operation.responses[200].content["application/json"].schema.$ref}`);
        expect([isValid({}), isValid(await get(url, path)), isValid.errors]).to.deep.equal([false, true, null]);
      }
      expect((await get(url, "/api/v2/stats")).latest_block).to.equal(await nodes[0].provider.getBlockNumber());
      await until("the relay's report", async () => (await get(url, BRIDGE)).data.relays[0].status === "operational");
    }
    expect((await explorer.stop()).code).to.equal(0);
  });

  it("it finds and traces a message through its relays, and names one that is away", async () => {
    project.write(".env.local", `CCIP_RELAY_HEALTH_URLS="bsc=${relayUrl}, avax=${await deadUrl()}/healthz?key=SECRET"`);
    const explorer = await startExplorer(project, "--chain", "watched");
    const id = await lane.transfer(Wallet.createRandom().address, "1");
    await lane.paid(id);
    const { data } = await until("both relays", () =>
      get(explorer.url, BRIDGE).then((it) => it.data.relays[0].updated_at && it),
    );
    expect(data.relays.map(({ name, status }) => `${name} ${status}`)).to.deep.equal([
      "bsc operational",
      "avax unavailable",
    ]);
    expect(data.subsystems.rpc_head.status).to.equal("operational");
    const {
      messages: [message],
      unanswered,
    } = await get(explorer.url, `/api/messages?q=${id.toUpperCase()}`);
    expect(unanswered).to.deep.equal(["avax"]);
    expect((await get(explorer.url, `/api/messages?q=${message.txHash}`)).messages[0].id).to.equal(id);
    const { hops } = await get(
      explorer.url,
      `/api/trace?${new URLSearchParams({ lane: message.lane, protocol: "ccip", id })}`,
    );
    expect(hops[0]).to.include({ from: "home", to: "bsc", state: "delivered" });
    expect(JSON.stringify([data, await explorer.stop()])).not.to.include("SECRET");
  });

  it("it makes no call to the node for a request", async () => {
    configure({ sampleMs: 600_000, sampleStaleSeconds: 6000 });
    const explorer = await startExplorer(project, "--chain", "watched");
    await until("the first sample", async () => (await get(explorer.url, BRIDGE)).data.status === "operational");
    const before = calls;
    const replies = await Promise.all(
      Array.from({ length: 200 }, (_, i) => get(explorer.url, i % 2 ? BRIDGE : `/api/v2/stats?${i}`)),
    );
    expect([calls - before, replies[0].completeness.blocks_feed]).to.deep.equal([0, "complete"]);
    await explorer.stop();
  });

  it("it starts while the node is down, says so without its URL, and goes on when that is back", async () => {
    interfere = () => ({ status: 503, body: "no such key: SECRETtoken" });
    const explorer = await startExplorer(project, "--chain", "watched");
    const headOf = async () => (await get(explorer.url, BRIDGE)).data.subsystems.rpc_head;
    const down = await until("a failure", () => headOf().then((it) => it.detail.includes("503") && it));
    expect(down.status).to.equal("unavailable");
    interfere = undefined;
    await until("the node", async () => (await headOf()).status === "operational");
    expect(JSON.stringify([down, await explorer.stop()])).not.to.include("SECRET");
  });

  it("it follows anvil_reorg across a restart", async () => {
    const once = () => project.json("explorer:serve", "--chain", "bsc", "--once");
    const sent = await new Wallet(lane.user.privateKey, nodes[1].provider).sendTransaction({ to: lane.user.address });
    await sent.wait();
    const before = await once();
    await nodes[1].provider.send("anvil_reorg", [1, []]);
    const after = await once();
    expect(before.freshness.latest_indexed_transaction.hash).to.equal(sent.hash);
    expect(after).to.include({ total_blocks: before.total_blocks, total_transactions: before.total_transactions - 1 });
  });

  it("it extends Blockscout's reply", async () => {
    const blockscout = await startSite(blockscoutOf(nodes[0].provider));
    const stats = await project.json("explorer:serve", "--chain", "home", "--blockscout", blockscout.url, "--once");
    await blockscout.stop();
    expect(stats).to.deep.include({ ...BLOCKSCOUT_STATS, latest_block: await nodes[0].provider.getBlockNumber() });
  });

  for (const [args, env, complaint] of [
    [[], "", "--chain"],
    [["--chain", "nowhere"], "", 'Unknown network "nowhere"'],
    [["--chain", "home", "--blockscout", "scan.example"], "", "--blockscout must be"],
    [["--chain", "home", "--store", ".env"], "", "Cannot open the index"],
    [
      ["--chain", "home"],
      "CCIP_RELAY_HEALTH_URLS=a=http://127.0.0.1:1 localhost:9860",
      "Entry 2 of CCIP_RELAY_HEALTH_URLS",
    ],
    [["--chain", "home"], "CCIP_RELAY_HEALTH_URLS=a=http://127.0.0.1:1,a=http://127.0.0.1:2", "the name a twice"],
  ]) {
    it(`it refuses with "${complaint}"`, async () => {
      project.write(".env.local", env);
      await expectRefusal(project, ["explorer:serve", ...args], complaint);
    });
  }

  it("it refuses a port that is in use, and thresholds that contradict each other", async () => {
    await expectRefusal(
      project,
      ["explorer:serve", "--chain", "home", "--port", new URL(relayUrl).port],
      "it is in use",
    );
    configure({ activeSeconds: 301 });
    await expectRefusal(project, ["explorer:serve", "--chain", "home"], "must not be above quietSeconds");
  });
});
