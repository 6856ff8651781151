import { setCode } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { concat, getBytes, hexlify, Interface, keccak256, toBeHex } from "ethers";
import fc from "fast-check";
import { ethers } from "hardhat";
import { errorPayload, rlpn } from "../../../plugin/codecs";
import { seeded } from "../../support/arbitraries";
import { Act, eventsOf, FAR, handledIn, linkedBmc, OTHER, Outcome, PEER, sentIn } from "../../support/bmc";

const errorString = (text) => new Interface([]).encodeErrorResult("Error(string)", [text]);

describe("BMC delivery", () => {
  it("reports no reason for a service that succeeds, whatever it returns", async () => {
    const { bmc, service, deliver } = await linkedBmc();
    // Returns one byte.
    await setCode(service.target, "0x60015ff3");
    expect(await handledIn(bmc, deliver({}))).to.deep.equal([
      { seq: 1n, outcome: Outcome.Delivered, code: 0n, reason: "0x" },
    ]);
  });

  it("hands a message to its service and reports the outcome with the message's hash", async () => {
    const { bmc, service, deliver, message } = await linkedBmc();
    const transaction = await deliver({});
    const [got] = eventsOf(service, await transaction.wait(), "GotMessage");
    expect(got.slice(0, 4).toArray()).to.deep.equal(["0x1.icon", "svc", 7n, keccak256("0x010203")]);
    await expect(transaction)
      .to.emit(bmc, "MessageHandled")
      .withArgs(PEER, 1, keccak256(message({})), Outcome.Delivered, 0, "0x");
    await expect(transaction).not.to.emit(bmc, "Message");
  });

  it("takes sn 0 for a message, and not for an error", async () => {
    const { service, deliver } = await linkedBmc();
    await expect(deliver({ sn: 0n })).to.emit(service, "GotMessage");
  });

  it("takes messages only from a relay of that very link", async () => {
    const { bmc, owner, secondRelay, wrap } = await linkedBmc();
    await expect(bmc.handleRelayMessage(PEER, wrap(1, [{}])))
      .to.be.revertedWithCustomError(bmc, "NotRelay")
      .withArgs(PEER, owner);
    await expect(bmc.connect(secondRelay).handleRelayMessage(OTHER, wrap(1, [{}]))).to.be.revertedWithCustomError(
      bmc,
      "NotRelay",
    );
  });

  describe("when a service misbehaves", () => {
    const zeros = `0x${"00".repeat(256)}`;
    const cases = [
      ["reverts with a reason", Act.RevertWith, errorString("no, thank you"), "no, thank you"],
      ["reverts with an empty reason", Act.RevertWith, errorString(""), ""],
      ["reverts with a reason that fills its last word", Act.RevertWith, errorString("x".repeat(32)), "x".repeat(32)],
      ["reverts with a long reason", Act.RevertWith, errorString("x".repeat(5000)), "x".repeat(187)],
      [
        "reverts with a reason that is cut inside a character",
        Act.RevertWith,
        errorString("한".repeat(70)),
        "한".repeat(62),
      ],
      [
        "reverts with a reason that lies about its length",
        Act.RevertWith,
        concat(["0x08c379a0", toBeHex(32, 32), toBeHex(2n ** 256n - 1n), "0x686921"]),
        "hi",
      ],
      ["reverts with a custom error", Act.RevertWith, "0xdeadbeef01", "0xdeadbeef01"],
      ["burns all its gas", Act.BurnGas, "0x", "0x"],
    ];
    for (const [title, act, data, text] of cases) {
      it(`and ${title}, error 40 goes back and the next message is delivered`, async () => {
        const { bmc, self, service, deliver } = await linkedBmc();
        await bmc.addService("good", await ethers.deployContract("ScriptedService", [bmc]));
        await bmc.setServiceGasLimit("svc", 3_000_000);
        await service.script(act, data);

        const transaction = await deliver({}, { svc: "good" });
        expect((await handledIn(bmc, transaction)).map(({ outcome, code }) => [outcome, code])).to.deep.equal([
          [Outcome.Failed, 40n],
          [Outcome.Delivered, 0n],
        ]);
        const [reply, ...others] = await sentIn(bmc, transaction);
        expect(reply).to.deep.include({
          next: PEER,
          seq: 3n,
          src: self,
          dst: PEER,
          svc: "svc",
          sn: -7n,
          content: { code: 40n, message: text },
        });
        expect(others).to.be.empty;
      });
    }

    it("and reverts with a megabyte, 256 bytes of it are kept", async () => {
      const { bmc, service, deliver } = await linkedBmc();
      await bmc.setServiceGasLimit("svc", 3_000_000);
      await service.script(Act.RevertMegabyte, "0x");
      const transaction = await deliver({});
      const [{ outcome, reason }] = await handledIn(bmc, transaction);
      expect([outcome, reason.length]).to.deep.equal([Outcome.Failed, zeros.length]);
      expect((await sentIn(bmc, transaction))[0].content).to.deep.equal({ code: 40n, message: reason });
    });

    it("and returns a megabyte, it fails on its own gas or else succeeds at no cost to the BMC", async () => {
      const { bmc, service, deliver } = await linkedBmc();
      await service.script(Act.ReturnMegabyte, "0x");
      expect((await sentIn(bmc, deliver({})))[0].content.code).to.equal(40n);

      await bmc.setServiceGasLimit("svc", 3_000_000);
      const transaction = await deliver({});
      expect((await handledIn(bmc, transaction))[0].outcome).to.equal(Outcome.Delivered);
      // A megabyte of memory costs 2,195,456 gas. Copying it would pay that a second time.
      expect((await transaction.wait()).gasUsed).to.be.within(2_195_456, 2_600_000);
    });

    it("and re-enters as a relay, that is refused and nothing is delivered twice", async () => {
      const { bmc, relay, service, deliver, wrap } = await linkedBmc();
      await bmc.addRelay(PEER, [relay, service]);
      for (const call of [
        ["handleRelayMessage", [PEER, wrap(2, [{}])]],
        ["handleFragment", [PEER, "AAAA", -1]],
      ]) {
        await service.script(Act.CallBMC, bmc.interface.encodeFunctionData(...call));
        const [{ reason }, ...others] = await handledIn(bmc, deliver({}));
        expect(bmc.interface.parseError(reason).name).to.equal("ReentrancyGuardReentrantCall");
        expect(others).to.be.empty;
      }
    });

    it("and has lost its code, the message fails instead of passing for delivered", async () => {
      const { bmc, service, deliver } = await linkedBmc();
      await setCode(service.target, "0x");
      expect((await handledIn(bmc, deliver({})))[0]).to.include({ outcome: Outcome.Failed, code: 40n });
    });
  });

  describe("and gas", () => {
    it("gives the service its limit and 32 gas a byte, however much the relay brings", async () => {
      const { bmc, relay, service, wrap } = await linkedBmc();
      const gasSeen = async (seq, size, gasLimit) => {
        const transaction = await bmc
          .connect(relay)
          .handleRelayMessage(PEER, wrap(seq, [{ payload: new Uint8Array(size) }]), { gasLimit });
        return eventsOf(service, await transaction.wait(), "GotMessage")[0].gas;
      };
      const base = await gasSeen(1, 0, 1_500_000);
      expect(base).to.be.within(995_000, 1_000_000);
      expect(await gasSeen(2, 0, 16_000_000)).to.equal(base);
      expect(await gasSeen(3, 1000, 16_000_000)).to.equal(base + 32_000n);
    });

    it("gives the dearest service all of its gas at the lowest gas limit that passes", async () => {
      const { bmc, relay, service, wrap } = await linkedBmc();
      await bmc.setServiceGasLimit("svc", 5_000_000);
      const args = (seq, gasLimit) => [PEER, wrap(seq, [{}]), { gasLimit }];
      const { handleRelayMessage } = bmc.connect(relay);
      let [low, high] = [4_000_000, 6_000_000];
      while (high - low > 1) {
        const middle = (low + high) >> 1;
        if (await handleRelayMessage.staticCall(...args(1, middle)).then(Boolean, () => false)) high = middle;
        else low = middle;
      }
      const gasSeen = async (...given) =>
        eventsOf(service, await (await handleRelayMessage(...args(...given))).wait(), "GotMessage")[0].gas;
      expect(await gasSeen(1, high)).to.equal(await gasSeen(2, 16_000_000));
    });

    it("either delivers a good message or reverts as a whole, at every gas limit", async () => {
      const { bmc, relay, service, wrap } = await linkedBmc();
      await bmc.setServiceGasLimit("svc", 200_000);
      await service.script(Act.UseNearlyAllGas, "0x");
      let delivered = 0;
      for (let gasLimit = 100_000; delivered < 3; gasLimit += 5000) {
        const transaction = await bmc
          .connect(relay)
          .handleRelayMessage(PEER, wrap(delivered + 1, [{}]), { gasLimit })
          .catch(() => undefined);
        if (transaction) expect((await handledIn(bmc, transaction))[0].outcome).to.equal(Outcome.Delivered);
        if (transaction) delivered++;
        expect((await bmc.getStatus(PEER)).toArray().slice(0, 2)).to.deep.equal([BigInt(delivered), 2n]);
      }
      await expect(
        bmc.connect(relay).handleRelayMessage(PEER, wrap(4, [{}]), { gasLimit: 200_000 }),
      ).to.be.revertedWithCustomError(bmc, "InsufficientGas");
    });
  });

  describe("of a message that the BMC cannot take", () => {
    const large = new Uint8Array(131_073);
    const padded = (size) => rlpn.encode([PEER, FAR, "svc", 1n, "", new Uint8Array(size)]);
    const longest = padded(131_072 + 132_096 - padded(131_072).length);
    const cases = [
      ["for an unknown service", { svc: "none" }, Outcome.Failed, "unknown service"],
      ["for an unknown service, with sn 0", { svc: "none", sn: 0n }, Outcome.Dropped, "unknown service"],
      ["that is an error for an unknown service", { svc: "none", sn: -1n }, Outcome.Dropped, "unknown service"],
      ["that is an error with a malformed payload", { sn: -1n }, Outcome.Dropped, "malformed message"],
      ["that is not RLPn", Uint8Array.of(0xf9, 1), Outcome.Dropped, "malformed message"],
      ["that is empty", new Uint8Array(), Outcome.Dropped, "malformed message"],
      ["with a service name too long to repeat", { svc: "x".repeat(65) }, Outcome.Dropped, "malformed message"],
      ["with a source too long to answer", { src: "x".repeat(129) }, Outcome.Dropped, "malformed message"],
      ["with a destination that no BMC can have", { dst: "x".repeat(129) }, Outcome.Dropped, "malformed message"],
      ["with a payload above the limit", { payload: large }, Outcome.Failed, "message too large"],
      [
        "with a surplus field above the limit",
        rlpn.encode([PEER, OTHER, "svc", 1n, "", large, new Uint8Array(1024)]),
        Outcome.Failed,
        "message too large",
      ],
      ["for an unknown service with the longest name", { svc: "x".repeat(64) }, Outcome.Failed, "unknown service"],
      [
        "from no BMC, with the longest source",
        { src: "x".repeat(128) },
        Outcome.Failed,
        "source not trusted on this link",
      ],
      ["for no BMC, with the longest destination", { dst: "x".repeat(128) }, Outcome.Failed, "no route"],
      ["with no route and the largest payload", { dst: FAR, payload: large.subarray(1) }, Outcome.Failed, "no route"],
      ["with no route and the largest surplus field", longest, Outcome.Failed, "no route"],
      ["that is a malformed internal one", { svc: "bmc", sn: 0n }, Outcome.Dropped, "malformed message"],
    ];
    for (const [title, fields, outcome, reason] of cases) {
      it(`uses up the number of one ${title}`, async () => {
        const { bmc, deliver } = await linkedBmc();
        const transaction = await deliver(fields, {});
        expect(await handledIn(bmc, transaction)).to.deep.equal([
          { seq: 1n, outcome, code: 10n, reason },
          { seq: 2n, outcome: Outcome.Delivered, code: 0n, reason: "0x" },
        ]);
        const replies = (await sentIn(bmc, transaction)).map(({ content }) => content);
        expect(replies).to.deep.equal(outcome === Outcome.Failed ? [{ code: 10n, message: reason }] : []);
      });
    }
  });

  describe("of an error message", () => {
    it("tells the service the positive sn, the code and the text", async () => {
      const { service, deliver } = await linkedBmc();
      await expect(deliver({ sn: -60n, payload: errorPayload.encode({ code: 40n, message: "why" }) }))
        .to.emit(service, "GotError")
        .withArgs(PEER, "svc", 60, 40, "why");
      await expect(deliver({ src: FAR, sn: -(2n ** 255n), payload: getBytes("0xc328f800") }))
        .to.emit(service, "GotError")
        .withArgs(FAR, "svc", 2n ** 255n, 40, "");
    });

    it("never answers it with another, even if the service fails", async () => {
      const { bmc, service, deliver } = await linkedBmc();
      await service.script(Act.RevertWith, errorString("oops"));
      const transaction = await deliver({ sn: -3n, payload: errorPayload.encode({ code: 10n, message: "no route" }) });
      await expect(transaction).to.emit(bmc, "ErrorOnBTPError").withArgs("svc", 3, 10, "no route", 40, "oops");
      expect((await handledIn(bmc, transaction))[0].outcome).to.equal(Outcome.Dropped);
      expect(await sentIn(bmc, transaction)).to.be.empty;
    });
  });

  describe("of an internal message", () => {
    it("passes over Sack and types that it does not know", async () => {
      const { bmc, tell } = await linkedBmc();
      for (const type of ["Sack", "FromTheFuture"]) {
        expect((await handledIn(bmc, tell(PEER, { type, body: rlpn.encode([1n, 2n]) })))[0].outcome).to.equal(
          Outcome.Delivered,
        );
      }
    });

    it("asks each named service for its fees, whatever the others do", async () => {
      const { bmc, service, tell } = await linkedBmc();
      const burner = await ethers.deployContract("ScriptedService", [bmc]);
      await burner.script(Act.BurnGas, "0x");
      await bmc.addService("burner", burner);
      await bmc.setServiceGasLimit("burner", 5_000_000);

      const transaction = await tell(PEER, {
        type: "FeeGathering",
        feeAggregator: FAR,
        services: [...Array(30).fill("burner"), "none", "svc"],
      });
      await expect(transaction).to.emit(service, "GotFeeGathering").withArgs(FAR, "svc");
      expect((await transaction.wait()).gasUsed).to.be.below(6_000_000);
      const longest = tell(PEER, { type: "FeeGathering", feeAggregator: "x".repeat(128), services: ["svc"] });
      await expect(longest).to.emit(service, "GotFeeGathering");
      const overlong = tell(PEER, { type: "FeeGathering", feeAggregator: "x".repeat(129), services: ["svc"] });
      expect((await handledIn(bmc, overlong))[0].outcome).to.equal(Outcome.Dropped);
    });
  });

  it("handles each number once and in order, and answers exactly the failed requests, for any traffic and any overlap [heavy]", async () => {
    const fields = fc.record({
      svc: fc.constantFrom("svc", "none", "bad"),
      sn: fc.bigInt(-2n, 3n),
      dst: fc.constantFrom(undefined, undefined, OTHER, FAR),
    });
    const windows = fc.array(fc.tuple(fc.nat(3), fc.integer({ min: 1, max: 4 })), { minLength: 2, maxLength: 5 });
    const property = fc.asyncProperty(
      fc.array(fields, { minLength: 20, maxLength: 20 }),
      windows,
      async (traffic, batches) => {
        const { bmc, self, relay, wrap } = await linkedBmc();
        const bad = await ethers.deployContract("ScriptedService", [bmc]);
        await bad.script(Act.BurnGas, "0x");
        await bmc.addService("bad", bad);
        const messages = traffic.map(({ dst, ...rest }) => ({
          ...rest,
          dst: dst ?? self,
          payload: getBytes("0xc20080"),
        }));

        const [handled, sent] = [[], []];
        let received = 0;
        for (const [overlap, more] of batches) {
          const from = Math.max(0, received - overlap);
          received += more;
          const transaction = await bmc
            .connect(relay)
            .handleRelayMessage(PEER, wrap(from + 1, messages.slice(from, received)));
          handled.push(...(await handledIn(bmc, transaction)));
          sent.push(...(await sentIn(bmc, transaction)));
        }

        const due = messages.slice(0, received);
        const fails = ({ dst, svc }) => dst === FAR || (dst === self && svc !== "svc");
        expect(handled.map(({ seq }) => Number(seq))).to.deep.equal(due.map((_, i) => i + 1));
        expect(handled.map(({ code }) => code !== 0n)).to.deep.equal(due.map(fails));
        const over = (link) => sent.filter(({ next }) => next === link);
        expect(over(PEER).map(({ sn }) => -sn)).to.deep.equal(
          due.filter((it) => fails(it) && it.sn > 0n).map(({ sn }) => sn),
        );
        expect(over(OTHER).map(({ payload }) => hexlify(payload))).to.have.length(
          due.filter(({ dst }) => dst === OTHER).length,
        );
        expect(over(PEER).map(({ seq }) => Number(seq))).to.deep.equal(over(PEER).map((_, i) => i + 3));
      },
    );
    await fc.assert(property, seeded(15));
  });
});
