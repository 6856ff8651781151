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
    await rounds(it, 5);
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
    await rounds(it, 2, 10_000);
    expect(it.alerts.map(({ event }) => event)).to.deep.equal(["raised", "resolved"]);
  });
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
