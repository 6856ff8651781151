import { expect } from "chai";
import { parseEther, Wallet } from "ethers";
import { startAnvil } from "../support/anvil";
import { KEY, laneOf, startRelay } from "../support/ccip-project";
import { linkedProject, until } from "../support/project";
import { startProxy } from "../support/server";

/** One story: each test goes on from the last. Every transfer has its own power of two, so a balance tells which arrived. */
describe("An operator's day with ccip:relay", function () {
  this.bail(true);
  const { address: bob } = Wallet.createRandom();
  const outputs = [];
  let project, nodes, proxy, lane, arbitrum, relay, skipped, interfere;

  const send = (coins) => lane.transfer(bob, coins);
  const bobHas = async (coins) => expect(await lane.dest.weth.balanceOf(bob)).to.equal(parseEther(coins));
  const task = (name, ...args) => project.json(name, "--profile", "bsc", ...args);
  async function restart(local = "", signal = "SIGTERM") {
    if (relay) outputs.push(await relay.stop(signal));
    project.write(".env.local", `SOURCE_RPC_URL=${proxy.url}/v3/SECRETtoken\nSOURCE_POLL_INTERVAL_MS=50\n${local}`);
    relay = await startRelay(project, "ccip:relay", "--profile", "bsc");
  }

  before(async () => {
    nodes = await Promise.all([138, 56, 42161].map((chainId) => startAnvil(chainId)));
    proxy = await startProxy(nodes[0].url, (call, forward) => interfere?.(call) ?? forward());
    project = linkedProject();
    const [home, bsc, arb] = nodes.map(({ url }) => ({ url, accounts: [KEY] }));
    project.configure({ networks: { home, bsc, arb } });
    project.write(".env", `PRIVATE_KEY=${KEY.slice(2)}`);
    lane = await laneOf(await task("ccip:deploy", "--source", "home", "--dest", "bsc"), nodes[0], nodes[1]);
  });
  after(async () => {
    project.remove();
    await Promise.all([proxy, ...nodes].map((it) => it.stop()));
  });

  it("holds a transfer while the bridge is empty, and pays it once that is funded", async () => {
    const nonce = await lane.relayerNonce();
    await restart();
    const { messageId } = await task("ccip:send", "--amount", "0.001", "--to", bob);
    const health = await relay.reaches("a hold", ({ state }) => state === "held");
    expect(health).to.nested.include({ code: 200, "held[0].id": messageId, "queue.depth": 1 });
    expect(await lane.relayerNonce()).to.equal(nonce);

    expect(await task("ccip:fund", "--amount", "10", "--wrap")).to.include({ amount: `${parseEther("10")}` });
    await lane.paid(messageId);
    await relay.reaches("its report", ({ lastDelivery }) => lastDelivery?.id === messageId);
    await bobHas("0.001");
  });

  it("sheds, is killed, sheds on with its queue, and resumes", async () => {
    await relay.stop();
    const nonce = await lane.relayerNonce();
    const ids = [await send("0.002"), await send("0.004")];
    await restart("RELAY_SHEDDING=yes");
    expect(await relay.reaches("a queue", ({ queue }) => queue.depth === 2)).to.include({
      code: 200,
      state: "shedding",
    });

    interfere = ({ method }) => (method === "eth_getLogs" ? { result: [] } : undefined);
    await restart("RELAY_DELIVERY_ENABLED=off", "SIGKILL");
    expect((await relay.reaches("shedding", ({ state }) => state === "shedding")).queue.depth).to.equal(2);
    expect(await lane.relayerNonce()).to.equal(nonce);

    await restart();
    for (const id of ids) await lane.paid(id);
    interfere = undefined;
    await bobHas("0.007");
  });

  it("sends nothing to a paused router, and goes on after the unpause", async () => {
    await task("ccip:pause");
    const nonce = await lane.relayerNonce();
    const id = await send("0.008");
    expect(await relay.reaches("the pause", ({ state }) => state === "paused")).to.include({ code: 200 });
    await task("ccip:unpause");
    await lane.paid(id);
    expect(await lane.relayerNonce(), "the unpause and one delivery").to.equal(nonce + 2);
    await bobHas("0.015");
  });

  it("leaves out a skipped id, also in a replay", async () => {
    await relay.stop();
    skipped = await send("0.016");
    const next = await send("0.032");
    await restart(`RELAY_SKIP_MESSAGE_IDS=${skipped.toUpperCase()}\nSTART_BLOCK=0`);
    await lane.paid(next);
    expect((await relay.reaches("rest", ({ state }) => state === "idle")).queue).to.include({ skipped: 1, depth: 0 });
    expect(relay.output.stdout).to.include("reading again from block 0");
    await bobHas("0.047");
  });

  it("has a held message skipped and let go again while it runs", async () => {
    const id = await send("16.384");
    await relay.reaches("a hold", ({ state }) => state === "held");
    expect(await project.json("crosschain:skip", id)).to.include({ state: "skipped" });
    await task("ccip:fund", "--amount", "20", "--wrap");
    const { lanes } = await project.json("crosschain:status");
    expect(lanes[0]).to.nested.include({ name: "home -> bsc", state: "idle", "queue.skipped": 2 });
    await bobHas("0.047");

    await project.json("crosschain:retry", "--id", id);
    await lane.paid(id);
    await bobHas("16.431");
  });

  it("reports a message that no profile serves everywhere, until one is added that delivers it", async () => {
    arbitrum = await laneOf(await project.json("ccip:deploy", "--source", "home", "--dest", "arb"), nodes[0], nodes[2]);
    const id = await arbitrum.transfer(bob, "0.064");
    const health = await relay.reaches("the report", ({ state }) => state === "unroutable");
    const doctor = await project.start("ccip:doctor", "--profile", "bsc", "--json").exit;
    const failed = JSON.parse(doctor.stdout).checks.filter(({ ok }) => !ok);
    expect([doctor.code, failed.length]).to.deep.equal([1, 1]);
    for (const text of [relay.output.stderr, health.reason, failed[0].detail])
      expect(text).to.match(new RegExp(`${id} is unroutable.*Arbitrum.*hub`));
    outputs.push(doctor, health.body);

    await nodes[0].provider.send("anvil_mine", [5]);
    project.write(".env.arb", `${project.read(".env.arb")}START_BLOCK=latest\n`);
    await relay.stop();
    project.write(".env.local", "");
    await project.json("ccip:fund", "--profile", "arb", "--amount", "1", "--wrap");
    expect(await project.json("ccip:relay", "--profile", "arb", "--once")).to.include({ delivered: 1, pending: 0 });
  });

  it("delivers directly, past a paused router", async () => {
    await task("ccip:deploy", "--source", "home", "--dest", "bsc", "--mode", "direct");
    expect((await task("ccip:pause")).checks[1].detail).to.include("Direct delivery does not go through the router");
    await restart(`RELAY_SKIP_MESSAGE_IDS=${skipped}`);
    const id = await send("0.128");
    await lane.paid(id);
    expect(await lane.dest.router.getExecutionState(id)).to.equal(0n);
    expect((await relay.reaches("rest", ({ state }) => state === "idle")).queue).to.include({ unroutable: 0 });
    await task("ccip:unpause");
    await bobHas("16.559");
  });

  it("rebuilds a new store through a source that answers -32005, and repeats nothing", async () => {
    let calls = 0;
    interfere = ({ method, params: [range] = [] }) => {
      if (method !== "eth_getLogs") return undefined;
      if (range.toBlock - range.fromBlock > 3)
        return { error: { code: -32005, message: "query returned more than 10000 results" } };
      return ++calls % 5 === 0
        ? { status: 429, error: { code: -32005, message: "request rate exceeded: SECRETtoken" } }
        : undefined;
    };
    const nonce = await lane.relayerNonce();
    await restart(
      `RELAY_SKIP_MESSAGE_IDS=${skipped}\nDEST_DELIVERY_MODE=router\nRELAY_QUEUE_STATE_PATH=.crosschain/new.db`,
    );
    await lane.paid(await send("0.256"));
    expect([await lane.relayerNonce(), calls > 5]).to.deep.equal([nonce + 1, true]);
    await bobHas("16.815");
  });

  it("is unhealthy while the source has its logs turned off, and loses nothing", async () => {
    interfere = ({ method }) =>
      method === "eth_getLogs" ? { error: { code: -32005, message: "limit exceeded" } } : undefined;
    const id = await send("0.512");
    const health = await relay.reaches("a failure", ({ code }) => code === 503);
    expect(health.reason).to.include("limit exceeded");
    outputs.push(health.body);
    interfere = undefined;
    await lane.paid(id);
    await relay.reaches("recovery", ({ code }) => code === 200);
    await bobHas("17.327");
  });

  it("forgets a queued transfer that a reorg of the source takes back", async () => {
    const orphan = await send("32.768");
    await relay.reaches("a hold", ({ held }) => held[0]?.id === orphan);
    await nodes[0].provider.send("anvil_reorg", [1, []]);
    await lane.paid(await send("1.024"));
    await task("ccip:fund", "--amount", "40", "--wrap");
    await relay.reaches("rest", ({ state, queue }) => state === "idle" && queue.depth === 0);
    expect(relay.output.stderr).to.include("removed 1 message");
    await bobHas("18.351");
  });

  it("pays again what a reorg of the destination has undone", async () => {
    const id = await send("2.048");
    await relay.reaches("the delivery", ({ lastDelivery }) => lastDelivery?.id === id);
    await nodes[1].provider.send("anvil_reorg", [1, []]);
    await until("the relay's notice", () => relay.output.stderr.includes("A reorg on bsc"));
    await lane.paid(id);
    await bobHas("20.399");
  });

  it("ends with exact balances, and has let out no secret", async () => {
    await relay.reaches("rest", ({ state }) => state === "idle");
    const last = await relay.stop();
    expect(last.code).to.equal(0);
    const paid = parseEther("20.399");
    expect(await lane.dest.weth.balanceOf(bob)).to.equal(paid);
    expect(await lane.dest.bridge.inventory()).to.equal(parseEther("70") - paid);
    expect(await arbitrum.dest.weth.balanceOf(bob)).to.equal(parseEther("0.064"));
    expect(await lane.source.weth.balanceOf(lane.source.bridge), "all paid, and the skipped one").to.equal(
      paid + parseEther("0.064") + parseEther("0.016"),
    );
    expect(await lane.dest.bridge.processedTransfers(skipped)).to.be.false;

    const everything = [JSON.stringify([...outputs, last]), project.read(".env.bsc"), ...project.storedText()].join();
    expect(everything).not.to.include("SECRET").and.not.include(KEY.slice(2));
  });
});
