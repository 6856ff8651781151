import { expect } from "chai";
import { concat, getAddress, hexlify, toBeHex, ZeroAddress } from "ethers";
import { ethers } from "hardhat";
import { noise } from "../../support/arbitraries";
import {
  AMPLE_FEE,
  argsV2,
  BALANCE,
  ccipLane,
  DEST,
  idOf,
  LANE,
  PEER,
  OTHER,
  Quirk,
  sentIn,
  SOURCE,
  word,
} from "../../support/ccip-contracts";

/** Both ccipSend and getFee revert, and alike. */
async function expectRefused({ source, request, alice }, fields, error, args, selector = DEST) {
  await expect(source.connect(alice).ccipSend(selector, request(fields), { value: AMPLE_FEE }))
    .to.be.revertedWithCustomError(source, error)
    .withArgs(...args);
  await expect(source.getFee(selector, request(fields)))
    .to.be.revertedWithCustomError(source, error)
    .withArgs(...args);
}

describe("CCIP sending", () => {
  it("emits the whole message, and returns the hash of its ABI encoding as its id", async () => {
    const { source, dest, alice, bob, weth, send, request } = await ccipLane();
    const fields = { receiver: word(bob), data: "0xc0ffee", extraArgs: argsV2(50_000, false), ...weth.tokens(42) };
    const expected = {
      sourceChainSelector: SOURCE,
      sourceRouter: source.target,
      destChainSelector: DEST,
      destRouter: dest.target,
      sequenceNumber: 1n,
      nonce: 1n,
      sender: alice.address,
      receiver: bob.address,
      gasLimit: 50_000n,
      token: weth.token.target,
      amount: 42n,
      data: "0xc0ffee",
    };
    expect(await source.connect(alice).ccipSend.staticCall(DEST, request(fields), { value: AMPLE_FEE })).to.equal(
      idOf(expected),
    );
    await expect(send(fields))
      .to.emit(source, "MessageSent")
      .withArgs(idOf(expected), DEST, alice, Object.values(expected));
  });

  it("gives the same request a new id each time, and on each router", async () => {
    const { source, admin, alice, feeToken, request } = await ccipLane();
    const twin = await ethers.deployContract("CCIPSourceRouter", [SOURCE, feeToken, admin]);
    await twin.setLane(DEST, PEER, LANE);
    const ids = new Set();
    for (const router of [source, source, twin, twin]) {
      const transaction = await router
        .connect(alice)
        .ccipSend(DEST, request({ extraArgs: argsV2(0, true) }), { value: 1000 });
      ids.add((await transaction.wait()).logs[0].args.messageId);
    }
    expect(ids.size).to.equal(4);
  });

  it("numbers all messages in one sequence, and ordered ones by sender and destination too", async () => {
    const { source, alice, bob, request } = await ccipLane();
    await source.setLane(OTHER, PEER, LANE);
    const sends = [
      [alice, DEST, false, 1n],
      [alice, DEST, true, 0n],
      [bob, DEST, false, 1n],
      [alice, OTHER, false, 1n],
      [alice, DEST, false, 2n],
    ];
    for (const [i, [sender, selector, outOfOrder, nonce]] of sends.entries()) {
      const transaction = source
        .connect(sender)
        .ccipSend(selector, request({ extraArgs: argsV2(0, outOfOrder) }), { value: 1000 });
      expect((await sentIn(source, transaction))[0]).to.include({ sequenceNumber: BigInt(i + 1), nonce });
    }
    expect(await source.messageCount()).to.equal(5);
    expect(await source.getOutboundNonce(DEST, alice)).to.equal(2);
    expect(await source.getOutboundNonce(OTHER, bob)).to.equal(0);
  });

  it("refuses a chain without a lane, even one whose selector is the same as a double", async () => {
    const lane = await ccipLane();
    for (const selector of [OTHER, SOURCE, 0n, DEST + 1n]) {
      expect(await lane.source.isChainSupported(selector)).to.equal(false);
      await expectRefused(lane, {}, "UnsupportedDestinationChain", [selector], selector);
    }
  });

  it("takes data up to the lane's limit, and not a byte more", async () => {
    const lane = await ccipLane();
    const data = hexlify(noise(30_000));
    expect((await sentIn(lane.source, lane.send({ data })))[0].data).to.equal(data);
    await expectRefused(lane, { data: noise(30_001) }, "MessageTooLarge", [30_000, 30_001]);
  });

  it("refuses a fee in any other token than its own", async () => {
    const { source, send, request, weth } = await ccipLane();
    for (const attempt of [
      () => send({ feeToken: weth.token }, 0n),
      () => source.getFee(DEST, request({ feeToken: weth.token })),
    ])
      await expect(attempt()).to.be.revertedWithCustomError(source, "FeeTokenNotSupported").withArgs(weth.token);
  });

  describe("to a receiver", () => {
    for (const [title, value] of [
      ["at 1024", 1024n],
      ["at the highest address", 2n ** 160n - 1n],
    ]) {
      it(`${title} is accepted`, async () => {
        const { source, send } = await ccipLane();
        const [sent] = await sentIn(source, send({ receiver: toBeHex(value, 32) }));
        expect(sent.receiver).to.equal(getAddress(toBeHex(value, 20)));
      });
    }

    const address = 0xabcdef00n << 128n;
    const refused = [
      ["that is empty", "0x"],
      ["of 20 packed bytes", toBeHex(address, 20)],
      ["of 31 bytes", toBeHex(address >> 8n, 31)],
      ["of 33 bytes", concat([toBeHex(address, 32), "0x00"])],
      ["at zero", toBeHex(0, 32)],
      ["at 1023", toBeHex(1023, 32)],
      ["just past 160 bits", toBeHex(2n ** 160n, 32)],
      ["with its top bit set", toBeHex(2n ** 255n + address, 32)],
    ];
    for (const [title, receiver] of refused) {
      it(`${title} is refused`, async () => {
        await expectRefused(await ccipLane(), { receiver }, "InvalidEVMAddress", [receiver]);
      });
    }
  });

  describe("with tokens", () => {
    it("locks them in the pool, and keeps none in the router", async () => {
      const { source, send, alice, weth } = await ccipLane();
      await expect(send(weth.tokens(BALANCE))).to.changeTokenBalances(
        weth.token,
        [alice, weth.sourceBridge, source],
        [-BALANCE, BALANCE, 0],
      );
    });

    it("names no token when there is none", async () => {
      const { source, send } = await ccipLane();
      expect((await sentIn(source, send()))[0]).to.include({ token: ZeroAddress, amount: 0n });
    });

    it("keeps the fee apart from the amount when both are in one token", async () => {
      const { source, send, alice, feeToken, receiver: pool } = await ccipLane();
      await source.setLockPool(DEST, feeToken, pool);
      await feeToken.connect(alice).approve(source, 7500);
      const fields = { feeToken, extraArgs: argsV2(0, true), tokenAmounts: [[feeToken.target, 500]] };
      await expect(send(fields, 0n)).to.changeTokenBalances(feeToken, [alice, source, pool], [-7500, 7000, 500]);
    });

    it("refuses two tokens, a zero amount, and a token without a pool on that lane", async () => {
      const lane = await ccipLane();
      const { source, weth, odd, feeToken } = lane;
      const tokenAmounts = [...weth.tokens(1).tokenAmounts, ...odd.tokens(1).tokenAmounts];
      await expectRefused(lane, { tokenAmounts }, "UnsupportedNumberOfTokens", [2, 1]);
      await expectRefused(lane, weth.tokens(0), "CannotSendZeroTokens", []);
      for (const token of [feeToken.target, ZeroAddress])
        await expectRefused(lane, { tokenAmounts: [[token, 1]] }, "UnsupportedToken", [token]);
      await source.setLane(OTHER, PEER, LANE);
      await expectRefused(lane, weth.tokens(1), "UnsupportedToken", [weth.token], OTHER);
    });

    it("takes only the caller's own, as far as they are held and approved", async () => {
      const { source, send, request, bob, weth } = await ccipLane();
      await expect(send(weth.tokens(BALANCE + 1n))).to.be.revertedWithCustomError(
        weth.token,
        "ERC20InsufficientBalance",
      );
      await expect(
        source.connect(bob).ccipSend(DEST, request(weth.tokens(1)), { value: AMPLE_FEE }),
      ).to.be.revertedWithCustomError(weth.token, "ERC20InsufficientAllowance");
    });

    it("refuses a token that arrives short", async () => {
      const { source, send, odd } = await ccipLane();
      await odd.token.setQuirk(Quirk.TakeOnePercent);
      await expect(send(odd.tokens(100)))
        .to.be.revertedWithCustomError(source, "InexactTransfer")
        .withArgs(odd.token, 100, 99);
    });

    it("accepts a token that returns nothing, and refuses one that returns false", async () => {
      const { source, send, odd } = await ccipLane();
      await odd.token.setQuirk(Quirk.ReturnNothing);
      await expect(send(odd.tokens(100))).to.changeTokenBalance(odd.token, odd.sourceBridge, 100);
      await odd.token.setQuirk(Quirk.ReturnFalse);
      await expect(send(odd.tokens(100)))
        .to.be.revertedWithCustomError(source, "SafeERC20FailedOperation")
        .withArgs(odd.token);
    });

    it("cannot be re-entered by the token or by the fee token", async () => {
      const { source, send, request, alice, odd, feeToken } = await ccipLane();
      await feeToken.connect(alice).approve(source, AMPLE_FEE);
      for (const token of [odd.token, feeToken])
        await token.setHook(source, source.interface.encodeFunctionData("ccipSend", [DEST, request()]));
      await expect(send(odd.tokens(1))).to.be.revertedWithCustomError(source, "ReentrancyGuardReentrantCall");
      await expect(send({ feeToken }, 0n)).to.be.revertedWithCustomError(source, "ReentrancyGuardReentrantCall");
    });
  });
});
