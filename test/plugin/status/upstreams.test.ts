import { expect } from "chai";
import { blockscoutRoot } from "../../../plugin/status/freshness/blockscout";
import { BLOCKSCOUT_STATS, blockscoutOf, explorerRig } from "../../support/explorer";
import { until } from "../../support/project";

describe("The freshness API's upstreams", () => {
  let rig;
  beforeEach(async () => (rig = await explorerRig()));
  afterEach(() => rig.close());

  /** A Blockscout with other answers for some paths. */
  function blockscoutWith(answers) {
    const usual = blockscoutOf(rig.provider);
    return rig.site((path, request) => (path in answers ? answers[path] : usual(path, request)));
  }

  it("keep every key and type of Blockscout's replies", async () => {
    const theirs = { data: { status: "fine", chains: { 138: { block: "12" } }, mode: { kind: "live", note: 1 } } };
    const blockscout = await blockscoutWith({ "/explorer-api/v1/track1/bridge/status": { body: theirs } });
    const { sampler } = rig.explorer({ blockscout });
    await sampler.sample();
    const { stats, oracleStats, bridgeStatus } = sampler.replies();
    expect(stats).to.deep.include({ ...BLOCKSCOUT_STATS, latest_block: await rig.provider.getBlockNumber() });
    expect(oracleStats.gas_prices.fast).to.deep.equal({ price: 0.03, time: 2000, wei: "30000000" });
    expect(oracleStats.freshness).to.deep.equal(stats.freshness);
    expect(bridgeStatus.data).to.nested.include({
      status: "fine",
      "chains.138.block": "12",
      "mode.note": 1,
      "mode.reason": "all_feeds_current",
      "subsystems.rpc_head.status": "operational",
    });
  });

  it("cannot go on calling themselves live when they have gone", async () => {
    const theirs = { data: { status: "operational", mode: { kind: "live", note: 1 } } };
    const blockscout = await blockscoutWith({ "/explorer-api/v1/track1/bridge/status": { body: theirs } });
    const { look } = rig.explorer({ blockscout });
    await look();
    await blockscout.stop();
    const { stats, bridge } = await look();
    expect(bridge).to.nested.include({ status: "degraded", "mode.kind": "mixed", "mode.note": 1 });
    expect(stats).to.nested.include({ total_blocks: "3873353", "completeness.gas_metrics": "stale" });
  });

  for (const [what, path, rowOf] of [
    ["blocks far ahead of the node", "blocks", () => ({ height: 3_873_353 })],
    [
      "a transaction in an empty block",
      "transactions",
      (head) => ({ hash: `0x${"1".repeat(64)}`, block_number: head }),
    ],
  ]) {
    it(`are not believed with ${what}`, async () => {
      const row = { ...rowOf(await rig.provider.getBlockNumber()), timestamp: "2040-04-10T12:00:00.000000Z" };
      const blockscout = await blockscoutWith({ [`/api/v2/main-page/${path}`]: { body: [row] } });
      const { stats, bridge } = await rig.explorer({ blockscout }).look();
      expect(bridge.subsystems.tx_index).to.include({ status: "degraded", confidence: "low" });
      expect(stats).to.nested.include({
        activity_interpretation: "limited_observability",
        "completeness.blocks_feed": "partial",
      });
    });
  }

  it("may be a node that has pruned old blocks, or is slow with them, and still gives its head", async () => {
    await rig.mine(40);
    const head = await rig.provider.getBlockNumber();
    const blockscout = await blockscoutWith({});
    const isOld = (method, [at]) => method === "eth_getBlockByNumber" && at > 0 && at < head - 3;
    for (const onOld of [() => Promise.reject(new Error("pruned")), () => void (rig.now += 0.2)]) {
      rig.interfere = (method, params) => (isOld(method, params) ? onOld() : undefined);
      const { stats, bridge } = await rig.explorer({ blockscout }).look();
      expect([stats.latest_block, bridge.subsystems.rpc_head.status]).to.deep.equal([head, "operational"]);
      expect(stats.freshness.chain_latest_non_empty_block.source).to.equal("unavailable");
    }
  });

  for (const [count, block] of [
    ["transaction_count", "block"],
    ["tx_count", "block"],
  ]) {
    it(`may be an older Blockscout, with ${count} and ${block}`, async () => {
      const { hash, blockNumber } = await rig.pay();
      const timestamp = "2040-04-10T12:00:02.000000Z";
      const blockscout = await blockscoutWith({
        "/api/v2/main-page/blocks": { body: [{ height: blockNumber, timestamp, [count]: 1 }] },
        "/api/v2/main-page/transactions": {
          body: [
            { hash: `0x${"1".repeat(64)}`, timestamp: null, [block]: null },
            { hash, timestamp, [block]: blockNumber },
          ],
        },
      });
      const { freshness } = (await rig.explorer({ blockscout }).look()).stats;
      expect(freshness.latest_indexed_transaction).to.include({ hash, timestamp: "2040-04-10T12:00:02Z" });
      expect(freshness.latest_non_empty_block).to.include({ block_number: blockNumber, source: "reported" });
    });
  }

  for (const [fault, reply, detail] of [
    ["hangs", undefined, "has not answered within 1500 ms"],
    ["fails", { status: 502, body: "SECRET" }, "with status 502"],
    ["redirects", { status: 302, headers: { location: "/SECRET" }, body: "" }, "with status 302"],
    ["sends a page", { body: "<html>SECRET" }, "in an unknown form"],
    ["nests without end", { body: `${'{"a":'.repeat(5000)}1${"}".repeat(5000)}` }, "in an unknown form"],
    ["sends too much", { body: " ".repeat(5 << 20) }, "more than 4 MiB"],
  ]) {
    it(`degrade only the summary if Blockscout's stats route ${fault}`, async () => {
      const blockscout = await blockscoutWith({ "/api/v2/stats": reply });
      const { stats, bridge } = await rig.explorer({ blockscout, upstreamTimeoutMs: 1500 }).look();
      const { rpc_head: head, tx_index: index, stats_summary: summary } = bridge.subsystems;
      expect([head.status, index.status, summary.status]).to.deep.equal(["operational", "operational", "unavailable"]);
      expect(summary.detail).to.include(detail).and.not.include("SECRET");
      expect(stats).to.nested.include({ total_blocks: null, "completeness.gas_metrics": "unavailable" });
      expect(bridge.mode).to.include({ kind: "mixed", scope: "index" });
    });
  }

  it("do not wait for one another", async () => {
    const { sampler, replies } = rig.explorer({
      relays: [await rig.site(() => undefined)],
      upstreamTimeoutMs: 600_000,
    });
    void sampler.sample();
    await until("the index", () => replies().bridge.subsystems.tx_index.status === "operational");
    expect(replies().bridge.relays[0]).to.include({ status: "unavailable", detail: "It has not answered yet." });
  });

  it("may be relays that are not ours, each judged by itself", async () => {
    const answers = [
      { body: { ok: true, status: "operational", queue: { size: 3 } } },
      { body: { ok: true, status: "paused" } },
      { status: 503, body: { ok: false } },
      { status: 503, body: { ok: false, lanes: [] } },
      { body: { hello: 1 } },
    ];
    const relays = await Promise.all(answers.map((answer) => rig.site(() => answer)));
    const { bridge } = await rig.explorer({ relays }).look();
    expect(bridge.relays.map(({ status, queue_depth: depth }) => [status, depth])).to.deep.equal([
      ["operational", 3],
      ["degraded", null],
      ["degraded", null],
      ["degraded", null],
      ["unavailable", null],
    ]);
    expect(bridge.subsystems.bridge_relay_monitoring).to.include({ status: "degraded", confidence: "medium" });
    expect(JSON.stringify(bridge)).not.to.include("127.0.0.1");
  });
});

describe("The URL of Blockscout", () => {
  it("may be that of its site or of its API", () => {
    for (const path of ["", "/", "/api", "/api/v2/", "/api/v2/stats"])
      expect(blockscoutRoot(`http://127.0.0.1:1/scan${path}`)).to.equal("http://127.0.0.1:1/scan/");
  });
});
