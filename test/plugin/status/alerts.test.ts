import { expect } from "chai";
import { Webhook } from "../../../plugin/status/webhook";
import { anchorRig } from "../../support/anchor-rig";
import { manualClock, refusal } from "../../support/node";
import { until } from "../../support/project";
import { deadUrl, startServer } from "../../support/server";

const briefly = ({ alerts }) => alerts.map(({ event, state }) => `${event} ${state}`);

describe("Alerts", () => {
  const rounds = async (it, count, ms = 1000) => {
    for (let i = 0; i < count; i++)
      await it.relay
        .step()
        .then(() => it.health())
        .then(() => it.clock.sleep(ms));
  };

  it("are raised once for a failure that repeats, not for a single one, and resolved when it is over", async () => {
    const it = await anchorRig();
    const outage = () => Promise.reject(refusal("the node is on fire"));
    it.mainnet.faults["*"] = outage;
    await rounds(it, 2);
    it.mainnet.faults = {};
    await rounds(it, 2);
    expect(it.alerts).to.deep.equal([]);

    for (let i = 0; i < 2; i++) {
      it.mainnet.faults["*"] = outage;
      await rounds(it, 3);
      it.mainnet.faults = {};
      await rounds(it, 1);
    }
    expect(briefly(it)).to.deep.equal(["raised failing"]);
    expect(it.alerts[0].text).to.match(/^ALERT: lane besu -> mainnet \(anchor\) is failing\. .*on fire/);
    await rounds(it, 2, 55_000);
    expect(briefly(it)).to.deep.equal(["raised failing"]);
    await rounds(it, 2, 55_000);
    expect(briefly(it)).to.deep.equal(["raised failing", "resolved idle"]);
  });

  it("are raised for an anchor that keeps reverting", async () => {
    const it = await anchorRig();
    it.mainnet.faults.eth_call = (params, real) =>
      params[0].from ? Promise.reject(refusal("execution reverted", 3)) : real();
    await rounds(it, 10);
    expect(briefly(it)).to.deep.equal(["raised blocked"]);
  });

  it("are raised for a source that has stalled", async () => {
    const it = await anchorRig({ monitoring: { sourceStallMs: 30_000 } });
    await rounds(it, 4, 10_000);
    expect(it.alerts).to.deep.equal([]);
    await rounds(it, 1, 10_000);
    expect(it.alerts[0]).to.include({
      state: "stalled",
      status: "unhealthy",
      reason: "besu has had no block after 1 for 40 s.",
    });
    await it.besu.mine();
    for (let i = 0; i < 12; i++) await it.besu.mine().then(() => rounds(it, 1, 10_000));
    expect(it.alerts.map(({ event }) => event)).to.deep.equal(["raised", "resolved"]);
  });

  it("are raised for a source that has stalled behind nodes that are a block apart", async () => {
    const it = await anchorRig({ monitoring: { sourceStallMs: 30_000 } });
    const older = await it.besu.request({ method: "eth_getBlockByNumber", params: ["latest", false] });
    await it.besu.mine();
    for (let i = 0; i < 7; i++) {
      it.tamper = (result) => (i % 2 === 1 && result?.number === "0x2" ? older : result);
      await rounds(it, 1, 10_000);
    }
    expect(briefly(it)).to.include("raised stalled");
  });

  it("are raised for a queue that is not worked off", async () => {
    const it = await anchorRig({ settings: { maxInFlight: 1 } });
    await it.besu.mine(30);
    await it.mainnet.automine(false);
    for (let i = 0; i < 20; i++) await rounds(it, 1, 50_000).then(() => it.mainnet.mine());
    expect([briefly(it), it.alerts[0].status]).to.deep.equal([["raised behind"], "degraded"]);
  });

  for (const [title, harm, complaint] of [
    ["is frozen", (it) => it.tether.freeze(), "is frozen"],
    [
      "will soon trust nobody",
      (it) => it.mainnet.rpc("evm_increaseTime", 3100).then(() => it.mainnet.mine()),
      "trusts its validators only until",
    ],
    [
      "has a forged anchor, for which the relay freezes it",
      (it) => it.besu.mine().then(() => it.forge(2)),
      "is frozen",
    ],
    ["has an anchor far beyond the chain's head", (it) => it.forge(10 ** 12), "that anchor is forged"],
  ]) {
    for (const isPaused of [false, true]) {
      it(`are raised when ${isPaused ? "a paused" : "an idle"} lane's tether ${title}`, async () => {
        const it = await anchorRig({ trustingPeriod: 4000, schedule: { every: isPaused ? 3 : 1000 } });
        await it.relay.drain();
        await harm(it);
        if (isPaused) await it.tether.pause().then(() => it.besu.mine(3));
        await rounds(it, 2, 30_000);
        expect([briefly(it), it.alerts[0].reason.includes(complaint)]).to.deep.equal([["raised blocked"], true]);
      });
    }
  }
});

describe("The alert webhook", () => {
  const alert = { event: "raised", text: "ALERT: a -> b <!channel> @everyone", reason: "<!channel>" };

  it("is posted to in order, again after a failure, with markup and mentions defused", async () => {
    const posts = [];
    const server = await startServer((body) => ({ status: posts.push(body) === 1 ? 500 : 200, body: "" }));
    const webhook = new Webhook(server.url, expect.fail, manualClock());
    webhook.post(alert);
    webhook.post({ ...alert, event: "resolved" });
    await until("three posts", () => posts.length === 3).finally(() => webhook.close().then(server.stop));
    expect(posts.map(({ event }) => event)).to.deep.equal(["raised", "raised", "resolved"]);
    expect(posts[0]).to.include({ text: "ALERT: a -> b &lt;!channel> @\u200beveryone", reason: "<!channel>" });
  });

  it("is given up with a warning that keeps its URL secret, and follows no redirect", async () => {
    let followed = 0;
    const elsewhere = await startServer(() => ({ body: `${++followed}` }));
    const redirecting = await startServer(() => ({
      status: 307,
      headers: { location: elsewhere.url },
      body: "SECRETtoken",
    }));
    const warnings = [];
    for (const url of [await deadUrl(), redirecting.url]) {
      const webhook = new Webhook(`${url}/hooks/SECRETtoken`, (line) => warnings.push(line), manualClock());
      webhook.post(alert);
      await webhook.close();
    }
    await Promise.all([elsewhere.stop(), redirecting.stop()]);
    expect(warnings.map((line) => line.split("alert: ")[1])).to.deep.equal([
      "it cannot be reached.",
      "it answers with status 307.",
    ]);
    expect([warnings.join().includes("SECRET"), followed]).to.deep.equal([false, 0]);
  });
});
