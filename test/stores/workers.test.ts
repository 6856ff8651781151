import { expect } from "chai";
import { EvmAccount, openStore, Relay } from "../../plugin/relay";
import { PostgresDatabase } from "../../plugin/relay/store/postgres/database";
import { SqlStore } from "../../plugin/relay/store/sql-store";
import { ccipRig } from "../support/ccip-rig";
import { query, startPostgres } from "../support/postgres";
import { until } from "../support/project";

describe("Workers on one database", () => {
  let server, opened, rig, first, second;
  /** Its leases run out only when a test says so. */
  const connect = async () => opened[opened.push(new SqlStore(await PostgresDatabase.open(server.url, 3_600_000))) - 1];
  const worker = async (options) => rig.relayTo(rig.beta, { store: await connect(), ...options });
  const expire = () => query(server.url, "UPDATE crosschain.leases SET expires_at = now()");
  const nonce = async () => Number(await rig.beta.rpc("eth_getTransactionCount", rig.relayAddress, "latest"));

  before(async () => (server = await startPostgres()));
  beforeEach(async () => {
    opened = [];
    await query(server.url, "DROP SCHEMA IF EXISTS crosschain CASCADE");
    rig = await ccipRig();
  });
  afterEach(() => Promise.all(opened.map((store) => store.close())));
  after(() => server.stop());

  describe("with one key", () => {
    beforeEach(async () => ([first, second] = [await worker(), await worker()]));

    it("have one sender, and a standby that is healthy and follows its report", async () => {
      const { id } = await rig.transfer(1n);
      const { problems } = await second.relay.step();
      expect([rig.beta.broadcasts(), problems[0].error.message]).to.match(/^,The worker .+ has the lease/);

      await first.relay.drain();
      for (const { monitor, relay } of [first, second]) await monitor.save(relay);
      const { status, state, lastDelivery } = await second.health();
      expect([await rig.paid(), status, state, lastDelivery.id]).to.deep.equal([1n, "ok", "standby", id]);
      expect((await second.store.lanes())[0].report.state).to.equal("idle");
    });

    it("go on with the very transaction that the last one had stored", async () => {
      const before = await nonce();
      await rig.transfer(1n);
      rig.beta.fail("eth_sendRawTransaction", Infinity, () => Promise.reject(new Error("socket hang up")));
      await first.relay.step();
      rig.beta.faults = {};
      await expire();
      await second.relay.drain();
      expect(new Set(rig.beta.broadcasts().map(({ hash }) => hash)).size).to.equal(1);
      expect([await rig.paid(), await nonce(), second.totals.delivered]).to.deep.equal([1n, before + 1, 1]);
    });

    /** Stops the first worker within a request to the destination, and gives a function that lets its round finish. */
    async function freezeAt(method) {
      let thaw;
      rig.beta.fail(method, 1, (_, real) => new Promise((resolve) => (thaw = resolve)).then(() => real()));
      const round = first.relay.step();
      await until("the request", () => thaw);
      await expire();
      return () => (thaw(), round);
    }

    it("send nothing that one planned before it froze", async () => {
      await rig.transfer(1n);
      const wake = await freezeAt("eth_maxPriorityFeePerGas");
      await second.relay.drain();
      await wake();
      await first.relay.step();
      expect([rig.beta.broadcasts().length, await rig.paid()]).to.deep.equal([1, 1n]);
      expect((await first.health()).state).to.equal("standby");
    });

    it("do not deliver a message that was skipped while one slept with its transaction in hand", async () => {
      const { id } = await rig.transfer(1n);
      const wake = await freezeAt("eth_sendRawTransaction");
      await second.store.commit([{ type: "skip", lane: second.lane.id, id }]);
      await rig.transfer(2n);
      await second.relay.drain();
      await wake();
      for (const { relay } of [first, second]) await relay.step();
      expect(await rig.paid()).to.equal(2n);
      expect(await query(server.url, "SELECT FROM crosschain.transactions")).to.deep.equal([]);
    });

    it("send nothing while the database is away, say so, and go on when it is back", async () => {
      await rig.transfer(1n);
      await server.halt();
      try {
        for (const { relay, monitor, health } of [first, second]) {
          expect((await relay.step()).problems[0].error.message).to.include("does not answer");
          await monitor.save(relay);
          expect(await health()).to.include({ status: "unhealthy", state: "failing" });
        }
        expect(rig.beta.broadcasts()).to.deep.equal([]);
      } finally {
        await server.resume();
      }
      await first.relay.drain();
      expect([await rig.paid(), (await first.health()).state]).to.deep.equal([1n, "idle"]);
    });

    it("report a lane that the key's holder does not serve", async () => {
      const lane = Object.create(first.lane, { id: { value: "another" } });
      const relay = await Relay.open({ lanes: [lane], store: await connect(), clock: rig.clock });
      await expect(relay.drain()).to.be.rejectedWith(/is on hold.*give each kind of relay a key of its own/);
    });
  });

  it("leave the skips of the one that serves a lane as they are", async () => {
    const { id } = await rig.transfer(1n);
    [first, second] = [await worker({ skips: [id] }), await worker()];
    await second.relay.step();
    await first.relay.drain();
    expect([await rig.paid(), (await first.health()).queue.skipped]).to.deep.equal([0n, 1]);
  });

  it("serve a lane with another key, whatever the last one left unsent", async () => {
    const relayer = new EvmAccount(rig.lane.destination.chain, rig.beta.local.keys[0]);
    await rig.beta.router.grantRole(await rig.beta.router.RELAYER_ROLE(), relayer.address);
    [first, second] = [await worker(), await worker({ relayer })];
    await rig.transfer(1n);
    rig.beta.fail("eth_sendRawTransaction", Infinity, () => Promise.reject(new Error("socket hang up")));
    await first.relay.step();
    rig.beta.faults = {};
    await second.relay.step();
    expect(await rig.paid()).to.equal(0n);
    await expire();
    await second.relay.drain();
    expect(await rig.paid()).to.equal(1n);
  });

  it("join a file's lane with what a worker without the file has begun", async () => {
    const predecessor = await openStore();
    const old = await rig.relayTo(rig.beta, {
      store: predecessor,
      startBlock: "latest",
      shedding: { sourcePollMs: 0, queuePollMs: 0 },
    });
    await old.relay.step();
    await predecessor.commit([{ type: "skip", lane: old.lane.id, id: (await rig.transfer(1n)).id }]);
    await rig.transfer(2n);
    await old.relay.step();
    await rig.transfer(4n);
    await rig.alpha.mine(5);
    const early = await worker({ startBlock: "latest" });
    await early.relay.drain();
    await expire();
    await (await Relay.open({ lanes: [early.lane], store: await connect(), predecessor, clock: rig.clock })).drain();
    expect(await rig.paid()).to.equal(6n);
  });

  it("take a lane over from a file, with its queue, its cursor, its skips and what it has signed", async () => {
    const predecessor = await openStore();
    const old = await rig.relayTo(rig.beta, { store: predecessor, startBlock: "latest" });
    await old.relay.drain();
    const skipped = await rig.transfer(1n);
    await predecessor.commit([{ type: "skip", lane: old.lane.id, id: skipped.id }]);
    await rig.transfer(2n);
    rig.beta.fail("eth_sendRawTransaction", Infinity, () => Promise.reject(new Error("socket hang up")));
    await old.relay.step();
    rig.beta.faults = {};
    await rig.transfer(4n);
    await rig.alpha.mine(5);

    const copies = [];
    for (let starts = 0; starts < 2; starts++, await expire()) {
      const onEvent = ({ message }) => message?.startsWith("Copied") && copies.push(message);
      await (
        await Relay.open({ lanes: [old.lane], store: await connect(), predecessor, clock: rig.clock, onEvent })
      ).drain();
    }
    expect([await rig.paid(), copies.length]).to.deep.equal([6n, 1]);
    expect(new Set(rig.beta.broadcasts().map(({ hash }) => hash)).size).to.equal(2);
  });
});
