import { expect } from "chai";
import { concat, toBeHex, ZeroHash } from "ethers";
import { ethers } from "hardhat";
import {
  AMPLE_FEE,
  BALANCE,
  ccipLane,
  DEST,
  errorData,
  failedWith,
  idOf,
  OTHER,
  outcomesIn,
  Quirk,
  ROUTER_ROLE,
  sentIn,
  SOURCE,
  State,
  SUCCEEDED,
  word,
} from "../../support/ccip-contracts";

/** Alice has sent Bob 500, and the relayer may deliver directly too. */
async function inFlight(kind = "weth") {
  const lane = await ccipLane();
  const { source, relayer, alice, bob, received } = lane;
  const { sourceBridge, relayBridge } = lane[kind];
  await relayBridge.grantRole(ROUTER_ROLE, relayer);
  const [transfer] = await sentIn(
    source,
    sourceBridge.connect(alice).sendCrossChain(DEST, bob, 500, { value: AMPLE_FEE }),
  );
  const id = idOf(transfer);
  const direct = (fields = {}) => relayBridge.connect(relayer).ccipReceive({ ...received(transfer), ...fields });
  const release = (amount = 500n) => relayBridge.connect(relayer).release(id, SOURCE, bob, amount);
  return { ...lane, ...lane[kind], bridge: relayBridge, transfer, id, direct, release };
}

describe("CCIPRelayBridge", () => {
  it("knows its token and its inventory, and trusts the router that it was given", async () => {
    const { dest, admin, bob, weth } = await ccipLane();
    const { relayBridge: bridge, destToken } = weth;
    expect([await bridge.token(), await bridge.inventory()]).to.deep.equal([destToken.target, BALANCE]);
    expect(await bridge.ROUTER_ROLE()).to.equal(ROUTER_ROLE);
    expect(await bridge.hasRole(ROUTER_ROLE, dest)).to.equal(true);
    await expect(ethers.deployContract("CCIPRelayBridge", [bob, destToken, admin]))
      .to.be.revertedWithCustomError(bridge, "NotAContract")
      .withArgs(bob);
  });

  const ways = {
    "the router": ({ relay, transfer }) => relay(transfer),
    ccipReceive: ({ direct }) => direct(),
    release: ({ release }) => release(),
  };
  for (const [way, deliver] of Object.entries(ways)) {
    it(`pays a transfer that comes by ${way}, and then by no way again`, async () => {
      const lane = await inFlight();
      const { bob, bridge, destToken, id, transfer, direct, release, relay } = lane;
      expect(await bridge.processedTransfers(id)).to.equal(false);
      const transaction = await deliver(lane);
      await expect(transaction).to.changeTokenBalances(destToken, [bridge, bob], [-500, 500]);
      await expect(transaction).to.emit(bridge, "TransferPaid").withArgs(id, SOURCE, bob, 500);
      expect(await bridge.processedTransfers(id)).to.equal(true);
      expect(await bridge.getProcessedTransfers([ZeroHash, id, ZeroHash])).to.equal("0x000100");

      for (const again of [direct, release])
        await expect(again()).to.be.revertedWithCustomError(bridge, "AlreadyProcessed").withArgs(id);
      await expect(relay(transfer)).to.changeTokenBalance(destToken, bob, 0);
    });
  }

  it("refuses the router a transfer that was paid directly, on a retry too", async () => {
    const { dest, id, transfer, direct, relay, retry } = await inFlight();
    await direct();
    const reason = errorData("AlreadyProcessed(bytes32)", id);
    expect(await outcomesIn(dest, relay(transfer))).to.deep.equal([failedWith(reason)]);
    await expect(retry(transfer)).to.be.revertedWithCustomError(dest, "ReceiverError").withArgs(reason);
  });

  it("does not pay twice when its token re-enters with the role", async () => {
    const { bob, bridge, destToken, id, direct } = await inFlight("odd");
    await bridge.grantRole(ROUTER_ROLE, destToken);
    await destToken.setHook(bridge, bridge.interface.encodeFunctionData("release", [id, SOURCE, bob.address, 500]));
    await expect(direct()).to.be.revertedWithCustomError(bridge, "AlreadyProcessed").withArgs(id);
  });

  it("pays only for holders of ROUTER_ROLE, which the admin is not", async () => {
    const { admin, stranger, bob, bridge, id, transfer, received } = await inFlight();
    for (const caller of [stranger, admin]) {
      const theirs = bridge.connect(caller);
      for (const attempt of [() => theirs.ccipReceive(received(transfer)), () => theirs.release(id, SOURCE, bob, 500)])
        await expect(attempt())
          .to.be.revertedWithCustomError(bridge, "AccessControlUnauthorizedAccount")
          .withArgs(caller, ROUTER_ROLE);
    }
  });

  it("pays all of its inventory, and not one wei more", async () => {
    const { bob, bridge, destToken, direct, release } = await inFlight();
    const directly = (amount) => direct({ destTokenAmounts: [[destToken.target, amount]] });
    for (const pay of [directly, release])
      await expect(pay(BALANCE + 1n))
        .to.be.revertedWithCustomError(bridge, "InsufficientInventory")
        .withArgs(BALANCE, BALANCE + 1n);
    await expect(directly(BALANCE)).to.changeTokenBalance(destToken, bob, BALANCE);
    expect(await bridge.inventory()).to.equal(0);
  });

  it("pays a recipient at the highest address", async () => {
    const { destToken, direct } = await inFlight();
    const highest = 2n ** 160n - 1n;
    await expect(direct({ data: toBeHex(highest, 32) })).to.changeTokenBalance(destToken, toBeHex(highest, 20), 500);
  });

  it("when empty, holds a transfer through the router without failing it", async () => {
    const { dest, admin, bridge, destToken, transfer, relay, stateOf } = await inFlight();
    await bridge.withdraw(destToken, admin, BALANCE);
    await expect(relay(transfer)).to.be.revertedWithCustomError(dest, "InsufficientInventory").withArgs(bridge, 0, 500);
    expect(await stateOf(transfer)).to.equal(State.Untouched);
    await destToken.transfer(bridge, 500);
    expect(await outcomesIn(dest, relay(transfer))).to.deep.equal([SUCCEEDED]);
  });

  it("leaves a transfer unprocessed while its token refuses", async () => {
    const { dest, bob, bridge, destToken, id, transfer, relay, retry } = await inFlight("odd");
    await destToken.setQuirk(Quirk.Freeze);
    expect(await outcomesIn(dest, relay(transfer))).to.deep.equal([failedWith(errorData("Frozen()"))]);
    expect(await bridge.processedTransfers(id)).to.equal(false);
    await destToken.setQuirk(Quirk.None);
    await expect(retry(transfer)).to.changeTokenBalance(destToken, bob, 500);
  });

  describe("sources", () => {
    it("a chain must be allowed, for either function", async () => {
      const { bridge, direct, release } = await inFlight();
      expect(await bridge.isSourceChainAllowed(SOURCE)).to.equal(true);
      await expect(bridge.setSourceChain(SOURCE, false)).to.emit(bridge, "SourceChainSet").withArgs(SOURCE, false);
      expect(await bridge.isSourceChainAllowed(SOURCE)).to.equal(false);
      for (const pay of [direct, release])
        await expect(pay()).to.be.revertedWithCustomError(bridge, "SourceChainNotAllowed").withArgs(SOURCE);
    });

    it("a sender must be allowed, and on that very chain", async () => {
      const { bridge, sourceBridge, direct } = await inFlight();
      await bridge.setSourceChain(OTHER, true);
      await expect(direct({ sourceChainSelector: OTHER }))
        .to.be.revertedWithCustomError(bridge, "SenderNotAllowed")
        .withArgs(OTHER, sourceBridge);
      expect(await bridge.isSenderAllowed(SOURCE, sourceBridge)).to.equal(true);
      await expect(bridge.setSender(SOURCE, sourceBridge, false))
        .to.emit(bridge, "SenderSet")
        .withArgs(SOURCE, sourceBridge, false);
      expect(await bridge.isSenderAllowed(SOURCE, sourceBridge)).to.equal(false);
      await expect(direct()).to.be.revertedWithCustomError(bridge, "SenderNotAllowed").withArgs(SOURCE, sourceBridge);
    });

    it("a user who imitates the source bridge's message is not paid", async () => {
      const { source, dest, alice, bridge, tokens, send, relay } = await inFlight();
      const [imitation] = await sentIn(source, send({ receiver: word(bridge), data: word(alice), ...tokens(1) }));
      expect(await outcomesIn(dest, relay(imitation))).to.deep.equal([
        failedWith(errorData("SenderNotAllowed(uint64,address)", SOURCE, alice.address)),
      ]);
    });

    it("are the admin's to set", async () => {
      const { relayer, bridge } = await inFlight();
      const theirs = bridge.connect(relayer);
      for (const attempt of [() => theirs.setSourceChain(OTHER, true), () => theirs.setSender(SOURCE, relayer, true)])
        await expect(attempt())
          .to.be.revertedWithCustomError(bridge, "AccessControlUnauthorizedAccount")
          .withArgs(relayer, ZeroHash);
    });
  });

  describe("refuses a transfer", () => {
    const malformed = {
      "without a token": () => ({ destTokenAmounts: [] }),
      "with two tokens": ({ destToken }) => ({ destTokenAmounts: Array(2).fill([destToken.target, 1]) }),
      "without a recipient": () => ({ data: "0x" }),
      "to the zero address": () => ({ data: ZeroHash }),
      "to 20 packed bytes": ({ bob }) => ({ data: bob.address }),
      "to more than 160 bits": ({ bob }) => ({ data: toBeHex(2n ** 160n + BigInt(bob.address), 32) }),
      "with an amount in its data": ({ bob }) => ({ data: concat([word(bob), toBeHex(BALANCE, 32)]) }),
      "from 20 packed bytes": ({ sourceBridge }) => ({ sender: sourceBridge.target }),
      "from more than 160 bits": ({ sourceBridge }) => ({
        sender: toBeHex(2n ** 160n + BigInt(sourceBridge.target), 32),
      }),
    };
    for (const [title, fieldsOf] of Object.entries(malformed)) {
      it(title, async () => {
        const lane = await inFlight();
        await expect(lane.direct(fieldsOf(lane)))
          .to.be.revertedWithCustomError(lane.bridge, "MalformedTransfer")
          .withArgs(lane.id);
      });
    }

    it("of another token, such as the source's", async () => {
      const { bridge, token, destToken, direct } = await inFlight();
      await expect(direct({ destTokenAmounts: [[token.target, 500]] }))
        .to.be.revertedWithCustomError(bridge, "TokenMismatch")
        .withArgs(destToken, token);
    });
  });
});
