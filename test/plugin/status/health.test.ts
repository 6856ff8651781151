import { expect } from "chai";
import { healthRoutes, serveHealth } from "../../../plugin/status/health-server";
import { Monitor } from "../../../plugin/status/monitor";
import { ccipRig } from "../../support/ccip-rig";
import { refusal, rig } from "../../support/rig";

const outage = () => Promise.reject(refusal("the node is on fire"));

describe("A lane's health", () => {
  it("has its cursor and lag, its queue's depth and age, its last delivery and its relayer's balance", async () => {
    const it = await ccipRig({ settings: { confirmations: 2 } });
    expect(await it.health()).to.include({ state: "starting", cursor: null, lag: null, lastDelivery: null });

    const { id, block } = await it.transfer(1n);
    await it.alpha.mine(2);
    await it.beta.automine(false);
    await it.relay.step();
    await it.clock.sleep(2000);
    expect(await it.health()).to.nested.include({
      state: "delivering",
      cursor: block,
      lag: 2,
      "queue.depth": 1,
      "queue.oldestAgeSeconds": 2,
    });

    await it.beta.mine();
    await it.relay.drain();
    const balance = `${await it.beta.local.provider.getBalance(it.relayAddress)}`;
    expect(await it.health()).to.nested.include({
      ...{ state: "idle", status: "ok", "queue.depth": 0, "queue.oldestAgeSeconds": null, lastError: null },
      ...{ "lastDelivery.id": id, "lastDelivery.txHash": it.beta.broadcasts()[0].hash, "relayer.balance": balance },
    });
  });

  it("remembers the last delivery over a restart", async () => {
    const it = await ccipRig();
    const { id } = await it.transfer(1n);
    await it.relay.drain();
    await it.monitor.save(it.relay);
    await it.restart();
    expect((await it.health()).lastDelivery.id).to.equal(id);
  });

  for (const side of ["alpha", "beta"]) {
    it(`is unhealthy once ${side} has failed for three rounds, and recovers with it`, async () => {
      const it = await ccipRig();
      await it.relay.step();
      it[side].faults["*"] = outage;
      await it.steps(2);
      expect((await it.health()).status).to.equal("ok");
      await it.relay.step();
      const health = await it.health();
      expect(health).to.include({ state: "failing", status: "unhealthy" });
      expect([health.reason, health.lastError.message]).to.satisfy((texts) =>
        texts.every((text) => text.includes("on fire")),
      );
      expect(health.relayer.balance === null).to.equal(side === "beta");

      it[side].faults = {};
      await it.relay.step();
      expect(await it.health()).to.include({ state: "idle", status: "ok" });
    });
  }

  it("is not unhealthy for shedding, even without a destination, but is without a source", async () => {
    const it = await ccipRig({ shedding: { sourcePollMs: 5000, queuePollMs: 1000 } });
    await it.transfer(1n);
    it.beta.faults["*"] = outage;
    await it.steps(4);
    expect(await it.health()).to.nested.include({ state: "shedding", status: "ok", "queue.depth": 1 });

    it.alpha.faults["*"] = outage;
    await it.clock.sleep(5000);
    await it.steps(3);
    expect(await it.health()).to.include({ state: "failing", status: "unhealthy" });
  });

  it("is unhealthy when no round finishes, and when no transaction is mined", async () => {
    const it = await ccipRig();
    await it.relay.step();
    await it.clock.sleep(61_000);
    expect(await it.health()).to.include({ state: "stalled", reason: "No round has finished for 61 s." });

    await it.transfer(1n);
    await it.beta.automine(false);
    await it.relay.step();
    await it.clock.sleep(31_000);
    await it.relay.step();
    expect(await it.health()).to.include({
      state: "stalled",
      reason: "beta has not mined the relay's transaction for 31 s.",
    });
  });

  it("is told of a BTP lane alike", async () => {
    const it = await rig();
    await it.send("hello");
    await it.beta.rpc("hardhat_setBalance", it.relayAddress, "0x0");
    await it.relay.step();
    const { ok, lanes } = await (await Monitor.open(it.store, { clock: it.clock })).health(it.relay);
    expect(ok).to.be.false;
    expect(lanes[0]).to.nested.include({
      name: "alpha -> beta",
      "labels.protocol": "btp",
      state: "blocked",
      "queue.depth": 1,
    });
    expect(lanes[0].reason).to.include("insufficient funds");
  });
});

describe("The health endpoint", () => {
  let server, health;
  before(
    async () =>
      (server = await serveHealth(
        { host: "127.0.0.1", port: 0 },
        healthRoutes(async () => health()),
      )),
  );
  after(() => server.close());
  const ask = async (path, method = "GET") => {
    const response = await fetch(server.url + path, { method });
    return [response.status, method === "HEAD" ? await response.text() : await response.json()];
  };

  it("answers on three paths, with 503 when unhealthy", async () => {
    for (const [ok, code] of [
      [true, 200],
      [false, 503],
    ]) {
      health = () => ({ ok });
      for (const path of ["/healthz", "/health/", "/status?x=1"]) expect(await ask(path)).to.deep.equal([code, { ok }]);
      expect(await ask("/healthz", "HEAD")).to.deep.equal([code, ""]);
    }
  });

  it("refuses other paths and methods", async () => {
    expect([(await ask("/"))[0], (await ask("/healthz", "POST"))[0]]).to.deep.equal([404, 405]);
  });

  it("keeps an error's text to itself", async () => {
    health = () => Promise.reject(new Error("/home/secret/relay.db is gone"));
    const [code, body] = await ask("/healthz");
    expect([code, JSON.stringify(body).includes("secret")]).to.deep.equal([503, false]);
  });

  it("names the variable when its port is taken", async () => {
    const settings = {
      host: "127.0.0.1",
      port: Number(new URL(server.url).port),
      portSetting: "RELAY_HEALTH_PORT in .env.bsc",
    };
    await expect(serveHealth(settings, {})).to.be.rejectedWith(
      "the port is in use. Give each relay its own RELAY_HEALTH_PORT in .env.bsc",
    );
  });
});
