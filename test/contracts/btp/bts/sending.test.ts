import { expect } from "chai";
import { ZeroAddress } from "ethers";
import { ethers } from "hardhat";
import { HELD, NATIVE, Quirk, TO, tokenService, WRAPPED } from "../../../support/bts";

describe("BTS, sending", () => {
  it("has the events of ICON's bridge", async () => {
    const { bts } = await tokenService();
    expect(
      ["TransferStart", "TransferReceived", "TransferEnd", "UnknownResponse"].map(
        (name) => bts.interface.getEvent(name).topicHash,
      ),
    ).to.deep.equal([
      "0x50d22373bb84ed1f9eeb581c913e6d45d918c05f8b1d90f0be168f06a4e6994a",
      "0x78e3e55e26c08e043fbd9cc0282f53e2caab096d30594cb476fcdfbbe7ce8680",
      "0x9b4c002cf17443998e01f132ae99b7392665eec5422a33a1d2dc47308c59b6e2",
      "0x0e2e04e992df368a336276b84416f1b66f8aaca143ea47e284b229cc9f10a889",
    ]);
  });

  it("locks the gross value, and sends the net one between bare accounts", async () => {
    const { bts, user, said, books } = await tokenService();
    const sending = bts.transferNativeCoin(TO, { value: 1099 });
    await expect(sending)
      .to.emit(bts, "TransferStart")
      .withArgs(user, TO, 1, [[NATIVE, 1079, 20]]);
    expect(await said(sending)).to.deep.equal([
      {
        sn: 1n,
        type: 0,
        from: user.address.toLowerCase(),
        to: TO.slice(15),
        assets: [{ coinName: NATIVE, value: 1079n }],
      },
    ]);
    expect((await books(user, NATIVE))[0]).to.equal(1099);
    expect(await bts.hasPendingRequest()).to.equal(true);
  });

  it("sends a batch with the call's value last", async () => {
    const { bts, user, token, receive } = await tokenService();
    await receive(user, [[WRAPPED, 500]]);
    await expect(bts.transferBatch([HELD, WRAPPED, HELD], [100, 200, 300], TO, { value: 400 }))
      .to.emit(bts, "TransferStart")
      .withArgs(user, TO, 1, [
        [HELD, 89, 11],
        [WRAPPED, 188, 12],
        [HELD, 287, 13],
        [NATIVE, 386, 14],
      ]);
    await token.connect(user).approve(bts, 7);
    const [usable, locked, , own] = await bts.balanceOfBatch(user, [HELD, WRAPPED, "other"]);
    expect([[...usable], [...locked], [...own]]).to.deep.equal([
      [7, 300, 0],
      [400, 200, 0],
      [999_600, 300, 0],
    ]);
    expect((await bts.balanceOf(user, NATIVE)).usable).to.equal(0);
  });

  it("refuses a token that charges its sender on top, which it could never pay out", async () => {
    const { bts, token } = await tokenService();
    await token.setQuirk(Quirk.ChargeSender);
    await expect(bts.transfer(HELD, 1000, TO)).to.be.revertedWithCustomError(bts, "PaymentFailed");
  });

  it("needs a value above its fee, and within the limit", async () => {
    const { bts, admin } = await tokenService();
    await expect(bts.transferNativeCoin(TO, { value: 10 }))
      .to.be.revertedWithCustomError(bts, "NotAboveFee")
      .withArgs(NATIVE, 10, 10);
    await expect(bts.transferNativeCoin(TO)).to.be.revertedWithCustomError(bts, "NotAboveFee");
    await expect(bts.transferNativeCoin(TO, { value: 11 })).to.emit(bts, "TransferStart");
    expect(await bts.tokenLimit(HELD)).to.equal(ethers.MaxUint256);
    await expect(bts.transfer(HELD, 2n ** 120n, TO))
      .to.be.revertedWithCustomError(bts, "AboveLimit")
      .withArgs(HELD, 2n ** 120n, 2n ** 120n - 1n);
    await admin.setTokenLimit([HELD], [500]);
    await expect(bts.transfer(HELD, 501, TO))
      .to.be.revertedWithCustomError(bts, "AboveLimit")
      .withArgs(HELD, 501, 500);
    await expect(bts.transfer(HELD, 500, TO)).to.emit(bts, "TransferStart");
  });

  it("refuses a listed sender, an unknown coin, a network that is no peer, and a malformed batch", async () => {
    const { bts, admin, user } = await tokenService();
    const refuses = (sending, error) => expect(sending).to.be.revertedWithCustomError(bts, error);
    await refuses(bts.transfer("other", 100, TO), "UnregisteredCoin");
    await refuses(bts.transfer(NATIVE, 100, TO), "InvalidBatch");
    await refuses(bts.transfer(HELD, 100, "btp://0x38.bsc/0x1"), "NotPeer");
    await refuses(bts.transferBatch([HELD], [], TO), "InvalidBatch");
    await refuses(bts.transferBatch(Array(15).fill(HELD), Array(15).fill(100), TO, { value: 100 }), "InvalidBatch");
    await expect(bts.transfer(HELD, 100, "hx1")).to.be.reverted;
    await admin.setBlacklisted(user, true);
    await refuses(bts.transfer(HELD, 100, TO), "Blacklisted");
  });

  it("takes a token that returns nothing, and none that returns false, takes a fee or is not approved", async () => {
    const { bts, token, user } = await tokenService();
    await token.setQuirk(Quirk.ReturnNothing);
    await expect(bts.transfer(HELD, 1000, TO)).to.changeTokenBalance(token, bts, 1000);
    for (const quirk of [Quirk.ReturnFalse, Quirk.TakeOnePercent]) {
      await token.setQuirk(quirk);
      await expect(bts.transfer(HELD, 1000, TO)).to.be.reverted;
    }
    await token.setQuirk(Quirk.None);
    await token.connect(user).approve(bts, 999);
    await expect(bts.transfer(HELD, 1000, TO)).to.be.revertedWithCustomError(token, "ERC20InsufficientAllowance");
  });

  it("cannot be entered again by a token", async () => {
    const { bts, token } = await tokenService();
    for (const call of [bts.transfer.populateTransaction(HELD, 100, TO), bts.reclaim.populateTransaction(HELD, 0)]) {
      await token.setHook(bts, (await call).data);
      await expect(bts.transfer(HELD, 1000, TO)).to.be.revertedWithCustomError(bts, "ReentrancyGuardReentrantCall");
    }
  });

  it("lets only its owner change it, and nobody call its own frames or mint", async () => {
    const { bts, user, wrapped } = await tokenService();
    const changes = {
      register: ["x", "X", 1, 0, 0, ZeroAddress],
      setFeeRatio: [HELD, 0, 0],
      setTokenLimit: [[], []],
      setBlacklisted: [user, false],
      setPeer: ["a.b", true],
      setController: ["a.b"],
      setFeeAggregator: [TO],
      gatherFees: [],
      setGuard: [user],
      setPayoutGas: [NATIVE, 1],
    };
    for (const [name, args] of Object.entries(changes))
      await expect(bts[name](...args), name).to.be.revertedWithCustomError(bts, "OwnableUnauthorizedAccount");
    await expect(bts.payRefund(user, 1, 0)).to.be.revertedWithCustomError(bts, "CallerNotSelf");
    await expect(bts.payTransfer(user, [[WRAPPED, 1]])).to.be.revertedWithCustomError(bts, "CallerNotSelf");
    await expect(bts.payCoin(user, 3, 1)).to.be.revertedWithCustomError(bts, "CallerNotSelf");
    await expect(bts.handleBTPMessage("0x1.icon", "bts", 1, "0x")).to.be.revertedWithCustomError(bts, "CallerNotBMC");
    await expect(wrapped.mint(user, 1)).to.be.revertedWithCustomError(wrapped, "CallerNotMinter");
    await expect(wrapped.burn(0)).to.be.revertedWithCustomError(wrapped, "CallerNotMinter");
  });

  it("announces whether a new coin is wrapped, and takes the largest fixed fee", async () => {
    const { admin } = await tokenService();
    const token = await ethers.deployContract("OddToken");
    await expect(admin.register("held", "", 0, 0, 2n ** 120n - 1n, token))
      .to.emit(admin, "CoinRegistered")
      .withArgs("held", token, false);
    await expect(admin.register("wrapped", "W", 0, 0, 0, ZeroAddress))
      .to.emit(admin, "CoinRegistered")
      .withArgs("wrapped", ethers.isAddress, true);
  });

  it("registers a name and a token once, with a fee below the whole", async () => {
    const { admin, token, wrapped, user } = await tokenService();
    expect([...(await admin.coinNames())]).to.deep.equal([NATIVE, HELD, WRAPPED]);
    expect([
      await admin.getNativeCoinName(),
      await admin.isValidCoin(HELD),
      await admin.isValidCoin("x"),
    ]).to.deep.equal([NATIVE, true, false]);
    expect([await wrapped.name(), await wrapped.symbol(), await wrapped.decimals()]).to.deep.equal([
      WRAPPED,
      "ICX",
      18,
    ]);
    for (const name of [HELD, "", "x".repeat(129)])
      await expect(admin.register(name, "X", 1, 0, 0, ZeroAddress)).to.be.revertedWithCustomError(
        admin,
        "InvalidCoinName",
      );
    for (const address of [token, wrapped, user])
      await expect(admin.register("x", "X", 1, 0, 0, address)).to.be.revertedWithCustomError(admin, "InvalidToken");
    for (const fee of [
      [10_000, 0],
      [0, 2n ** 120n],
    ])
      await expect(admin.setFeeRatio(HELD, ...fee)).to.be.revertedWithCustomError(admin, "InvalidFee");
    await admin.setFeeRatio(HELD, 9999, 3);
    expect((await admin.feeRatio(HELD)).toArray()).to.deep.equal([9999, 3]);
  });
});
