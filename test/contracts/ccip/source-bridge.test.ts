import { expect } from "chai";
import { MaxUint256, ZeroAddress, ZeroHash } from "ethers";
import { ethers } from "hardhat";
import {
  Act,
  AMPLE_FEE,
  BALANCE,
  BRIDGE_GAS,
  ccipLane,
  DEST,
  errorData,
  eventsIn,
  idOf,
  LANE,
  PEER,
  OTHER,
  Quirk,
  sentIn,
  SOURCE,
  word,
} from "../../support/ccip-contracts";

// The data is one word, the recipient.
const NATIVE_FEE = 1000 + 10 * 32 + 2 * BRIDGE_GAS;
const TOKEN_FEE = 7000 + 30 * 32 + 5 * BRIDGE_GAS;

/** The bridge as Alice sees it, with two ways to send to Bob. */
async function bridgeFor(kind = "weth") {
  const lane = await ccipLane();
  const { alice, bob, feeToken } = lane;
  const bridge = lane[kind].sourceBridge.connect(alice);
  await feeToken.connect(alice).approve(bridge, MaxUint256);
  const forCoin = (amount, value = NATIVE_FEE) => bridge.sendCrossChain(DEST, bob, amount, { value });
  const forToken = (amount, maxFee = TOKEN_FEE) =>
    bridge.sendCrossChainWithFeeToken(DEST, bob, amount, feeToken, maxFee);
  return { ...lane, ...lane[kind], bridge, forCoin, forToken };
}

describe("CCIPWETH9Bridge", () => {
  it("knows its router and its token, and needs a router with code", async () => {
    const { source, admin, bob, bridge, token } = await bridgeFor();
    expect([await bridge.router(), await bridge.token()]).to.deep.equal([source.target, token.target]);
    await expect(ethers.deployContract("CCIPWETH9Bridge", [bob, token, admin]))
      .to.be.revertedWithCustomError(bridge, "NotAContract")
      .withArgs(bob);
  });

  it("quotes the router's fee for one word of data and the destination's gas", async () => {
    const { bob, bridge, feeToken } = await bridgeFor();
    expect(await bridge.getFee(DEST, bob, 5, ZeroAddress)).to.equal(NATIVE_FEE);
    expect(await bridge.getFee(DEST, bob, 5, feeToken)).to.equal(TOKEN_FEE);
  });

  for (const [way, title] of [
    ["forCoin", "the native coin"],
    ["forToken", "the fee token"],
  ]) {
    describe(`for a fee in ${title}`, () => {
      it("locks the amount, and sends the relay bridge an unordered message for it", async () => {
        const {
          source,
          alice,
          bob,
          feeToken,
          bridge,
          relayBridge,
          token,
          message,
          carrying,
          [way]: send,
        } = await bridgeFor();
        const transaction = await send(500);
        const expected = message({
          sender: bridge.target,
          receiver: relayBridge,
          gasLimit: BigInt(BRIDGE_GAS),
          data: word(bob),
          ...carrying(500n),
        });
        expect(await sentIn(source, transaction)).to.deep.equal([expected]);
        await expect(transaction).to.changeTokenBalances(token, [alice, bridge, source], [-500, 500, 0]);
        const fee = way === "forCoin" ? [ZeroAddress, NATIVE_FEE] : [feeToken, TOKEN_FEE];
        await expect(transaction)
          .to.emit(bridge, "TransferSent")
          .withArgs(idOf(expected), DEST, alice, bob, 500, ...fee);
      });

      it("refuses a fee above what the caller offers", async () => {
        const { bridge, [way]: send } = await bridgeFor();
        const fee = way === "forCoin" ? NATIVE_FEE : TOKEN_FEE;
        await expect(send(500, fee - 1))
          .to.be.revertedWithCustomError(bridge, "FeeTooHigh")
          .withArgs(fee, fee - 1);
      });

      it("refuses no tokens, and more than the caller has, however much is locked", async () => {
        const { source, token, [way]: send } = await bridgeFor();
        await expect(send(0)).to.be.revertedWithCustomError(source, "CannotSendZeroTokens");
        await send(BALANCE);
        await expect(send(1)).to.be.revertedWithCustomError(token, "ERC20InsufficientBalance");
      });

      it("refuses a token that arrives short, and takes one that returns nothing", async () => {
        const { bridge, token, [way]: send } = await bridgeFor("odd");
        await token.setQuirk(Quirk.TakeOnePercent);
        await expect(send(500)).to.be.revertedWithCustomError(bridge, "InexactTransfer").withArgs(token, 500, 495);
        await token.setQuirk(Quirk.ReturnNothing);
        await expect(send(500)).to.changeTokenBalance(token, bridge, 500);
      });

      it("is not fooled by a token that makes up for its fee with a send through the router", async () => {
        const { source, receiver, request, odd, bridge, token, [way]: send } = await bridgeFor("odd");
        await source.setLane(DEST, PEER, { ...LANE, nativePrice: { base: 0, perByte: 0, perGas: 0 } });
        await token.mint(receiver, 99);
        await receiver.forward(token, token.interface.encodeFunctionData("approve", [source.target, 99]));
        const inner = source.interface.encodeFunctionData("ccipSend", [DEST, request(odd.tokens(99n))]);
        await token.setHook(receiver, receiver.interface.encodeFunctionData("forward", [source.target, inner]));
        await token.setQuirk(Quirk.TakeOnePercent);
        await expect(send(9900)).to.be.revertedWithCustomError(bridge, "ReentrancyGuardReentrantCall");
      });

      it("cannot be re-entered by the token", async () => {
        const { bob, feeToken, bridge, token, [way]: send } = await bridgeFor("odd");
        for (const call of [
          ["sendCrossChain", [DEST, bob.address, 1]],
          ["sendCrossChainWithFeeToken", [DEST, bob.address, 1, feeToken.target, 0]],
        ]) {
          await token.setHook(bridge, bridge.interface.encodeFunctionData(...call));
          await expect(send(500)).to.be.revertedWithCustomError(bridge, "ReentrancyGuardReentrantCall");
        }
      });

      it("sends nothing unless it is the router's pool", async () => {
        const { source, receiver: pool, token, [way]: send } = await bridgeFor();
        await source.setLockPool(DEST, token, pool);
        await expect(send(500))
          .to.be.revertedWithCustomError(token, "ERC20InsufficientAllowance")
          .withArgs(source, 0, 500);
      });
    });
  }

  it("returns the message's id", async () => {
    const { source, bob, feeToken, bridge, forCoin, forToken } = await bridgeFor();
    const first = await bridge.sendCrossChain.staticCall(DEST, bob, 5, { value: NATIVE_FEE });
    expect(first).to.equal(idOf((await sentIn(source, forCoin(5)))[0]));
    const second = await bridge.sendCrossChainWithFeeToken.staticCall(DEST, bob, 5, feeToken, TOKEN_FEE);
    expect(second).to.equal(idOf((await sentIn(source, forToken(5)))[0]));
  });

  it("works on a lane that demands the out-of-order flag", async () => {
    const { source, forCoin } = await bridgeFor();
    await source.setLane(DEST, PEER, { ...LANE, requiresOutOfOrder: true });
    expect(await sentIn(source, forCoin(5))).to.have.length(1);
  });

  it("refuses a recipient that could never have the tokens", async () => {
    const { bridge, relayBridge } = await bridgeFor();
    for (const recipient of [ZeroAddress, relayBridge])
      await expect(bridge.sendCrossChain(DEST, recipient, 5, { value: NATIVE_FEE }))
        .to.be.revertedWithCustomError(bridge, "InvalidRecipient")
        .withArgs(recipient);
  });

  describe("with value beyond the fee", () => {
    it("returns the rest", async () => {
      const { source, alice, bridge, forCoin } = await bridgeFor();
      await expect(forCoin(5, AMPLE_FEE)).to.changeEtherBalances([alice, bridge, source], [-NATIVE_FEE, 0, NATIVE_FEE]);
    });

    async function fromContract() {
      const lane = await bridgeFor();
      const { alice, bob, bridge, token, receiver } = lane;
      await token.connect(alice).transfer(receiver, 10);
      await receiver.forward(token, token.interface.encodeFunctionData("approve", [bridge.target, 10]));
      const call = bridge.interface.encodeFunctionData("sendCrossChain", [DEST, bob.address, 5]);
      return { ...lane, call, sendWith: (value) => receiver.forward(bridge, call, { value }) };
    }

    it("fails for a contract that takes no coin, which can still pay the exact fee", async () => {
      const { bridge, script, sendWith } = await fromContract();
      await script(Act.RevertWith);
      await expect(sendWith(NATIVE_FEE + 1)).to.be.revertedWithCustomError(bridge, "FailedCall");
      await expect(sendWith(NATIVE_FEE)).to.emit(bridge, "TransferSent");
    });

    it("cannot be re-entered from the refund", async () => {
      const { bridge, receiver, script, call, sendWith } = await fromContract();
      await script(Act.Call, call, bridge);
      expect(await eventsIn(receiver, sendWith(AMPLE_FEE), "Called")).to.deep.equal([
        [false, errorData("ReentrancyGuardReentrantCall()")],
      ]);
    });
  });

  describe("with a fee token", () => {
    it("takes the fee and not the most that was offered, and leaves no allowance", async () => {
      const { source, alice, feeToken, bridge, forToken } = await bridgeFor();
      await expect(forToken(5, AMPLE_FEE)).to.changeTokenBalances(
        feeToken,
        [alice, bridge, source],
        [-TOKEN_FEE, 0, TOKEN_FEE],
      );
      expect(await feeToken.allowance(bridge, source)).to.equal(0);
    });

    it("never pays the fee from what is locked, when the two are one token", async () => {
      const { admin, alice, bob, token, relayBridge } = await bridgeFor("odd");
      const router = await ethers.deployContract("CCIPSourceRouter", [SOURCE, token, admin]);
      const bridge = await ethers.deployContract("CCIPWETH9Bridge", [router, token, admin]);
      await router.setLane(DEST, PEER, { ...LANE, feeTokenPrice: { base: 300, perByte: 0, perGas: 0 } });
      await router.setLockPool(DEST, token, bridge);
      await bridge.setDestination(DEST, relayBridge, BRIDGE_GAS);
      await token.connect(alice).approve(bridge, MaxUint256);
      const send = (amount) => bridge.connect(alice).sendCrossChainWithFeeToken(DEST, bob, amount, token, 300);

      await expect(send(5000)).to.changeTokenBalances(token, [alice, bridge, router], [-5300, 5000, 300]);
      expect(await token.allowance(bridge, router)).to.equal(0);
      // One percent of 99 rounds to nothing, so only the fee arrives short.
      await token.setQuirk(Quirk.TakeOnePercent);
      await expect(send(99)).to.be.revertedWithCustomError(bridge, "InexactTransfer").withArgs(token, 300, 297);
    });

    it("refuses the zero address, and a token that the router does not take", async () => {
      const { source, bob, bridge, token } = await bridgeFor();
      const sendFor = (feeToken) => bridge.sendCrossChainWithFeeToken(DEST, bob, 5, feeToken, AMPLE_FEE);
      await expect(sendFor(ZeroAddress)).to.be.revertedWithCustomError(bridge, "ZeroAddress");
      await expect(sendFor(token)).to.be.revertedWithCustomError(source, "FeeTokenNotSupported").withArgs(token);
    });
  });

  describe("destinations", () => {
    it("are opened and closed by selector", async () => {
      const { sourceBridge, relayBridge, bob, forCoin } = await bridgeFor();
      expect(await sourceBridge.destinations(DEST)).to.deep.equal([relayBridge.target, BRIDGE_GAS]);
      await expect(sourceBridge.setDestination(OTHER, bob, 7))
        .to.emit(sourceBridge, "DestinationSet")
        .withArgs(OTHER, bob, 7);
      await sourceBridge.setDestination(DEST, ZeroAddress, 0);
      expect(await sourceBridge.destinations(OTHER)).to.deep.equal([bob.address, 7]);
      expect(await sourceBridge.destinations(DEST)).to.deep.equal([ZeroAddress, 0]);
      await expect(forCoin(5)).to.be.revertedWithCustomError(sourceBridge, "UnknownDestination").withArgs(DEST);
    });

    it("need a lane on the router too", async () => {
      const { source, forCoin } = await bridgeFor();
      await source.removeLane(DEST);
      await expect(forCoin(5)).to.be.revertedWithCustomError(source, "UnsupportedDestinationChain").withArgs(DEST);
    });

    it("need gas, and are the admin's to set", async () => {
      const { alice, bob, bridge, sourceBridge } = await bridgeFor();
      await expect(sourceBridge.setDestination(OTHER, bob, 0)).to.be.revertedWithCustomError(bridge, "ZeroGasLimit");
      await expect(bridge.setDestination(OTHER, bob, 1))
        .to.be.revertedWithCustomError(bridge, "AccessControlUnauthorizedAccount")
        .withArgs(alice, ZeroHash);
    });
  });
});
