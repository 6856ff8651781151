import { expect } from "chai";
import { parseUnits, toQuantity, Transaction, Wallet } from "ethers";
import fc from "fast-check";
import { relayMessage } from "../../../plugin/codecs";
import { openStore } from "../../../plugin/relay";
import { senderIdOf } from "../../../plugin/relay/sending/sender";
import { noise, seeded } from "../../support/arbitraries";
import { numbered, refusal, rig } from "../../support/rig";

const SEND = "eth_sendRawTransaction";

describe("A relay sending transactions", () => {
  const stored = (it) => it.store.transactions(senderIdOf(it.lane.destination));
  const nonceOf = async (it) => Number(await it.beta.rpc("eth_getTransactionCount", it.relayAddress, "latest"));
  /** Somebody else with the relay's key. */
  const intrude = async (it, fields = {}) => {
    const fee = parseUnits("50", "gwei");
    const raw = await new Wallet(it.relayKey).signTransaction({
      to: it.alpha.record.bmc.replace(/.$/, "0").toLowerCase(),
      chainId: 1002,
      nonce: await nonceOf(it),
      gasLimit: 21_000,
      maxFeePerGas: fee,
      maxPriorityFeePerGas: fee,
      ...fields,
    });
    return it.beta.rpc(SEND, raw);
  };

  it("stores a transaction before it broadcasts it, and sends those bytes after a crash", async () => {
    const it = await rig();
    await it.send("a");
    it.beta.faults[SEND] = async ([raw]) => {
      expect((await stored(it)).map((transaction) => transaction.raw)).to.deep.equal([raw]);
      throw refusal("socket hang up");
    };
    expect((await it.relay.step()).problems[0].error.message).to.include("socket hang up");

    it.beta.faults = {};
    await it.restart();
    await it.relay.drain();
    expect(await it.received()).to.deep.equal(["a"]);
    expect(new Set(it.beta.broadcasts().map(({ hash }) => hash)).size).to.equal(1);
    expect(await stored(it)).to.be.empty;
  });

  for (const wording of ["request timed out", "already known", "the dog ate the reply"]) {
    it(`pays once when the node takes a transaction and answers "${wording}"`, async () => {
      const it = await rig();
      const before = await nonceOf(it);
      await it.send("a");
      it.beta.fail(SEND, 1, (_, real) => real().then(() => Promise.reject(refusal(wording))));
      await it.relay.drain();
      expect(it.totals).to.include({ delivered: 1, transactions: 1 });
      expect(await nonceOf(it)).to.equal(before + 1);
    });
  }

  for (const wording of [
    "txpool is full",
    "project ID request rate exceeded",
    "transaction underpriced",
    "replacement transaction underpriced",
    "nonce too low",
    "nonce too high",
    "exceeds block gas limit",
    "tx fee (1.10 ether) exceeds the configured cap (1.00 ether)",
    "never heard of this one",
  ]) {
    it(`leaves no gap and loses nothing when the node twice answers "${wording}"`, async () => {
      const it = await rig({ maxTxBytes: 1024 });
      await it.send(...numbered(8));
      it.beta.fail(SEND, 2, () => Promise.reject(refusal(wording)));
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(numbered(8));
      expect(await stored(it)).to.be.empty;
    });
  }

  it("waits for a receipt that comes later than the nonce", async () => {
    const it = await rig();
    await it.send("a");
    it.beta.fail("eth_getTransactionReceipt", 3, () => null);
    await it.relay.drain();
    expect(it.totals).to.include({ delivered: 1, transactions: 1 });
  });

  it("prices by gas price on a chain without a base fee", async () => {
    const it = await rig();
    it.beta.faults.eth_getBlockByNumber = async (_, real) => ({ ...(await real()), baseFeePerGas: undefined });
    await it.send("a");
    await it.relay.drain();
    expect(it.beta.broadcasts().map(({ type, chainId }) => [type, chainId])).to.deep.equal([[0, 1002n]]);
    expect(await it.received()).to.deep.equal(["a"]);
  });

  describe("that are stuck", () => {
    it("raises the fee by enough for the node, up to the ceiling and no further", async () => {
      const it = await rig({ maxFeeGwei: 4, bumpAfterMs: 1000 });
      await it.beta.automine(false);
      await it.send("a");
      await expect(it.relay.drain()).to.be.rejectedWith(/is not being mined, and the fee ceiling is 4 gwei/);

      const fees = [...new Set(it.beta.broadcasts().map(({ maxFeePerGas }) => maxFeePerGas))];
      expect(fees.length).to.be.above(3);
      expect(fees.at(-1)).to.be.within(parseUnits("3.6", "gwei"), parseUnits("4", "gwei"));
      // Hardhat's pool demands 10% more, so it holds the last version only if every step was enough.
      expect((await it.beta.pool()).map(({ maxFeePerGas }) => BigInt(maxFeePerGas))).to.deep.equal([fees.at(-1)]);
      await it.drainMining();
      expect(it.totals).to.include({ delivered: 1, transactions: 1 });
    });

    it("recognises an earlier version if that is the one that is mined", async () => {
      const it = await rig({ bumpAfterMs: 1000 });
      await it.beta.automine(false);
      await it.send("a");
      await it.relay.step();
      it.beta.faults[SEND] = ([raw]) => Transaction.from(raw).hash;
      await it.clock.sleep(1000);
      await it.relay.step();
      expect((await stored(it))[0].hashes).to.have.length(2);
      await it.restart();
      await it.beta.mine();
      await it.relay.drain();
      expect(it.totals).to.include({ delivered: 1, transactions: 1 });
    });

    it("does not raise the fee while no node will look at it", async () => {
      const it = await rig({ bumpAfterMs: 1000 });
      await it.send("a");
      it.beta.fail(SEND, 30, () => Promise.reject(refusal("request rate exceeded")));
      await it.relay.drain({ patienceMs: 600_000 });
      expect(new Set(it.beta.broadcasts().map(({ hash }) => hash)).size).to.equal(1);
    });

    for (const wording of ["exceeds block gas limit", "execution reverted"]) {
      it(`rebuilds one that a real network's node took, dropped, and now answers "${wording}"`, async () => {
        const it = await rig({ bumpAfterMs: 1000, lagMs: 0, pollIntervalMs: 100 });
        it.beta.faults.web3_clientVersion = () => "Geth/v1.16.0";
        await it.restart();
        await it.beta.automine(false);
        await it.send("a");
        await it.relay.step();
        const [{ hash, nonce, data }] = it.beta.broadcasts();
        const isThatOne = (transaction) => transaction.nonce === nonce && transaction.data === data;
        await it.beta.rpc("hardhat_dropTransaction", hash);
        it.beta.faults[SEND] = ([raw], real) =>
          isThatOne(Transaction.from(raw)) ? Promise.reject(refusal(wording)) : real();
        await it.drainMining();
        expect(await it.received()).to.deep.equal(["a"]);
      });
    }

    it("sends again one that the node has dropped", async () => {
      const it = await rig();
      await it.beta.automine(false);
      await it.send("a");
      await it.relay.step();
      await it.beta.rpc("hardhat_dropTransaction", (await it.beta.pool())[0].hash);
      await it.drainMining();
      expect(await it.received()).to.deep.equal(["a"]);
    });
  });

  it("holds while gas costs more than the ceiling, and signs nothing", async () => {
    const it = await rig({ maxFeeGwei: 100 });
    const baseFee = (gwei) =>
      it.beta.rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(parseUnits(gwei, "gwei"))).then(() => it.beta.mine());
    await baseFee("101");
    await it.send("a");
    await expect(it.relay.drain()).to.be.rejectedWith("gas costs 101.0 gwei, and the fee ceiling is 100 gwei");
    expect(await stored(it)).to.be.empty;
    await baseFee("90");
    await it.relay.drain();
    expect(it.beta.broadcasts().map(({ maxFeePerGas }) => maxFeePerGas)).to.deep.equal([parseUnits("100", "gwei")]);
  });

  it("holds while its key is short of funds, and goes on once it is funded", async () => {
    const it = await rig();
    await it.beta.rpc("hardhat_setBalance", it.relayAddress, "0x1000");
    await it.send("a");
    await expect(it.relay.drain()).to.be.rejectedWith(`${it.relayAddress} has insufficient funds on beta`);
    await it.beta.rpc("hardhat_setBalance", it.relayAddress, toQuantity(10n ** 18n));
    await it.relay.drain();
    expect(await it.received()).to.deep.equal(["a"]);
  });

  describe("beside others", () => {
    it("takes new nonces when somebody uses its key just before it broadcasts", async () => {
      const it = await rig({ maxTxBytes: 1024 });
      await it.send(noise(2000), "b");
      it.beta.fail(SEND, 1, (_, real) => intrude(it).then(() => real()));
      await it.relay.drain();
      expect(await it.receivedBytes()).to.deep.equal([noise(2000), new Uint8Array(Buffer.from("b"))]);
    });

    it("cancels what it had sent behind a transaction that somebody replaced", async () => {
      const it = await rig({ maxTxBytes: 1024 });
      await it.beta.automine(false);
      await it.send(...numbered(9));
      await it.relay.step();
      expect((await it.beta.pool()).length).to.be.above(2);
      await intrude(it);
      await it.drainMining();
      expect(await it.received()).to.deep.equal(numbered(9));
    });

    it("replaces a stranger's transaction that holds its own back for too long", async () => {
      const it = await rig();
      await it.beta.automine(false);
      await intrude(it, { maxFeePerGas: 1, maxPriorityFeePerGas: 1 });
      await it.send("a");
      await it.drainMining();
      expect(await it.received()).to.deep.equal(["a"]);
    });

    it("sends nothing for messages that another relay has delivered", async () => {
      const it = await rig();
      await it.send("a", "b");
      const { store } = it;
      await it.restart({ store: await openStore() });
      await it.relay.drain();
      await it.restart({ store });
      await it.relay.drain();
      expect(it.totals).to.include({ delivered: 0, transactions: 0 });
      expect(await it.relay.pending()).to.equal(0);
    });

    it("stops paying for fragments once another relay has delivered their message", async () => {
      const it = await rig({ maxTxBytes: 1024, maxInFlight: 2 });
      await it.send(noise(8000));
      await it.relay.step();
      const [slow, totals] = [it.relay, it.totals];
      await it.beta.bmc.handleRelayMessage(
        it.alpha.record.btpAddress,
        relayMessage.encode({
          receipts: [
            {
              index: 0n,
              height: 1000n,
              events: [{ next: it.beta.record.btpAddress, seq: 2n, message: new Uint8Array() }],
            },
          ],
        }),
      );
      await slow.drain();
      expect(totals.fragments).to.equal(4);
    });

    it("takes no credit when another relay's transaction is mined just before its own", async () => {
      const it = await rig();
      await it.send("a");
      it.beta.fail(SEND, 1, async ([raw], real) => {
        const { to, data } = Transaction.from(raw);
        await it.beta.local.signers[0].sendTransaction({ to, data });
        return real();
      });
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["a"]);
      expect(it.totals).to.include({ delivered: 0, transactions: 1 });
    });

    it("lets its own pending transactions be mined after its store was lost, instead of paying again", async () => {
      const it = await rig();
      await it.beta.automine(false);
      await it.send("a");
      await it.relay.step();
      await it.restart({ store: await openStore() });
      await it.drainMining();
      expect(await it.received()).to.deep.equal(["a"]);
      expect(it.beta.broadcasts()).to.have.length(1);
    });
  });

  describe("through a reorg of the destination", () => {
    for (const [title, blocks] of [
      ["a longer branch", 5],
      ["a shorter one", 0],
    ]) {
      it(`delivers again what ${title} has lost, also after a restart`, async () => {
        const it = await rig();
        await it.send("kept");
        await it.relay.drain();
        const revert = await it.beta.snapshot();
        await it.send("lost");
        await it.relay.drain();
        await revert();
        await it.beta.mine(blocks);

        await it.restart();
        await it.relay.drain();
        expect(await it.received()).to.deep.equal(["kept", "lost"]);
        expect(it.totals.delivered).to.equal(1);
      });
    }

    it("fills the nonces that it frees below a pending transaction", async () => {
      const it = await rig();
      const revert = await it.beta.snapshot();
      for (const text of ["a", "b"]) await it.send(text).then(() => it.relay.drain());
      await it.send("c");
      it.beta.faults[SEND] = () => Promise.reject(refusal("request timed out"));
      await it.relay.step();
      await revert();
      await it.beta.mine(5);
      it.beta.faults = {};
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["a", "b", "c"]);
    });

    it("does not read its source again when the reorg comes in the middle of a round", async () => {
      const it = await rig();
      const revert = await it.beta.snapshot();
      await it.send("a");
      await it.relay.drain();
      await it.send("b");
      // The round's first call comes after its look at the destination's head.
      it.beta.fail("eth_call", 1, async (_, real) => {
        await revert();
        await it.beta.mine(5);
        return real();
      });
      await it.relay.step();
      it.alpha.requests = [];
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["a", "b"]);
      expect(it.alpha.requests.filter(({ method }) => method === "eth_getLogs")).to.be.empty;
    });

    it("goes back for messages from before a lost store", async () => {
      const it = await rig();
      const revert = await it.beta.snapshot();
      await it.send("a", "b");
      await it.relay.drain();
      await it.restart({ store: await openStore() });
      await it.relay.drain();
      await revert();
      await it.beta.mine(5);
      await it.relay.drain();
      expect(await it.received()).to.deep.equal(["a", "b"]);
    });
  });

  it("delivers everything once and in order under any schedule of faults", async () => {
    const wordings = [
      "request timed out",
      "nonce too low",
      "txpool is full",
      "oversized data",
      "transaction underpriced",
      "??",
    ];
    const actions = {
      send: (it, n) => it.send(noise(n % 5 === 0 ? 2500 : 20, `${it.sent.push(n)}`)),
      step: (it) => it.relay.step(),
      mine: (it) => it.beta.mine(),
      wait: (it) => it.clock.sleep(3000),
      crash: (it) => it.restart(),
      loseStore: async (it) => it.restart({ store: await openStore() }),
      intrude: (it) => intrude(it).catch(() => undefined),
      drop: async (it, n) =>
        it.beta
          .pool()
          .then((pool) => pool.length && it.beta.rpc("hardhat_dropTransaction", pool[n % pool.length].hash)),
      refuse: (it, n) => it.beta.fail(SEND, 1 + (n % 3), () => Promise.reject(refusal(wordings[n % wordings.length]))),
      loseReply: (it) =>
        it.beta.fail(SEND, 1, (_, real) => real().then(() => Promise.reject(refusal("request timed out")))),
      hideLogs: (it) => it.alpha.fail("eth_getLogs", 1, () => []),
      reorg: async (it) => {
        await it.revert();
        it.revert = await it.beta.snapshot();
      },
    };
    const name = fc.oneof(
      fc.constantFrom("send", "step"),
      fc.constantFrom("step", "mine"),
      fc.constantFrom(...Object.keys(actions)),
    );
    const property = fc.asyncProperty(
      fc.array(fc.tuple(name, fc.nat(29)), { minLength: 30, maxLength: 40 }),
      async (schedule) => {
        const it = Object.assign(await rig({ maxTxBytes: 1500, maxInFlight: 3 }), { sent: [] });
        await it.beta.automine(false);
        it.revert = await it.beta.snapshot();
        for (const [action, n] of schedule) await actions[action](it, n);
        await it.drainMining();
        expect(await it.receivedBytes()).to.deep.equal(
          it.sent.map((n, i) => noise(n % 5 === 0 ? 2500 : 20, `${i + 1}`)),
        );
      },
    );
    await fc.assert(property, seeded(Number(process.env.FC_RUNS ?? 20)));
  });
});
