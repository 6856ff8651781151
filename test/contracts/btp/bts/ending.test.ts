import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { ethers } from "hardhat";
import { internalPayload } from "../../../../plugin/codecs";
import {
  HELD,
  Mood,
  NATIVE,
  OTHER,
  payloadOf,
  PEER,
  Quirk,
  REMOTE_SN,
  TO,
  tokenService,
  WRAPPED,
} from "../../../support/bts";

describe("BTS, ending a transfer", () => {
  it("burns what was wrapped and accrues the fees, once", async () => {
    const { bts, user, wrapped, receive, respond, books, accrued } = await tokenService();
    await receive(user, [[WRAPPED, 5000]], { sn: REMOTE_SN });
    await bts.transferBatch([HELD, WRAPPED], [1000, 2000], TO, { value: 3000 });
    await expect(respond(1, 0)).to.emit(bts, "TransferEnd").withArgs(user, 1, 0, "so be it");
    for (const code of [0, 1]) await expect(respond(1, code)).to.emit(bts, "UnknownResponse").withArgs("0x1.icon", 1);
    expect(await accrued()).to.deep.equal([40, 20, 30]);
    expect([await wrapped.totalSupply(), await books(user, WRAPPED), await bts.hasPendingRequest()]).to.deep.equal([
      3030,
      [0, 0, 3000],
      false,
    ]);
  });

  it("takes a response without text", async () => {
    const { bts, user, tell } = await tokenService();
    for (const [i, body] of [[0n], [0n, null]].entries()) {
      await bts.transfer(HELD, 1000, TO);
      await expect(tell(i + 1, payloadOf(2, body)))
        .to.emit(bts, "TransferEnd")
        .withArgs(user, i + 1, 0, "");
    }
  });

  for (const [way, end] of Object.entries({
    "code 1": (it) => it.respond(1, 1),
    "any other code": (it) => it.respond(1, 7),
    "an error of the BMC": (it) => it.fail(1),
  })) {
    it(`refunds all but the fee for ${way}`, async () => {
      const it = await tokenService();
      await it.bts.transferBatch([HELD], [1000], TO, { value: 2000 });
      const ending = await end(it);
      await expect(ending).to.changeTokenBalance(it.token, it.user, 980);
      await expect(ending).to.changeEtherBalance(it.user, 1970);
      await expect(ending)
        .to.emit(it.bts, "TransferEnd")
        .withArgs(it.user, 1, 1, (text) => text !== "");
      await expect(end(it)).not.to.emit(it.bts, "TransferEnd");
      expect(await it.accrued()).to.deep.equal([30, 20, 0]);
    });
  }

  it("doubts an error once it has replied under the highest number that a transfer can have", async () => {
    const { bts, user, receive, fail, said } = await tokenService();
    await bts.transfer(HELD, 1000, TO);
    await receive(user, [[WRAPPED, 5]], { sn: 2n ** 128n - 1n });
    const failing = await fail(1);
    await expect(failing).not.to.emit(bts, "TransferEnd");
    expect(await said(failing)).to.have.length(1);
  });

  it("takes a response from the destination alone, and an error from there or from a peer", async () => {
    const { bts, admin, respond, fail } = await tokenService();
    await bts.transfer(HELD, 1000, TO);
    await expect(fail(1, OTHER)).not.to.emit(bts, "TransferEnd");
    await admin.setPeer("0x38.bsc", true);
    await expect(respond(1, 1, OTHER))
      .to.emit(bts, "UnknownResponse")
      .and.not.to.emit(bts, "TransferEnd");
    await expect(fail(1, OTHER)).to.emit(bts, "TransferEnd");
  });

  it("ends what is under way to a network that is no longer a peer", async () => {
    const { bts, admin, respond } = await tokenService();
    await bts.transfer(HELD, 1000, TO);
    await admin.setPeer("0x1.icon", false);
    await expect(respond(1, 0)).to.emit(bts, "TransferEnd");
  });

  describe("when an error may be about its reply of the same number", () => {
    async function ambiguous() {
      const it = await tokenService();
      await it.receive(it.user, [[WRAPPED, 1]], { sn: 1 });
      await it.bts.transfer(HELD, 1000, TO);
      const failing = await it.fail(1);
      await expect(failing).not.to.emit(it.bts, "TransferEnd");
      const [probe] = await it.said(failing);
      expect(probe).to.deep.include({ type: 0, assets: [] });
      return { ...it, probe: probe.sn };
    }

    it("refunds nothing if the transfer is answered before the probe", async () => {
      const { bts, user, respond, probe } = await ambiguous();
      await expect(respond(1, 0)).to.emit(bts, "TransferEnd").withArgs(user, 1, 0, "so be it");
      await expect(respond(probe, 1)).not.to.emit(bts, "Refunded");
    });

    for (const code of [0, 1]) {
      it(`refunds if the probe is answered first, with code ${code}`, async () => {
        const { token, user, respond, probe } = await ambiguous();
        await expect(respond(probe, code)).to.changeTokenBalance(token, user, 980);
      });
    }

    it("refunds if the probe fails too", async () => {
      const { token, user, fail, probe } = await ambiguous();
      await expect(fail(probe)).to.changeTokenBalance(token, user, 980);
    });

    it("refunds nothing if the probe fails on its way, until the owner has probed again", async () => {
      const { bts, admin, token, user, fail, respond, said, probe } = await ambiguous();
      await admin.setPeer("0x38.bsc", true);
      await expect(fail(probe, OTHER)).not.to.emit(bts, "TransferEnd");
      await expect(bts.probe(1)).to.be.revertedWithCustomError(bts, "OwnableUnauthorizedAccount");
      expect(await said(admin.probe(1))).to.have.nested.property("[0].sn", probe);
      await expect(respond(probe, 1)).to.changeTokenBalance(token, user, 980);
      await expect(admin.probe(1)).to.be.revertedWithCustomError(bts, "NotPending").withArgs(1);
    });

    for (const order of ["before", "after"]) {
      for (const failedAt of [PEER, OTHER]) {
        it(`refunds nothing for a reply to another peer ${order} the transfer that fails at ${failedAt}`, async () => {
          const { bts, admin, user, receive, fail, respond } = await tokenService();
          await admin.setPeer("0x38.bsc", true);
          const steps = [
            () => receive(user, [[WRAPPED, 1]], { sn: 1, from: OTHER }),
            () => bts.transfer(HELD, 1000, TO),
          ];
          for (const step of order === "before" ? steps : steps.reverse()) await step();
          await expect(fail(1, failedAt)).not.to.emit(bts, "TransferEnd");
          await expect(respond(1, 0)).to.emit(bts, "TransferEnd").withArgs(user, 1, 0, "so be it");
        });
      }
    }
  });

  it("keeps a refund that a token cannot pay for its owner to reclaim, listed or not", async () => {
    const { bts, admin, user, token, respond, books } = await tokenService();
    for (const [i, quirk] of [Quirk.ReturnFalse, Quirk.Freeze, Quirk.BurnGas].entries()) {
      await bts.transfer(HELD, 1000, TO);
      await token.setQuirk(quirk);
      await expect(respond(i + 1, 1)).to.emit(bts, "TransferEnd");
      await token.setQuirk(Quirk.None);
    }
    expect(await books(user, HELD)).to.deep.equal([0, 2940, 997_000]);
    await admin.setBlacklisted(user, true);
    await expect(admin.reclaim(HELD, 1)).to.be.revertedWithCustomError(bts, "NotRefundable").withArgs(1, 0);
    await expect(bts.reclaim(HELD, 2000)).to.changeTokenBalance(token, user, 2000);
    await expect(bts.reclaim(HELD, 941)).to.be.revertedWithCustomError(bts, "NotRefundable").withArgs(941, 940);
  });

  it("pays no such refund when another transfer has arrived", async () => {
    const { bts, user, token, respond, books } = await tokenService();
    for (let i = 0; i < 2; i++) await bts.transfer(HELD, 1000, TO);
    await token.setQuirk(Quirk.Freeze);
    await respond(1, 1);
    await token.setQuirk(Quirk.None);
    await respond(2, 0);
    expect(await books(user, HELD)).to.deep.equal([0, 980, 998_000]);
  });

  it("does so for a sender that refuses its coin, burns gas, or reclaims while it is being paid", async () => {
    const { bts, fickle, respond, books } = await tokenService();
    const reclaiming = (value) => bts.interface.encodeFunctionData("reclaim", [NATIVE, value]);
    for (const [i, mood] of [Mood.CallBack, Mood.Refuse, Mood.BurnGas].entries()) {
      await fickle.setMood(mood, bts, reclaiming(1));
      await fickle.call(bts, bts.interface.encodeFunctionData("transferNativeCoin", [TO]), { value: 1000 });
      await expect(respond(i + 1, 1)).to.emit(bts, "TransferEnd");
    }
    expect(await books(fickle, NATIVE)).to.deep.equal([0, 2940, 0]);
    await fickle.setMood(Mood.CallBack, bts, reclaiming(1));
    await expect(fickle.call(bts, reclaiming(1))).to.be.revertedWithCustomError(bts, "PaymentFailed");
    await fickle.setMood(Mood.Accept, ZeroAddress, "0x");
    await expect(fickle.call(bts, reclaiming(2940))).to.changeEtherBalance(fickle, 2940);
  });

  it("ends a batch of 15 whose refunds all burn their gas [heavy]", async () => {
    const { bts, user, token, respond, books } = await tokenService();
    await bts.transferBatch(Array(15).fill(HELD), Array(15).fill(1000), TO);
    await token.setQuirk(Quirk.BurnGas);
    await expect(respond(1, 1)).to.emit(bts, "TransferEnd");
    expect((await books(user, HELD)).slice(0, 2)).to.deep.equal([0, 15 * 980]);
  });

  describe("of fees", () => {
    async function withFees() {
      const it = await tokenService();
      await it.bts.transferBatch([HELD], [1000], TO, { value: 2000 });
      await it.respond(1, 0);
      const gather = (feeAggregator) =>
        it.deliverOver(PEER, {
          svc: "bmc",
          sn: 0n,
          payload: internalPayload.encode({ type: "FeeGathering", feeAggregator, services: ["bts"] }),
        });
      return { ...it, gather };
    }

    it("sends them free of fee to the owner's aggregator, and to no other", async () => {
      const { bts, admin, gather, respond, accrued } = await withFees();
      await expect(gather(TO)).not.to.emit(bts, "TransferStart");
      await admin.setFeeAggregator(TO);
      expect(await admin.feeAggregator()).to.equal(TO);
      await expect(gather("btp://0x1.icon/hx666")).not.to.emit(bts, "TransferStart");
      const gathering = await gather(TO);
      await expect(gathering)
        .to.emit(bts, "TransferStart")
        .withArgs(bts, TO, 2, [[NATIVE, 30, 0]]);
      await expect(gathering)
        .to.emit(bts, "TransferStart")
        .withArgs(bts, TO, 3, [[HELD, 20, 0]]);
      await expect(admin.gatherFees()).not.to.emit(bts, "TransferStart");
      await respond(2, 0);
      expect(await accrued()).to.deep.equal([0, 0, 0]);
    });

    it("sends those of the last coin too", async () => {
      const { bts, admin, user, receive, respond, accrued } = await tokenService();
      await receive(user, [[WRAPPED, 5000]], { sn: REMOTE_SN });
      await bts.transfer(WRAPPED, 1000, TO);
      await respond(1, 0);
      await admin.setFeeAggregator(TO);
      await expect(admin.gatherFees())
        .to.emit(bts, "TransferStart")
        .withArgs(bts, TO, 2, [[WRAPPED, 20, 0]]);
      expect(await accrued()).to.deep.equal([0, 0, 0]);
    });

    it("takes only a BTP address for an aggregator", async () => {
      const { admin, user } = await tokenService();
      await expect(admin.setFeeAggregator(user.address)).to.be.revertedWithCustomError(admin, "InvalidBTPAddress");
    });

    it("sends those of 15 coins at a time", async () => {
      const { bts, admin, user, respond, accrued } = await withFees();
      const names = Array.from({ length: 14 }, (_, i) => `coin ${i}`);
      for (const name of names) {
        const token = await ethers.deployContract("OddToken");
        await admin.register(name, "", 0, 0, 1, token);
        await token.mint(user, 2);
        await token.connect(user).approve(bts, 2);
      }
      await bts.transferBatch(names, Array(14).fill(2), TO);
      await respond(2, 0);
      await admin.setFeeAggregator(TO);
      await admin.gatherFees();
      expect(await accrued()).to.deep.equal([...Array(16).fill(0), 1]);
    });

    it("sends as many as a FeeGathering has gas for, and the next time begins with the others", async () => {
      const { bmc, admin, gather, respond, accrued } = await withFees();
      await admin.setFeeAggregator(TO);
      await bmc.setServiceGasLimit("bts", 400_000);
      await gather(TO);
      await respond(2, 1);
      expect(await accrued()).to.deep.equal([30, 20, 0]);
      await gather(TO);
      expect(await accrued()).to.deep.equal([30, 0, 0]);
    });

    it("accrues those of a coin again that is refused, and no other's", async () => {
      const { admin, respond, accrued } = await withFees();
      await admin.setFeeAggregator(TO);
      await admin.gatherFees();
      expect(await accrued()).to.deep.equal([0, 0, 0]);
      await respond(2, 1);
      await respond(3, 0);
      expect(await accrued()).to.deep.equal([30, 0, 0]);
    });
  });
});
