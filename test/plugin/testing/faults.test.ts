import { expect } from "chai";
import hre from "hardhat";

async function twoChains() {
  const events = [];
  const net = await hre.crosschain.devnet({ onEvent: (event) => events.push(event) });
  const { alpha, beta } = net;
  const [feed, mirror] = await Promise.all(
    net.chains.map((chain) => chain.deploy("PriceMirror", [chain.ccip.router, false])),
  );
  return {
    ...{ ...net, events, mirror },
    send: (payload) => alpha.echo.send(beta.btpNetwork, payload),
    publish: (price) => feed.publish(beta.ccip.selector, mirror, price, { value: 10n ** 16n }),
    received: async () => (await beta.echo.queryFilter("Received")).map(({ args }) => args.payload),
    async steps(count) {
      for (let i = 0; i < count; i++) await net.relay.step();
    },
  };
}

describe("A devnet's faults", () => {
  async function setUp() {
    const it = await hre.crosschain.loadFixture(twoChains);
    it.events.length = 0;
    return it;
  }

  it("hold a message, and on a BTP link those behind it, until they are released", async () => {
    const { faults, relay, send, received } = await setUp();
    await send("0x01");
    await faults.hold(send("0x02"));
    await send("0x03");
    await relay.drain();
    expect(await received()).to.deep.equal(["0x01"]);
    faults.release();
    await relay.drain();
    expect(await received()).to.deep.equal(["0x01", "0x02", "0x03"]);
  });

  it("delay one for some rounds", async () => {
    const { faults, send, received, steps } = await setUp();
    await faults.delay(send("0x01"), 3);
    await steps(3);
    expect(await received()).to.deep.equal([]);
    await steps(1);
    expect(await received()).to.deep.equal(["0x01"]);
  });

  it("reorder CCIP messages that allow it, and never those of a BTP link", async () => {
    const { faults, relay, send, publish, mirror, received } = await setUp();
    await faults.reorder(await publish(1), await publish(2));
    await faults.reorder(await send("0x01"), await send("0x02"));
    await relay.drain();
    expect([await mirror.price(), await received()]).to.deep.equal([1, ["0x01", "0x02"]]);
  });

  it("make a delivery twice, which takes effect once", async () => {
    const { beta, faults, relay, send, received } = await setUp();
    const before = await beta.provider.getBlockNumber();
    faults.duplicate(beta);
    await send("0x01");
    await relay.drain();
    expect([(await beta.provider.getBlockNumber()) - before, await received()]).to.deep.equal([2, ["0x01"]]);
  });

  for (const [name, inject] of Object.entries({
    "drop a transaction": ({ faults }) => faults.dropTransaction("beta"),
    "fail requests": ({ faults }) => faults.rpcErrors("beta", 12),
    "take the source down": ({ faults }) => faults.outage("alpha", 2),
    "take the destination down": ({ faults }) => faults.outage("beta", 2),
    "raise fees above the relay's ceiling": ({ faults }) => faults.feeSpike("beta", 2),
  })) {
    it(`${name}, which only delays the message`, async () => {
      const it = await setUp();
      await it.send("0x01");
      await inject(it);
      await it.steps(1);
      expect(await it.received()).to.deep.equal([]);
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["0x01"]);
    });
  }

  it("pause a router for some rounds", async () => {
    const { beta, faults, relay, publish, mirror, steps } = await setUp();
    await faults.pause(beta, 3);
    await publish(7);
    await steps(2);
    expect([await beta.ccip.router.paused(), await mirror.price()]).to.deep.equal([true, 0]);
    await relay.drain();
    expect([await beta.ccip.router.paused(), await mirror.price()]).to.deep.equal([false, 7]);
  });

  it("reorg the destination, which loses a delivery that the relay then makes again", async () => {
    const { beta, faults, relay, send, received } = await setUp();
    await send("0x01");
    await faults.reorg(beta, async () => {
      await relay.drain();
      expect(await received()).to.deep.equal(["0x01"]);
    });
    expect(await received()).to.deep.equal([]);
    await relay.drain();
    expect(await received()).to.deep.equal(["0x01"]);
  });

  it("reorg away the blocks in which a fee spike and a pause have ended, without bringing those back", async () => {
    const { beta, faults, relay, send, received } = await setUp();
    await faults.feeSpike(beta, 1);
    await faults.pause(beta, 1);
    await faults.reorg(beta, () => relay.step(), { lose: true });
    await send("0x01");
    await relay.drain();
    expect([await received(), await beta.ccip.router.paused()]).to.deep.equal([["0x01"], false]);
  });

  it("reorg the source, which moves a message to another block or loses it", async () => {
    const { alpha, faults, relay, send, received } = await setUp();
    let moved;
    await faults.reorg(alpha, async () => {
      moved = await (await send("0x01")).wait();
      await relay.drain();
    });
    expect((await alpha.provider.getTransactionReceipt(moved.hash)).blockHash).not.to.equal(moved.blockHash);
    await faults.reorg(alpha, () => send("0x02").then(() => relay.step()), { lose: true });
    await send("0x03");
    await relay.drain();
    expect(await received()).to.deep.equal(["0x01", "0x03"]);
  });

  it("reorg deeper than the relay's confirmations, which leaves a delivery of what was never sent", async () => {
    const { alpha, faults, relay, publish, mirror } = await setUp();
    await faults.reorg(alpha, () => publish(9).then(() => relay.drain()), { lose: true, deep: true });
    expect([await alpha.ccip.router.queryFilter("MessageSent"), await mirror.price()]).to.deep.equal([[], 9]);
  });

  for (const loseStore of [false, true]) {
    it(`crash the relay after a broadcast, ${loseStore ? "without" : "with"} its store`, async () => {
      const { beta, faults, relay, send, received, events, steps } = await setUp();
      const before = await beta.provider.getBlockNumber();
      faults.crashRelay({ loseStore });
      await send("0x01");
      await steps(1);
      expect(events.map(({ type }) => type)).not.to.include("settled");
      await relay.drain();
      expect([(await beta.provider.getBlockNumber()) - before, await received()]).to.deep.equal([1, ["0x01"]]);
      expect(events.some(({ type }) => type === "settled")).to.equal(!loseStore);
    });
  }

  it("all end with heal", async () => {
    const { beta, faults, send, publish, mirror, received, steps } = await setUp();
    await faults.hold(send("0x01"));
    await publish(3);
    await faults.pause(beta, 100);
    await faults.feeSpike(beta, 100);
    faults.outage(beta, 100);
    await faults.heal();
    await steps(2);
    expect([await received(), await mirror.price()]).to.deep.equal([["0x01"], 3]);
  });

  it("refuse what they cannot do", async () => {
    const { faults } = await setUp();
    expect(() => faults.outage("gamma")).to.throw('no chain "gamma". It has alpha, beta.');
    expect(() => faults.rpcErrors("beta", 0)).to.throw("1 to 10,000");
    await expect(faults.delay("0x01", 1)).to.be.rejectedWith("takes a transaction");
  });

  it("are part of a snapshot, with the chains and the relay's queue", async () => {
    const { faults, relay, snapshot, send, received } = await setUp();
    await faults.hold(send("0x01"));
    await relay.drain();
    const [earlier, later] = [await snapshot(), await snapshot()];
    for (const payload of ["0x02", "0x03"]) {
      faults.release();
      await send(payload);
      await relay.drain();
      expect(await received()).to.deep.equal(["0x01", payload]);
      await earlier.restore();
      expect(await relay.pending()).to.equal(1);
      await relay.drain();
      expect(await received()).to.deep.equal([]);
    }
    await expect(later.restore()).to.be.rejectedWith("void");
  });
});

describe("A snapshot of a devnet with simulated chains", () => {
  it("takes their history back too", async () => {
    const { icon, besu, alpha, relay, faults, snapshot } = await hre.crosschain.devnet({
      chains: ["icon", "besu", "alpha"],
      hub: "alpha",
      ccip: false,
    });
    const start = await snapshot();
    for (const payload of ["0x01", "0x02"]) {
      await icon.icon.setValidators(5);
      await besu.besu.addValidator();
      for (const source of [icon, besu]) await source.echo.ping(alpha.btpNetwork, payload);
      await relay.drain();
      expect((await alpha.echo.queryFilter("Received")).map(({ args }) => args.payload)).to.deep.equal([
        payload,
        payload,
      ]);
      for (const source of [icon, besu]) expect(await source.echo.queryFilter("Replied")).to.have.length(1);
      await start.restore();
    }
    await expect(faults.reorg(besu, () => undefined)).to.be.rejectedWith("are final");
    await expect(faults.hold(icon.echo.send(alpha.btpNetwork, "0x"))).to.be.rejectedWith("only held together");
  });
});
