import { expect } from "chai";
import { openStore } from "../../../plugin/relay";
import { ccipRig } from "../../support/ccip-rig";
import { refusal } from "../../support/node";

const SHEDDING = { sourcePollMs: 60_000, queuePollMs: 5000 };

describe("An operator's CCIP relay", () => {
  describe("that sheds", () => {
    it("reads the source and the queue at their own intervals, and sends nothing", async () => {
      const it = await ccipRig({ shedding: SHEDDING });
      await it.transfer(1n);
      const stop = new AbortController();
      const [started, times] = [it.clock.now(), { alpha: new Set(), beta: new Set() }];
      for (const node of [it.alpha, it.beta]) {
        node.faults["*"] = (_, real) => {
          times[node.name].add(it.clock.now() - started);
          if (it.clock.now() - started >= 120_000) stop.abort();
          return real();
        };
      }
      await it.relay.run(stop.signal);
      expect([...times.alpha]).to.deep.equal([0, 60_000, 120_000]);
      expect([...times.beta]).to.deep.equal(Array.from({ length: 25 }, (_, i) => 5000 * i));
      expect([it.beta.broadcasts(), await it.relay.pending()]).to.deep.equal([[], 1]);
    });

    it("keeps its queue for a relay that delivers, which need not read it again", async () => {
      const it = await ccipRig();
      await it.transfer(1n);
      await it.restart({ shedding: SHEDDING });
      await it.relay.drain();
      await it.restart();
      it.alpha.faults.eth_getLogs = () => [];
      await it.relay.drain();
      expect(await it.paid()).to.equal(1n);
    });

    it("does not broadcast a transaction that the last relay had only stored", async () => {
      const it = await ccipRig();
      await it.transfer(1n);
      it.beta.fail("eth_sendRawTransaction", 1, () => Promise.reject(refusal("txpool is full")));
      await it.relay.step();
      await it.restart({ shedding: SHEDDING });
      await it.relay.drain();
      expect([it.beta.broadcasts().length, await it.paid()]).to.deep.equal([1, 0n]);
      await it.restart();
      await it.relay.drain();
      expect(await it.paid()).to.equal(1n);
    });
  });

  describe("with an id to skip", () => {
    it("leaves it out when it is read, and again in a replay, until it is taken off the list", async () => {
      const it = await ccipRig();
      const [{ id }] = [await it.transfer(1n), await it.transfer(2n)];
      for (const startBlock of [0, 1]) {
        await it.restart({ skips: [id], startBlock });
        await it.relay.drain();
        expect(it.logs).to.include(`alpha -> beta  ${id}: skipped, as asked`);
        expect([await it.paid(), await it.relay.pending()]).to.deep.equal([2n, 0]);
      }
      expect(await it.health()).to.nested.include({ state: "idle", "queue.skipped": 1, "queue.depth": 0 });
      await it.restart({ startBlock: 1 });
      await it.relay.drain();
      expect(it.warnings.join()).to.include(`${id}: no longer in RELAY_SKIP_MESSAGE_IDS`);
      expect(await it.paid()).to.equal(3n);
    });

    it("leaves out one that was queued already", async () => {
      const it = await ccipRig();
      const [{ id }] = [await it.transfer(1n), await it.transfer(2n)];
      await it.restart({ shedding: SHEDDING });
      await it.relay.drain();
      await it.restart({ skips: [id] });
      await it.relay.drain();
      expect(await it.paid()).to.equal(2n);
    });

    it("cancels a pending transaction that carries it, and sends the rest again", async () => {
      const it = await ccipRig();
      const [{ id }] = [await it.transfer(1n), await it.transfer(2n)];
      await it.beta.automine(false);
      await it.relay.step();
      await it.store.commit([{ type: "skip", lane: it.lane.id, id }]);
      while (!(await it.relay.step()).isIdle) await it.beta.mine();
      expect(await it.paid()).to.equal(2n);
    });

    it("cancels it while shedding too", async () => {
      const it = await ccipRig();
      const { id } = await it.transfer(1n);
      await it.beta.automine(false);
      await it.relay.step();
      await it.restart({ skips: [id], shedding: SHEDDING });
      await it.relay.step();
      await it.beta.mine();
      expect(await it.paid()).to.equal(0n);
    });

    it("does not sign for one that is skipped while its batch is being prepared", async () => {
      const it = await ccipRig();
      const [{ id }] = [await it.transfer(1n), await it.transfer(2n)];
      it.beta.fail(
        "eth_getTransactionCount",
        1,
        async (_, real) => (await it.store.commit([{ type: "skip", lane: it.lane.id, id }]), real()),
      );
      await it.relay.drain();
      expect([await it.paid(), it.beta.broadcasts().length]).to.deep.equal([2n, 1]);
    });

    it("holds its sender's later ordered messages, until the admin waives the nonce", async () => {
      const it = await ccipRig();
      const [{ id }] = [await it.send({ data: "0x01" }), await it.send({ data: "0x02" })];
      await it.restart({ skips: [id] });
      await expect(it.relay.drain()).to.be.rejectedWith("waiveNonces");
      await it.beta.router.waiveNonces(it.alpha.selector, it.alpha.router, it.alpha.admin, 1);
      await it.relay.drain();
      await it.restart();
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["0x02", "0x01"]);
    });
  });

  describe("by its START_BLOCK", () => {
    const logRanges = ({ alpha }) =>
      alpha.requests.filter(({ method }) => method === "eth_getLogs").map(({ params }) => Number(params[0].fromBlock));

    it("begins a new store one block below the head with latest, and an old store where it stopped", async () => {
      const it = await ccipRig({ startBlock: "latest" });
      for (const amount of [1n, 2n, 4n]) await it.transfer(amount);
      await it.relay.drain();
      expect(await it.paid()).to.equal(6n);

      await it.transfer(8n);
      await it.alpha.mine(5);
      await it.restart();
      await it.relay.drain();
      expect(await it.paid()).to.equal(14n);
    });

    it("keeps the block that latest meant at first, while that awaits its confirmations", async () => {
      const it = await ccipRig({ startBlock: "latest", settings: { confirmations: 4 } });
      await it.relay.drain();
      await it.transfer(1n);
      await it.alpha.mine(4);
      await it.restart();
      await it.relay.drain();
      expect(await it.paid()).to.equal(1n);
    });

    it("replays from a changed number once, and pays only what was not paid", async () => {
      const it = await ccipRig({ startBlock: "latest" });
      const { block } = await it.transfer(1n);
      await it.alpha.mine(3);
      await it.transfer(2n);
      await it.relay.drain();
      await it.restart({ startBlock: block });
      await it.relay.drain();
      expect([await it.paid(), it.totals.delivered]).to.deep.equal([3n, 1]);

      it.alpha.requests = [];
      await it.restart({ startBlock: block });
      await it.relay.drain();
      expect(logRanges(it)).to.deep.equal([]);
    });

    it("makes an interrupted replay again", async () => {
      const it = await ccipRig({ startBlock: "latest", settings: { maxLogBlocks: 2 } });
      await it.transfer(1n);
      await it.alpha.mine(3);
      await it.relay.drain();
      await it.restart({ startBlock: 0 });
      await it.relay.step();
      await it.restart({ startBlock: 0 });
      await it.relay.drain();
      expect(await it.paid()).to.equal(1n);
    });

    it("never jumps over unread blocks for a later number", async () => {
      const it = await ccipRig();
      await it.relay.drain();
      const { block } = await it.transfer(1n);
      await it.alpha.mine(3);
      await it.restart({ startBlock: block + 2 });
      await it.relay.drain();
      expect(await it.paid()).to.equal(1n);
    });

    it("keeps a number that has not been read yet, when that is changed to latest", async () => {
      const it = await ccipRig({ settings: { confirmations: 10 } });
      const { block } = await it.transfer(1n);
      await it.restart({ startBlock: block });
      await it.relay.drain();
      await it.alpha.mine(3);
      await it.restart({ startBlock: "latest" });
      await it.alpha.mine(20);
      await it.relay.drain();
      expect(await it.paid()).to.equal(1n);
    });

    it("is blocked by a number beyond the head", async () => {
      const it = await ccipRig({ startBlock: 3012930 });
      await expect(it.relay.drain()).to.be.rejectedWith("START_BLOCK is 3012930, but alpha is only at block");
      expect((await it.health()).status).to.equal("unhealthy");
    });

    it("pays nothing twice with its store lost", async () => {
      const it = await ccipRig();
      await it.transfer(1n);
      await it.relay.drain();
      await it.restart({ store: await openStore() });
      await it.relay.drain();
      expect([await it.paid(), it.totals.transactions]).to.deep.equal([1n, 0]);
    });
  });
});
