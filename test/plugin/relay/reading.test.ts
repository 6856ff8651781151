import { expect } from "chai";
import { openStore } from "../../../plugin/relay";
import { numbered, refusal, rig } from "../../support/rig";

const spanOf = ([{ fromBlock, toBlock }]) => toBlock - fromBlock + 1;

describe("A relay reading its source", () => {
  it("backfills what was sent before it started, and asks for no block twice", async () => {
    const it = await rig({ maxLogBlocks: 3 });
    await it.send(...numbered(10));
    await it.relay.drain();
    expect(await it.received()).to.deep.equal(numbered(10));
    const spans = it.alpha.requests
      .filter(({ method }) => method === "eth_getLogs")
      .map(({ params }) => spanOf(params));
    expect(spans).to.deep.equal([3, 3, 3, 1]);
  });

  it("waits for confirmations, and counts what is waiting", async () => {
    const it = await rig({ confirmations: 3 });
    await it.send("a");
    await it.alpha.mine(2);
    await it.relay.drain();
    expect(await it.received()).to.be.empty;
    expect([await it.relay.pending(), await it.relay.pending({ unconfirmed: true })]).to.deep.equal([0, 1]);
    await it.alpha.mine();
    await it.relay.drain();
    expect(await it.received()).to.deep.equal(["a"]);
  });

  it("follows the finalized block on a real network, by default", async () => {
    const it = await rig();
    await it.send("final");
    const finalized = await it.alpha.rpc("eth_blockNumber");
    await it.send("recent");
    it.alpha.faults.web3_clientVersion = () => "Geth/v1.16.0";
    it.alpha.faults.eth_getBlockByNumber = ([tag], real) => (tag === "finalized" ? real([finalized, false]) : real());
    await it.restart();
    await it.relay.drain();
    expect(await it.received()).to.deep.equal(["final"]);
  });

  describe("through a reorg", () => {
    it("never delivers a message that was taken back before its confirmations", async () => {
      const it = await rig({ confirmations: 2 });
      const revert = await it.alpha.snapshot();
      await it.send("orphan");
      await it.alpha.mine();
      await it.relay.drain();
      await revert();
      await it.send("true");
      await it.alpha.mine(2);
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["true"]);
    });

    it("drops queued orphans, and keeps what lies before the fork", async () => {
      const it = await rig();
      await it.send("kept");
      const revert = await it.alpha.snapshot();
      await it.send("orphan 1", "orphan 2");
      it.beta.faults["*"] = () => Promise.reject(refusal("down"));
      await it.relay.step();
      expect(await it.relay.pending()).to.equal(3);

      await revert();
      await it.send("true 1", "true 2", "true 3");
      it.beta.faults = {};
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["kept", "true 1", "true 2", "true 3"]);
      expect(it.warnings.join()).to.include("removed 2 message(s).").and.not.include("already been delivered");
    });

    it("cancels a pending transaction that carries an orphan, even at the fee ceiling", async () => {
      const it = await rig({ maxFeeGwei: 1 });
      await it.beta.automine(false);
      const revert = await it.alpha.snapshot();
      await it.send("orphan");
      await it.relay.step();
      expect(await it.beta.pool()).to.have.length(1);

      await revert();
      await it.send("true");
      await it.drainMining();
      expect(await it.received()).to.deep.equal(["true"]);
    });

    it("says so plainly if a delivered message is taken back, and goes on", async () => {
      const it = await rig();
      const revert = await it.alpha.snapshot();
      await it.alpha.mine(5);
      await it.send("orphan");
      await it.relay.drain();
      await revert();
      // The second one is now at a height that the destination's verifier would skip.
      await it.send("same number", "next");
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["orphan", "next"]);
      expect(it.warnings.join()).to.include("1 of them had already been delivered");
    });

    it("does not mix two branches when the reorg comes while it reads", async () => {
      const it = await rig();
      const revert = await it.alpha.snapshot();
      await it.send("orphan");
      it.alpha.fail("eth_getLogs", 1, async (_, real) => {
        const logs = await real();
        await revert();
        await it.send("true");
        return logs;
      });
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["true"]);
    });

    it("takes a real network's node that falls behind for no reorg", async () => {
      const it = await rig({ confirmations: 0 });
      it.alpha.faults.web3_clientVersion = () => "Geth/v1.16.0";
      await it.restart();
      const old = await it.alpha.rpc("eth_blockNumber");
      await it.send("a");
      await it.relay.drain();

      it.alpha.faults.eth_getBlockByNumber = ([tag], real) => (tag === "latest" ? real([old, false]) : real());
      await expect(it.relay.drain()).to.be.rejectedWith(/stuck. alpha is at block \d+, but has been at \d+/);
      expect(it.warnings.join()).not.to.include("reorg");
    });
  });

  describe("from a node with limits", () => {
    for (const wording of ["query returned more than 10000 results", "whoa there, that is a lot"]) {
      it(`narrows its window on "${wording}", and widens it again`, async () => {
        const it = await rig();
        await it.send(...numbered(20));
        it.alpha.faults.eth_getLogs = (params, real) =>
          spanOf(params) > 3 ? Promise.reject(refusal(wording)) : real();
        await it.relay.drain();
        expect(await it.received()).to.deep.equal(numbered(20));
        expect(it.lane.source.span()).to.be.at.most(4);

        it.alpha.faults = {};
        await it.alpha.mine(100);
        await it.relay.drain();
        expect(it.lane.source.span()).to.be.at.least(16);
      });
    }

    it("reads receipts if even one block is too much", async () => {
      const it = await rig();
      await it.send("a", "b");
      it.alpha.faults.eth_getLogs = () => Promise.reject(refusal("response too large"));
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["a", "b"]);
    });

    it("moves to the next endpoint when logs are switched off, without narrowing", async () => {
      const it = await rig();
      await it.restart({ endpoints: { alpha: [it.alpha, it.alpha.local] } });
      it.alpha.faults.eth_getLogs = () => Promise.reject(refusal("limit exceeded", -32005));
      await it.send("a", "b");
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["a", "b"]);
      expect(it.alpha.requests.filter(({ method }) => method === "eth_getLogs")).to.have.length(1);
    });

    it("leaves an endpoint whose head stands still", async () => {
      const it = await rig();
      await it.restart({ endpoints: { alpha: [it.alpha, it.alpha.local] } });
      const old = await it.alpha.rpc("eth_blockNumber");
      it.alpha.faults.eth_getBlockByNumber = ([tag], real) => (tag === "latest" ? real([old, false]) : real());
      await it.send("a");
      await it.relay.drain();
      expect(await it.received()).to.be.empty;
      await it.clock.sleep(60_000);
      await it.relay.step();
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["a"]);
    });

    for (const [title, mangle] of Object.entries({
      "all logs": () => [],
      "the last log": (logs) => logs.slice(0, -1),
      "a log in the middle": (logs) => logs.filter((_, i) => i !== 1),
    })) {
      it(`notices when the node leaves out ${title} without an error`, async () => {
        const it = await rig();
        await it.send("a", "b", "c");
        it.alpha.fail("eth_getLogs", 1, async (_, real) => mangle(await real()));
        await it.relay.drain();
        expect(await it.received()).to.deep.equal(["a", "b", "c"]);
      });
    }

    it("goes back for a log that was left out of an earlier window", async () => {
      const it = await rig({ maxLogBlocks: 2 });
      await it.send(...numbered(6));
      it.alpha.fail("eth_getLogs", 1, async (_, real) => (await real()).slice(0, 1));
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(numbered(6));
    });

    it("does not give up on a long way back", async () => {
      const it = await rig({ maxLogBlocks: 1 });
      await it.send("a");
      await it.alpha.mine(40);
      it.alpha.fail("eth_getLogs", 1, () => []);
      await it.relay.drain({ patienceMs: 2000 });
      expect(await it.received()).to.deep.equal(["a"]);
    });

    it("delivers what is queued while the source is down", async () => {
      const it = await rig();
      await it.send("a");
      it.beta.faults["*"] = () => Promise.reject(refusal("down"));
      await it.relay.step();
      [it.alpha.faults, it.beta.faults] = [it.beta.faults, {}];
      await expect(it.relay.drain()).to.be.rejectedWith("alpha refused eth_getBlockByNumber: down");
      expect(await it.received()).to.deep.equal(["a"]);
    });
  });

  describe("with its store lost", () => {
    it("starts from the last delivered block and repeats nothing", async () => {
      const it = await rig();
      await it.send("a");
      await it.alpha.mine(20);
      await it.send("b");
      const lastDelivered = await it.alpha.rpc("eth_blockNumber");
      await it.relay.drain();
      await it.send("c");

      it.alpha.requests = [];
      await it.restart({ store: await openStore() });
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["a", "b", "c"]);
      expect(it.totals).to.include({ delivered: 1, transactions: 1 });
      expect(it.alpha.requests.find(({ method }) => method === "eth_getLogs").params[0].fromBlock).to.equal(
        lastDelivered,
      );
    });

    for (const [title, heightAfter] of [
      ["too late", 1n],
      ["beyond the source's head", 10n ** 30n],
    ]) {
      it(`finds its place when the destination reports a height that is ${title}`, async () => {
        const it = await rig();
        await it.send("a");
        await it.beta.bmc.setLinkRxHeight(
          it.alpha.record.btpAddress,
          BigInt(await it.alpha.rpc("eth_blockNumber")) + heightAfter,
        );
        await it.alpha.mine(3);
        await it.restart({ store: await openStore() });
        await it.relay.drain();
        expect(await it.received()).to.deep.equal(["a"]);
      });
    }
  });
});
