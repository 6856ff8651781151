import { expect } from "chai";
import { dataLength, toQuantity, Wallet } from "ethers";
import { openStore } from "../../../plugin/relay";
import { noise } from "../../support/arbitraries";
import { Act } from "../../support/bmc";
import { numbered, refusal, rig } from "../../support/rig";

describe("A relay building batches", () => {
  const statusesOf = (it) =>
    Promise.all(
      it.beta
        .broadcasts()
        .map(async ({ hash }) => Number((await it.beta.rpc("eth_getTransactionReceipt", hash))?.status)),
    );
  const sendScripted = async (it, count) => {
    for (let sn = 1; sn <= count; sn++) await it.alpha.scripted.send(it.beta.network, "scripted", sn, "0x");
  };

  it("puts a backlog into one transaction", async () => {
    const it = await rig();
    await it.send(...numbered(40));
    await it.relay.drain();
    expect(await it.received()).to.deep.equal(numbered(40));
    expect(it.totals).to.include({ delivered: 40, failed: 0, transactions: 1, fragments: 0 });
  });

  it("keeps every signed transaction within the size limit, whole or in fragments", async () => {
    const it = await rig({ maxTxBytes: 2000 });
    const payloads = [10, 10, 1380, 1400, 1420, 1440, 1460, 1480, 5000, 0, 700, 700, 700].map((size, i) =>
      noise(size, `${i}`),
    );
    await it.send(...payloads);
    await it.relay.drain();
    expect(await it.receivedBytes()).to.deep.equal(payloads);
    const sizes = it.beta.broadcasts().map(({ serialized }) => dataLength(serialized));
    expect(Math.max(...sizes)).to.be.within(1900, 2000);
    expect(new Set(await statusesOf(it))).to.deep.equal(new Set([1]));
  });

  it("keeps within the gas limit when services are dear", async () => {
    const it = await rig({ maxTxGas: 4_000_000 });
    await it.beta.scripted.script(Act.BurnGas, "0x");
    await sendScripted(it, 8);
    await it.relay.drain();
    expect(it.totals).to.include({ delivered: 0, failed: 8 });
    for (const { gasLimit } of it.beta.broadcasts()) expect(gasLimit).to.be.at.most(4_000_000);
    expect(new Set(await statusesOf(it))).to.deep.equal(new Set([1]));
  });

  it("asks a real network's node for its estimate", async () => {
    const it = await rig();
    it.beta.faults.web3_clientVersion = () => "Geth/v1.16.0";
    it.beta.faults.eth_estimateGas = () => "0x1e8480";
    await it.restart();
    await it.send("a");
    await it.relay.drain();
    expect(it.beta.broadcasts().map(({ gasLimit }) => gasLimit)).to.deep.equal([2_400_000n]);
  });

  it("makes its batches smaller when the node cannot estimate them in time", async () => {
    const it = await rig();
    it.beta.faults.web3_clientVersion = () => "Geth/v1.16.0";
    // A node that gives up after 5 million gas of work.
    it.beta.faults.eth_estimateGas = async ([call]) => {
      const run = (gas) => it.beta.rpc("eth_call", { ...call, gas: toQuantity(gas) }, "latest");
      const gas = Math.min(Number(call.gas), 5_000_000);
      await run(gas).catch((error) => {
        throw gas < Number(call.gas) ? refusal("execution aborted (timeout = 5s)") : error;
      });
      return toQuantity(gas);
    };
    await it.restart();
    await it.beta.scripted.script(Act.BurnGas, "0x");
    await sendScripted(it, 8);
    await it.relay.drain();
    expect(it.totals).to.include({ delivered: 0, failed: 8 });
  });

  it("keeps a batch that it cannot estimate within a limit that a slow node has lowered", async () => {
    const it = await rig();
    it.beta.faults.web3_clientVersion = () => "Geth/v1.16.0";
    await it.restart();
    await it.beta.scripted.script(Act.BurnGas, "0x");
    await it.beta.automine(false);
    let isSlow = true;
    it.beta.faults.eth_estimateGas = (_, real) =>
      isSlow ? Promise.reject(refusal("execution aborted (timeout = 5s)")) : real();
    await it.send("a", "b");
    for (let i = 0; i < 4; i++) await it.relay.step().then(() => it.clock.sleep(10_000));
    isSlow = false;
    await it.drainMining();

    await it.send("alone");
    await it.relay.step();
    await sendScripted(it, 4);
    await it.relay.step();
    await it.drainMining();
    expect(it.totals).to.include({ delivered: 3, failed: 4 });
    expect(new Set(await statusesOf(it))).to.deep.equal(new Set([1]));
  });

  it("is not jammed by a service that is cheap in a simulation and burns gas when mined", async () => {
    const it = await rig();
    await it.beta.scripted.script(Act.BurnGasUnlessSimulated, "0x");
    await sendScripted(it, 30);
    await it.send("after");
    // Nodes simulate at a gas price of zero, which is what gives a simulation away.
    it.beta.faults.eth_call = ([call, tag], real) => real([{ ...call, gasPrice: "0x0" }, tag]);
    await it.relay.drain();
    expect(await it.received()).to.deep.equal(["after"]);
    expect((await statusesOf(it)).filter((status) => status === 0)).to.have.length(1);
  });

  it("keeps several transactions in flight, and no more than it may", async () => {
    const it = await rig({ maxTxBytes: 1024, maxInFlight: 3 });
    await it.beta.automine(false);
    await it.send(...numbered(20));
    await it.relay.step();
    await it.relay.step();
    expect(await it.beta.pool()).to.have.length(3);
    await it.drainMining();
    expect(await it.received()).to.deep.equal(numbered(20));
    expect(new Set(await statusesOf(it))).to.deep.equal(new Set([1]));
  });

  it("delivers the largest payload to the dearest service under the transaction gas cap, at any transaction size", async () => {
    for (const maxTxBytes of [1110, 32_768, 131_072, 200_000]) {
      const it = await rig({ maxTxBytes, maxInFlight: 64 });
      await it.beta.bmc.setServiceGasLimit("scripted", 5_000_000);
      await it.beta.scripted.script(Act.BurnGas, "0x");
      await it.alpha.scripted.send(it.beta.network, "scripted", 1, noise(131_072));
      await it.relay.drain();
      expect(it.totals.failed).to.equal(1);
      expect(new Set(await statusesOf(it))).to.deep.equal(new Set([1]));
    }
  });

  it("holds, spending nothing, on a message that does not fit even in fragments", async () => {
    const it = await rig({ maxTxBytes: 1024 });
    await it.send(noise(131_072));
    await expect(it.relay.drain()).to.be.rejectedWith(/on hold.*Raise --max-tx-bytes/);
    expect(it.beta.broadcasts()).to.be.empty;
  });

  it("holds, spending nothing, when its key is no longer a relay, and goes on at once after a restart", async () => {
    const it = await rig();
    await it.beta.bmc.removeRelay(it.alpha.record.btpAddress, it.relayAddress);
    await it.send("a", "b");
    await expect(it.relay.drain()).to.be.rejectedWith(/on hold. Message 2 cannot be delivered: NotRelay\(/);
    expect(it.beta.broadcasts()).to.be.empty;

    await it.beta.bmc.addRelay(it.alpha.record.btpAddress, [it.relayAddress]);
    await it.restart();
    await it.relay.drain();
    expect(await it.received()).to.deep.equal(["a", "b"]);
  });

  for (const wording of ["oversized data: transaction size 9000, limit 4096", "computer says no"]) {
    it(`finds a size that the node takes when it answers "${wording}"`, async () => {
      const it = await rig();
      it.beta.faults.eth_sendRawTransaction = ([raw], real) =>
        dataLength(raw) > 4096 ? Promise.reject(refusal(wording)) : real();
      const payloads = [noise(9000), ...numbered(30).map((text) => noise(20, text))];
      await it.send(...payloads);
      await it.relay.drain({ patienceMs: 120_000 });
      expect(await it.receivedBytes()).to.deep.equal(payloads);
    });
  }

  it("keeps its limits after a small transaction was refused in unknown words", async () => {
    const it = await rig();
    it.beta.fail("eth_sendRawTransaction", 5, () => Promise.reject(refusal("internal server error")));
    await it.send("a");
    await it.relay.drain();
    await it.send(noise(20_000));
    await it.relay.drain();
    expect(it.totals).to.include({ delivered: 2, fragments: 0 });
  });

  describe("that was stopped between fragments", () => {
    async function interrupted() {
      const it = await rig({ maxTxBytes: 2000, maxInFlight: 2 });
      await it.send(noise(5500));
      await it.relay.step();
      const { count, received } = await it.beta.bmc.getFragmentStatus(it.alpha.record.btpAddress, it.relayAddress);
      expect([count, received]).to.deep.equal([5n, 0b11000n]);
      return it;
    }

    for (const [title, storeOf] of [
      ["with its store", async (it) => it.store],
      ["without its store", () => openStore()],
    ]) {
      it(`sends only the rest, ${title}`, async () => {
        const it = await interrupted();
        await it.restart({ store: await storeOf(it) });
        await it.relay.drain();
        expect(await it.receivedBytes()).to.deep.equal([noise(5500)]);
        expect(it.beta.broadcasts()).to.have.length(5);
      });
    }

    it("starts over if the buffer holds something else", async () => {
      const it = await interrupted();
      await it.beta.bmc
        .connect(new Wallet(it.relayKey, it.beta.local.provider))
        .handleFragment(it.alpha.record.btpAddress, "AAAA", -4);
      await it.restart({ store: await openStore() });
      await it.relay.drain();
      expect(await it.receivedBytes()).to.deep.equal([noise(5500)]);
      expect(it.totals.fragments).to.equal(5);
    });
  });
});
