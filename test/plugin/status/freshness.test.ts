import { expect } from "chai";
import { blockscoutOf, explorerRig } from "../../support/explorer";

const SURE = { source: "reported", confidence: "high" };
const UNAVAILABLE = {
  block_number: null,
  timestamp: null,
  age_seconds: null,
  source: "unavailable",
  confidence: "unknown",
};
const statusesOf = ({ subsystems }) => Object.values(subsystems).map(({ status }) => status);

describe("The freshness API", () => {
  let rig;
  beforeEach(async () => (rig = await explorerRig()));
  afterEach(() => rig.close());

  /** The chain has transactions for ten minutes that Blockscout never shows. */
  async function lostTransactions(options = {}) {
    const seen = await rig.pay();
    const blockscout = await rig.site(blockscoutOf(rig.provider, { transactions: seen.blockNumber }));
    rig.now += 590;
    const lost = await rig.pay();
    await rig.mine(3);
    const explorer = rig.explorer({ blockscout, ...options });
    await explorer.look();
    rig.now += 2;
    return { ...explorer, seen, lost };
  }

  it("gives a healthy live state, with every figure from the chain", async () => {
    const { hash, blockNumber } = await rig.pay();
    await rig.mine(2);
    rig.now += 1;
    const { stats, bridge } = await rig.explorer({ windowSeconds: 6 }).look();

    const head = { block_number: blockNumber + 2, timestamp: "2040-04-10T12:00:06Z", age_seconds: 1, ...SURE };
    const paid = { block_number: blockNumber, timestamp: "2040-04-10T12:00:02Z", age_seconds: 5, ...SURE };
    expect(stats.freshness).to.deep.include({
      chain_head: head,
      latest_indexed_block: head,
      latest_indexed_transaction: { hash, ...paid },
      latest_non_empty_block: { ...paid, distance_from_head: 2 },
    });
    const blocks = await Promise.all(Array.from({ length: blockNumber + 3 }, (_, n) => rig.provider.getBlock(n, true)));
    const all = blocks.flatMap((it) => it.prefetchedTransactions);
    expect(stats).to.deep.include({
      total_blocks: blocks.length,
      total_transactions: all.length,
      total_addresses: new Set(all.flatMap(({ from, to }) => (to ? [from, to] : from))).size,
      latest_block: blockNumber + 2,
      average_block_time: 2000,
      network_utilization_percentage: (100 * 21_000) / (3 * Number(blocks.at(-1).gasLimit)),
      transactions_today: 1,
      activity_interpretation: "active",
      sampling: {
        stats_generated_at: "2040-04-10T12:00:07Z",
        stats_window_seconds: 6,
        rpc_probe_at: "2040-04-10T12:00:07Z",
      },
    });
    expect(Object.values(stats.completeness)).to.deep.equal(Array(4).fill("complete"));
    const baseFee = Number(blocks.at(-1).baseFeePerGas) / 1e9;
    expect(stats.gas_prices.average).to.be.within(baseFee * 0.8, baseFee + 1);
    expect(bridge).to.nested.include({ status: "operational", "mode.kind": "live" });
    expect(bridge.subsystems.bridge_relay_monitoring).to.include({ status: "unavailable", source: "unavailable" });
  });

  for (const index of ["its own index", "Blockscout"]) {
    it(`goes from active over sparse activity to a quiet chain that is current, with ${index}`, async () => {
      const blockscout = index === "Blockscout" ? await rig.site(blockscoutOf(rig.provider)) : undefined;
      const { look } = rig.explorer({ blockscout });
      await rig.pay();
      const start = rig.now;
      const at = async (age) => {
        rig.now = start + age - 2;
        await rig.mine();
        return look();
      };
      for (const [age, word] of [
        [60, "active"],
        [62, "sparse_activity"],
        [300, "sparse_activity"],
        [302, "quiet"],
      ])
        expect((await at(age)).stats.activity_interpretation, `after ${age} s`).to.equal(word);

      const { stats, bridge } = await at(512);
      expect(stats).to.nested.include({
        activity_interpretation: "quiet",
        "freshness.chain_head.age_seconds": 0,
        "freshness.latest_indexed_transaction.age_seconds": 512,
        "freshness.latest_non_empty_block.distance_from_head": 5,
        "freshness.latest_non_empty_block.source": blockscout ? "inferred" : "reported",
        "completeness.transactions_feed": "complete",
      });
      expect(bridge.subsystems.tx_index).to.include({ status: "operational", age_seconds: 512, ...SURE });
    });
  }

  it("tells a fresh head with stale transaction visibility from that, by asking the chain", async () => {
    const { look, seen, lost } = await lostTransactions();
    const { stats, bridge } = await look();
    expect(stats).to.nested.include({
      activity_interpretation: "fresh_head_stale_tx_visibility",
      "freshness.chain_head.age_seconds": 2,
      "freshness.latest_indexed_block.block_number": lost.blockNumber + 3,
      "freshness.latest_indexed_transaction.hash": seen.hash,
      "freshness.latest_indexed_transaction.age_seconds": 600,
      "freshness.latest_non_empty_block.block_number": seen.blockNumber,
      "freshness.chain_latest_non_empty_block.block_number": lost.blockNumber,
    });
    expect(stats.completeness).to.deep.equal({
      transactions_feed: "stale",
      blocks_feed: "complete",
      gas_metrics: "partial",
      utilization_metrics: "partial",
    });
    expect(statusesOf(bridge)).to.deep.equal(["operational", "stale", "unavailable", "partial"]);
  });

  it("gives snapshot mode when a relay's feed is no longer attached", async () => {
    const relay = await rig.site(() => ({ body: { ok: true, status: "operational" } }));
    const { look } = await lostTransactions({ relays: [relay] });
    await relay.stop();
    const { bridge } = await look();
    expect(bridge).to.deep.include({
      status: "degraded",
      checked_at: "2040-04-10T12:10:02Z",
      mode: {
        kind: "snapshot",
        updated_at: "2040-04-10T12:10:00Z",
        age_seconds: 2,
        reason: "live_homepage_stream_not_attached",
        scope: "relay_monitoring_homepage_card_only",
        ...SURE,
      },
    });
    expect(statusesOf(bridge)).to.deep.equal(["operational", "stale", "degraded", "partial"]);
    expect(bridge.subsystems.tx_index).to.include({ updated_at: "2040-04-10T12:00:02Z", age_seconds: 600, ...SURE });
  });

  it("does not call an index stale that is a moment behind, but one that stays so", async () => {
    const { blockNumber } = await rig.pay();
    const { look } = rig.explorer({ blockscout: await rig.site(blockscoutOf(rig.provider, { blocks: blockNumber })) });
    await rig.pay();
    const feedsAfter = async (seconds) => {
      rig.now += seconds;
      const { completeness } = (await look()).stats;
      return [completeness.blocks_feed, completeness.transactions_feed];
    };
    for (const seconds of [0, 15]) expect(await feedsAfter(seconds)).to.deep.equal(["complete", "complete"]);
    expect(await feedsAfter(1)).to.deep.equal(["stale", "stale"]);
  });

  describe("has limited observability", () => {
    const down = () => Promise.reject(new Error("connect ECONNREFUSED"));

    it("and no zero, if the node has never answered, and recovers", async () => {
      rig.interfere = down;
      const { look } = rig.explorer();
      const { stats, bridge } = await look();
      expect(stats).to.deep.include({
        activity_interpretation: "limited_observability",
        total_transactions: null,
        latest_block: null,
        network_utilization_percentage: null,
        gas_prices: { slow: null, average: null, fast: null },
      });
      expect(stats.freshness.chain_head).to.deep.equal(UNAVAILABLE);
      expect([...Object.values(stats.completeness), ...statusesOf(bridge), bridge.status]).to.deep.equal(
        Array(9).fill("unavailable"),
      );
      rig.interfere = undefined;
      expect((await look()).bridge.status).to.equal("operational");
    });

    it("and an ageing snapshot of low confidence, if it stops answering", async () => {
      const { blockNumber } = await rig.pay();
      const { look } = rig.explorer();
      await look();
      rig.interfere = down;
      rig.now += 16;
      const { stats, bridge } = await look();
      expect(stats.activity_interpretation).to.equal("limited_observability");
      expect(stats.freshness.chain_head).to.include({ block_number: blockNumber, age_seconds: 16, confidence: "low" });
      expect(bridge.mode).to.include({ kind: "snapshot", reason: "no_feed_current", scope: "all", age_seconds: 16 });
      expect(bridge.subsystems.rpc_head.status).to.equal("stale");
    });

    it("if the head is old, unless the node mines on demand", async () => {
      await rig.pay();
      rig.now += 61;
      const { stats, bridge } = await rig.explorer().look();
      expect([stats.activity_interpretation, bridge.subsystems.rpc_head.status]).to.deep.equal([
        "limited_observability",
        "stale",
      ]);
      expect((await rig.explorer({ headStaleSeconds: undefined }).look()).stats.activity_interpretation).to.equal(
        "sparse_activity",
      );
    });

    it("if the search of the chain ends before it can vouch for the index", async () => {
      const { blockNumber } = await rig.pay();
      const blockscout = await rig.site(blockscoutOf(rig.provider, { transactions: blockNumber }));
      rig.now += 600;
      await rig.pay();
      await rig.mine(6);
      const { stats } = await rig.explorer({ blockscout, probeBlocks: 3 }).look();
      expect(stats).to.nested.include({
        activity_interpretation: "limited_observability",
        "completeness.transactions_feed": "partial",
      });
    });
  });

  it("gives no negative age for a block from the future, and less confidence", async () => {
    await rig.pay();
    rig.now -= 100;
    expect((await rig.explorer().look()).stats.freshness.chain_head).to.include({
      age_seconds: 0,
      confidence: "medium",
    });
  });

  it("calls gas prices partial if the node has only one, and unavailable if it has none", async () => {
    const refusing =
      (...methods) =>
      (method) =>
        methods.includes(method)
          ? Promise.reject(Object.assign(new Error("no such method"), { code: -32601 }))
          : undefined;
    rig.interfere = refusing("eth_feeHistory");
    const { stats } = await rig.explorer().look();
    const price = Number(await rig.provider.send("eth_gasPrice", [])) / 1e9;
    expect(stats).to.nested.include({ "completeness.gas_metrics": "partial", "gas_prices.fast": price });
    rig.interfere = refusing("eth_feeHistory", "eth_gasPrice");
    expect((await rig.explorer().look()).stats).to.nested.include({
      "completeness.gas_metrics": "unavailable",
      "gas_prices.fast": null,
    });
  });
});
