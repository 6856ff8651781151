import { expect } from "chai";
import { getCreateAddress, ZeroAddress } from "ethers";
import { ethers } from "hardhat";
import { SERVICE_GAS } from "../../../../plugin/btp/deploy-bts";
import { rlpn } from "../../../../plugin/codecs";
import { HELD, Mood, NATIVE, OTHER, payloadOf, Quirk, TO, tokenService, WRAPPED } from "../../../support/bts";

describe("BTS, receiving", () => {
  const PAYEE = `0x${"12".repeat(20)}`;
  /** With 9,890 of each of its own coins abroad. */
  async function stocked() {
    const it = await tokenService();
    await it.bts.transferBatch([HELD], [10_000], TO, { value: 10_000 });
    await it.respond(1, 0);
    const answerTo = async (delivering) =>
      (await it.said(delivering)).map(({ code, message }) => `${code} ${message}`).join();
    return { ...it, answerTo };
  }

  it("mints what is wrapped, pays the rest out of custody, and answers under the same number", async () => {
    const { bts, token, wrapped, receive, said } = await stocked();
    const assets = [
      [WRAPPED, 5],
      [HELD, 6],
      [NATIVE, 7],
    ];
    const receiving = receive(PAYEE, assets, { sn: 77 });
    await expect(receiving).to.emit(bts, "TransferReceived").withArgs("0x1.icon", PAYEE, 77, assets);
    expect(await said(receiving)).to.deep.equal([{ sn: 77n, type: 2, code: 0, message: "" }]);
    expect([
      await wrapped.balanceOf(PAYEE),
      await token.balanceOf(PAYEE),
      await ethers.provider.getBalance(PAYEE),
    ]).to.deep.equal([5, 6, 7]);
  });

  it("gives a reason, and no coin of the batch, if anything is wrong", async () => {
    const { bts, admin, user, wrapped, receive, answerTo } = await stocked();
    await admin.setBlacklisted(user, true);
    await admin.setTokenLimit([HELD], [100]);
    const cases = [
      ...["nobody", ZeroAddress, bts, PAYEE.slice(2), `0x${"zz".repeat(20)}`].map((to) => [
        to,
        [],
        "invalid recipient",
      ]),
      [user, [], "blacklisted recipient"],
      [PAYEE, Array(15).fill([WRAPPED, 1]), "invalid batch"],
      [PAYEE, [["other", 1]], "unregistered coin"],
      [PAYEE, [[HELD, 101]], "above the token limit"],
      [PAYEE, [[WRAPPED, 2n ** 120n]], "above the token limit"],
      [PAYEE, [[NATIVE, 9891]], "payment failed"],
    ];
    for (const [to, more, reason] of cases)
      expect(await answerTo(receive(to, [[WRAPPED, 1], ...more]))).to.equal(`1 ${reason}`);
    expect(await answerTo(receive(PAYEE, []))).to.equal("1 invalid batch");
    expect([await wrapped.totalSupply(), await bts.queryFilter("TransferReceived")]).to.deep.equal([0, []]);
  });

  it("pays no transfer with the number 0, under which it could not answer", async () => {
    const { wrapped, receive, answerTo } = await stocked();
    expect(await answerTo(receive(PAYEE, [[WRAPPED, 5]], { sn: 0 }))).to.equal("");
    expect(await wrapped.totalSupply()).to.equal(0);
  });

  it("takes as much as a coin's limit, and as the largest value", async () => {
    const { admin, receive, answerTo } = await stocked();
    await admin.setTokenLimit([HELD], [100]);
    for (const asset of [
      [HELD, 100],
      [WRAPPED, 2n ** 120n - 1n],
    ])
      expect(await answerTo(receive(PAYEE, [asset]))).to.equal("0 ");
  });

  it("never pays out of fees, or of what is locked for somebody else", async () => {
    const { bts, receive, answerTo } = await stocked();
    await bts.transferBatch([HELD], [50_000], TO, { value: 50_000 });
    for (const coin of [HELD, NATIVE]) {
      expect(
        await answerTo(
          receive(PAYEE, [
            [coin, 9000],
            [coin, 891],
          ]),
        ),
      ).to.equal("1 payment failed");
      expect(await answerTo(receive(PAYEE, [[coin, 9890]]))).to.equal("0 ");
    }
  });

  it("answers also if the recipient or the token fails, whatever they do with their gas", async () => {
    const { token, fickle, receive, answerTo } = await stocked();
    for (const mood of [Mood.Refuse, Mood.BurnGas]) {
      await fickle.setMood(mood, ZeroAddress, "0x");
      expect(await answerTo(receive(fickle, [[NATIVE, 1]]))).to.equal("1 payment failed");
    }
    for (const quirk of [Quirk.ReturnFalse, Quirk.Freeze, Quirk.BurnGas]) {
      await token.setQuirk(quirk);
      expect(await answerTo(receive(PAYEE, [[HELD, 100]]))).to.equal("1 payment failed");
    }
  });

  it("pays with a token that returns nothing, and lets one that takes a fee take it from the recipient", async () => {
    const { bts, token, receive } = await stocked();
    await token.setQuirk(Quirk.ReturnNothing);
    await expect(receive(PAYEE, [[HELD, 100]])).to.changeTokenBalances(token, [bts, PAYEE], [-100, 100]);
    await token.setQuirk(Quirk.TakeOnePercent);
    await expect(receive(PAYEE, [[HELD, 100]])).to.changeTokenBalances(token, [bts, PAYEE], [-100, 99]);
  });

  it("undoes a payment during which its token has changed the service's balance otherwise", async () => {
    const { bts, token, receive, answerTo } = await stocked();
    await token.setHook(token, (await token.mint.populateTransaction(bts, 1)).data);
    expect(await answerTo(receive(PAYEE, [[HELD, 100]]))).to.equal("1 payment failed");
  });

  describe("a transfer under a number that it has had", () => {
    it("is not paid again, and gets the same success", async () => {
      const { wrapped, receive, answerTo } = await stocked();
      // Its neighbours share a slot of storage with it.
      for (const sn of [7, 8, 9, 8, 7, 9])
        expect(await answerTo(receive(PAYEE, [[WRAPPED, 10]], { sn }))).to.equal("0 ");
      expect(await wrapped.balanceOf(PAYEE)).to.equal(30);
    });

    it("gets that success also from a service that no longer trusts its network, or it would be refunded", async () => {
      const { admin, receive, said, answerTo } = await stocked();
      await receive(PAYEE, [[WRAPPED, 10]], { sn: 7 });
      await admin.setPeer("0x1.icon", false);
      expect(await answerTo(receive(PAYEE, [[WRAPPED, 10]], { sn: 7 }))).to.equal("0 ");
      expect(await said(receive(PAYEE, [[WRAPPED, 11]], { sn: 7 }))).to.have.nested.property("[0].sn", -7n);
    });

    it("is not paid after it was refused, and so refunded", async () => {
      const { admin, wrapped, receive, answerTo } = await stocked();
      await admin.setBlacklisted(PAYEE, true);
      expect(await answerTo(receive(PAYEE, [[WRAPPED, 10]], { sn: 7 }))).to.equal("1 blacklisted recipient");
      await admin.setBlacklisted(PAYEE, false);
      expect(await answerTo(receive(PAYEE, [[WRAPPED, 10]], { sn: 7 }))).to.equal("1 undelivered");
      expect(await wrapped.balanceOf(PAYEE)).to.equal(0);
    });

    it("is paid once if it is another, as from a service that was replaced", async () => {
      const { wrapped, receive } = await stocked();
      await receive(PAYEE, [["unknown", 1]], { sn: 7 });
      for (const value of [10, 200, 200]) await receive(PAYEE, [[WRAPPED, value]], { sn: 7 });
      expect(await wrapped.balanceOf(PAYEE)).to.equal(210);
    });
  });

  it("gives a recipient no more than its coin's gas, also if a batch names the coin 15 times", async () => {
    const { bmc, admin, fickle, receive, answerTo } = await stocked();
    await bmc.setServiceGasLimit("bts", SERVICE_GAS);
    const gasOf = async (to, assets) => Number((await (await receive(to, assets)).wait()).gasUsed);
    const plain = await gasOf(PAYEE, [[NATIVE, 1]]);
    await fickle.setMood(Mood.BurnGas, ZeroAddress, "0x");
    expect(await admin.payoutGas(NATIVE)).to.equal(150_000);
    expect((await gasOf(fickle, [[NATIVE, 1]])) - plain).to.be.below(150_000);
    await expect(admin.setPayoutGas(NATIVE, 500_000)).to.emit(admin, "PayoutGasSet").withArgs(NATIVE, 500_000);
    expect((await gasOf(fickle, [[NATIVE, 1]])) - plain).to.be.within(350_000, 500_000);

    await admin.setPayoutGas(NATIVE, 150_000);
    // This takes more than a repeated payment gets, and less than the first.
    await fickle.setMood(
      Mood.CallBack,
      admin,
      (await admin.balanceOfBatch.populateTransaction(PAYEE, Array(8).fill(HELD))).data,
    );
    expect(
      await answerTo(
        receive(fickle, [
          [WRAPPED, 1],
          [NATIVE, 1],
        ]),
      ),
    ).to.equal("0 ");
    expect(await answerTo(receive(fickle, Array(15).fill([NATIVE, 1])))).to.equal("1 payment failed");
    for (const coin of [NATIVE, HELD, WRAPPED])
      expect(await answerTo(receive(PAYEE, Array(15).fill([coin, 1])))).to.equal("0 ");
  });

  it("answers no reply to a controller's request, or two services would answer each other for ever", async () => {
    const { bts, tell, said } = await tokenService();
    for (const type of [3, 4]) {
      for (const body of [[1n, "not the controller"], [0n, null], [0n]]) {
        const telling = await tell(9, payloadOf(type, body));
        await expect(telling).to.emit(bts, "UnknownResponse").withArgs("0x1.icon", 9);
        expect(await said(telling)).to.deep.equal([]);
      }
    }
  });

  it("lets nobody else have a controller's request carried out", async () => {
    const { bts } = await tokenService();
    // The service's third contract, after its factory and its codec.
    const control = await ethers.getContractAt("BTSControl", getCreateAddress({ from: bts.target, nonce: 3 }));
    await expect(control.carryOut("", payloadOf(3, [0n, [PAYEE], "0xa.home"]))).to.be.revertedWithCustomError(
      control,
      "CallerNotService",
    );
  });

  it("mints 15 coins for a new account within the gas that btp:deploy gives it [heavy]", async () => {
    const { bmc, admin, receive, answerTo } = await stocked();
    await bmc.setServiceGasLimit("bts", SERVICE_GAS);
    const names = Array.from({ length: 15 }, (_, i) => `${i}`.padEnd(128, "x"));
    for (const name of names) await admin.register(name, "X", 0, 0, 0, ZeroAddress);
    expect(
      await answerTo(
        receive(
          PAYEE,
          names.map((name) => [name, 2n ** 119n]),
        ),
      ),
    ).to.equal("0 ");
  });

  it("takes nothing from a network that is no peer, or no longer one", async () => {
    const { admin, wrapped, receive, said } = await stocked();
    await admin.setPeer("0x1.icon", false);
    for (const from of [OTHER, undefined])
      expect(await said(receive(PAYEE, [[WRAPPED, 1]], { from }))).to.have.nested.property("[0].code", 40n);
    expect(await wrapped.totalSupply()).to.equal(0);
  });

  it("answers an unknown type with type 5, only notes that one, and fails on what is malformed", async () => {
    const { bts, tell, said } = await tokenService();
    for (const type of [1, 6])
      expect(await said(tell(3, payloadOf(type, [])))).to.deep.equal([
        { sn: 3n, type: 5, code: 1, message: "Unknown" },
      ]);
    const noting = tell(3, payloadOf(5, [1n, "Unknown"]));
    await expect(noting).to.emit(bts, "UnknownResponse").withArgs("0x1.icon", 3);
    expect(await said(noting)).to.deep.equal([]);
    for (const payload of [
      new Uint8Array(),
      rlpn.encode([0n]),
      payloadOf(0, ["a", "b"]),
      payloadOf(0, ["a", PAYEE, [[WRAPPED]]]),
    ])
      expect(await said(tell(3, payload))).to.have.nested.property("[0].sn", -3n);
  });

  it("fails on a byte after a payload, or after a body of any type", async () => {
    const { admin, tell, said } = await tokenService();
    await admin.setController("0x1.icon");
    const transfer = ["hx1", PAYEE, [[WRAPPED, 1n]]];
    const bodies = { 0: transfer, 2: [0n, ""], 3: [0n, [PAYEE], "0xa.home"], 4: [[HELD], [5n], "0xa.home"] };
    const payloads = Object.entries(bodies).map(([type, body]) =>
      rlpn.encode([BigInt(type), Uint8Array.of(...rlpn.encode(body), 0)]),
    );
    for (const payload of [Uint8Array.of(...payloadOf(0, transfer), 0), ...payloads])
      expect(await said(tell(3, payload))).to.have.nested.property("[0].sn", -3n);
  });

  it("lets the controller alone change the blacklist and the limits, wholly or not at all", async () => {
    const { bts, admin, tell, said } = await tokenService();
    const ask = async (type, body, from) =>
      (await said(tell(9, payloadOf(type, body), from))).map((it) => `${it.type} ${it.code} ${it.message}`).join();
    const [listing, limiting] = [
      [0n, [PAYEE], "0xa.home"],
      [[HELD], [5n], "0xa.home"],
    ];
    await admin.setPeer("0x38.bsc", true);
    expect(await ask(3, listing)).to.equal("3 1 not the controller");
    await admin.setController("0x1.icon");
    expect(await admin.controller()).to.equal("0x1.icon");
    expect(await ask(4, limiting, OTHER)).to.equal("4 1 not the controller");
    expect(await ask(3, listing.with(2, "0x1.near"))).to.equal("3 1 invalid request");
    expect(await ask(3, listing.with(0, 2n))).to.equal("3 1 invalid request");
    expect(await ask(3, listing.with(1, [PAYEE, "alice"]))).to.equal("3 1 invalid account");
    expect(await ask(4, limiting.with(2, "0x1.near"))).to.equal("4 1 invalid request");
    expect(await ask(4, limiting.with(1, []))).to.equal("4 1 invalid request");
    expect(await ask(4, [[HELD, "other"], [5n, 5n], "0xa.home"])).to.equal("4 1 unregistered coin");
    expect([await bts.blacklist(PAYEE), await bts.tokenLimit(HELD)]).to.deep.equal([false, ethers.MaxUint256]);

    expect([await ask(3, listing), await ask(4, limiting)]).to.deep.equal(["3 0 ", "4 0 "]);
    expect([await bts.blacklist(PAYEE), await bts.tokenLimit(HELD)]).to.deep.equal([true, 5]);
    await ask(3, listing.with(0, 1n));
    expect(await bts.blacklist(PAYEE)).to.equal(false);
  });
});
