import { expect } from "chai";
import { ZeroAddress } from "ethers";
import {
  Act,
  BALANCE,
  ccipLane,
  errorData,
  eventsIn,
  failedWith,
  idOf,
  OTHER,
  outcomesIn,
  Quirk,
  RELEASE_GAS,
  ROUTER_ROLE,
  SOURCE,
  State,
  SUCCEEDED,
} from "../../support/ccip-contracts";

const poolFailedWith = (pool, reason) => [
  State.Failure,
  errorData("TokenHandlingError(address,bytes)", pool.target, reason),
];

describe("CCIP delivery of tokens", () => {
  it("pays before the call, and names the destination's token", async () => {
    const { dest, receiver, weth, message, relay } = await ccipLane();
    const transaction = await relay(message(weth.carrying(500n)));
    const [received] = await eventsIn(receiver, transaction, "Received");
    expect(received.message.destTokenAmounts).to.deep.equal([[weth.destToken.target, 500]]);
    expect(received.tokenBalance).to.equal(500);
    await expect(transaction).to.changeTokenBalances(
      weth.destToken,
      [weth.relayBridge, receiver, dest],
      [-500, 500, 0],
    );
  });

  it("undoes the payment with a call that fails", async () => {
    const { dest, receiver, weth, message, relay, script } = await ccipLane();
    await script(Act.RevertWith, "0xdead");
    const transfer = message(weth.carrying(500n));
    const transaction = await relay(transfer);
    expect(await outcomesIn(dest, transaction)).to.deep.equal([failedWith("0xdead")]);
    await expect(transaction).to.changeTokenBalances(weth.destToken, [weth.relayBridge, receiver], [0, 0]);
    expect(await weth.relayBridge.processedTransfers(idOf(transfer))).to.equal(false);
  });

  it("pays a plain account once, whatever data and gas come with it", async () => {
    const { bob, weth, message, relay, relayAll } = await ccipLane();
    const transfer = message({ receiver: bob, ...weth.carrying(500n) });
    await expect(relayAll([transfer, transfer])).to.changeTokenBalance(weth.destToken, bob, 500);
    await expect(relay(transfer)).to.changeTokenBalance(weth.destToken, bob, 0);
  });

  it("pays a receiver without calling it when there is neither data nor gas", async () => {
    const { receiver, weth, message, relay, script } = await ccipLane();
    await script(Act.RevertWith);
    await expect(relay(message({ data: "0x", gasLimit: 0n, ...weth.carrying(500n) }))).to.changeTokenBalance(
      weth.destToken,
      receiver,
      500,
    );
  });

  it("leaves tokens that are sent to the pool itself where they are", async () => {
    const { dest, weth, message, relay } = await ccipLane();
    const transaction = await relay(
      message({ receiver: weth.relayBridge, data: "0x", gasLimit: 0n, ...weth.carrying(500n) }),
    );
    expect(await outcomesIn(dest, transaction)).to.deep.equal([SUCCEEDED]);
    await expect(transaction).not.to.emit(weth.destToken, "Transfer");
  });

  it("ignores the relayer's token for a message that carries none", async () => {
    const { dest, relayer, receiver, weth, message } = await ccipLane();
    const transaction = dest.connect(relayer).relayMessage({ message: message(), destToken: weth.destToken });
    expect((await eventsIn(receiver, transaction, "Received"))[0].message.destTokenAmounts).to.be.empty;
  });

  it("pays in a token that returns nothing", async () => {
    const { bob, odd, message, relay } = await ccipLane();
    await odd.destToken.setQuirk(Quirk.ReturnNothing);
    await expect(relay(message({ receiver: bob, ...odd.carrying(500n) }))).to.changeTokenBalance(
      odd.destToken,
      bob,
      500,
    );
  });

  describe("reverts, leaving the message untouched,", () => {
    it("without a route for that token from that chain", async () => {
      const { source, dest, weth, message, relay } = await ccipLane();
      await dest.setSource(OTHER, source, true);
      await expect(relay(message({ sourceChainSelector: OTHER, ...weth.carrying(1n) })))
        .to.be.revertedWithCustomError(dest, "NoTokenRoute")
        .withArgs(OTHER, weth.token);
      await dest.setTokenRoute(SOURCE, weth.token, [ZeroAddress, RELEASE_GAS]);
      await expect(relay(message(weth.carrying(1n))))
        .to.be.revertedWithCustomError(dest, "NoTokenRoute")
        .withArgs(SOURCE, weth.token);
    });

    it("when the relayer expects another token than the pool pays", async () => {
      const { dest, relayer, weth, odd, message } = await ccipLane();
      await expect(
        dest.connect(relayer).relayMessage({ message: message(weth.carrying(1n)), destToken: odd.destToken }),
      )
        .to.be.revertedWithCustomError(dest, "TokenMismatch")
        .withArgs(weth.destToken, odd.destToken);
    });

    it("until the pool holds the whole amount", async () => {
      const { dest, bob, odd, message, relay, stateOf } = await ccipLane();
      const transfer = message({ receiver: bob, nonce: 1n, ...odd.carrying(BALANCE + 1n) });
      await expect(relay(transfer))
        .to.be.revertedWithCustomError(dest, "InsufficientInventory")
        .withArgs(odd.relayBridge, BALANCE, BALANCE + 1n);
      expect(await stateOf(transfer)).to.equal(State.Untouched);
      await odd.destToken.mint(odd.relayBridge, 1);
      await expect(relay(transfer)).to.changeTokenBalance(odd.destToken, bob, BALANCE + 1n);
    });

    it("when the messages before it in a batch empty the pool", async () => {
      const { dest, weth, message, relayAll } = await ccipLane();
      await expect(relayAll([message(weth.carrying(BALANCE - 1n)), message(weth.carrying(2n))]))
        .to.be.revertedWithCustomError(dest, "InsufficientInventory")
        .withArgs(weth.relayBridge, 1, 2);
    });
  });

  describe("stores a failure, which a retry can mend,", () => {
    const quirks = [
      ["reverts", Quirk.Freeze, () => errorData("Frozen()")],
      ["returns false", Quirk.ReturnFalse, (token) => errorData("SafeERC20FailedOperation(address)", token.target)],
      [
        "takes a fee",
        Quirk.TakeOnePercent,
        (token) => errorData("InexactTransfer(address,uint256,uint256)", token.target, 500, 495),
      ],
      ["burns its gas", Quirk.BurnGas, () => "0x"],
    ];
    for (const [title, quirk, reasonOf] of quirks) {
      it(`when the token ${title}`, async () => {
        const { dest, receiver, odd, message, relay, retry } = await ccipLane();
        const transfer = message(odd.carrying(500n));
        await odd.destToken.setQuirk(quirk);
        expect(await outcomesIn(dest, relay(transfer))).to.deep.equal([
          poolFailedWith(odd.relayBridge, reasonOf(odd.destToken)),
        ]);
        await expect(retry(transfer))
          .to.be.revertedWithCustomError(dest, "TokenHandlingError")
          .withArgs(odd.relayBridge, reasonOf(odd.destToken));
        await odd.destToken.setQuirk(Quirk.None);
        await expect(retry(transfer)).to.changeTokenBalance(odd.destToken, receiver, 500);
      });
    }

    it("when the route gives the pool too little gas", async () => {
      const { dest, receiver, weth, message, relay, retry } = await ccipLane();
      const transfer = message(weth.carrying(500n));
      await dest.setTokenRoute(SOURCE, weth.token, [weth.relayBridge.target, 10_000]);
      expect(await outcomesIn(dest, relay(transfer))).to.deep.equal([poolFailedWith(weth.relayBridge, "0x")]);
      await dest.setTokenRoute(SOURCE, weth.token, [weth.relayBridge.target, RELEASE_GAS]);
      await expect(retry(transfer)).to.changeTokenBalance(weth.destToken, receiver, 500);
    });

    it("when the pool does not know the router", async () => {
      const { dest, receiver, weth, message, relay, retry } = await ccipLane();
      const transfer = message(weth.carrying(500n));
      await weth.relayBridge.revokeRole(ROUTER_ROLE, dest);
      const reason = errorData("AccessControlUnauthorizedAccount(address,bytes32)", dest.target, ROUTER_ROLE);
      expect(await outcomesIn(dest, relay(transfer))).to.deep.equal([poolFailedWith(weth.relayBridge, reason)]);
      await weth.relayBridge.grantRole(ROUTER_ROLE, dest);
      await expect(retry(transfer)).to.changeTokenBalance(weth.destToken, receiver, 500);
    });
  });
});
