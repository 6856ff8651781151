import { expect } from "chai";
import {
  Act,
  BALANCE,
  ccipLane,
  idOf,
  OTHER,
  outcomesIn,
  SOURCE,
  State,
  SUCCEEDED,
} from "../../support/ccip-contracts";

/** A message with tokens whose receiver has refused it, and would now accept it. */
async function afterFailure() {
  const lane = await ccipLane();
  const failed = lane.message(lane.weth.carrying(500n));
  await lane.script(Act.RevertWith);
  await lane.relay(failed);
  await lane.script(Act.Record);
  return { ...lane, failed };
}

describe("CCIP manual retry", () => {
  it("lets anyone deliver a failed message, tokens and all", async () => {
    const { dest, receiver, weth, failed, retry, stateOf } = await afterFailure();
    const transaction = await retry(failed);
    await expect(transaction)
      .to.emit(dest, "ExecutionStateChanged")
      .withArgs(SOURCE, 1, idOf(failed), State.Success, "0x");
    await expect(transaction).to.emit(receiver, "Received");
    await expect(transaction).to.changeTokenBalance(weth.destToken, receiver, 500);
    expect(await stateOf(failed)).to.equal(State.Success);
  });

  it("never gives a second success", async () => {
    const { dest, receiver, weth, failed, relay, retry } = await afterFailure();
    await retry(failed);
    await expect(retry(failed)).to.be.revertedWithCustomError(dest, "NotFailed").withArgs(idOf(failed), State.Success);
    await expect(relay(failed)).to.emit(dest, "SkippedAlreadyExecutedMessage");
    expect(await weth.destToken.balanceOf(receiver)).to.equal(500);
  });

  it("reverts with the receiver's error if it fails again, and can be tried once more", async () => {
    const { dest, failed, retry, script, stateOf } = await afterFailure();
    await script(Act.RevertWith, "0xbeef");
    await expect(retry(failed)).to.be.revertedWithCustomError(dest, "ReceiverError").withArgs("0xbeef");
    expect(await stateOf(failed)).to.equal(State.Failure);
    await script(Act.Record);
    expect(await outcomesIn(dest, retry(failed))).to.deep.equal([SUCCEEDED]);
  });

  it("refuses a message that differs from the failed one in any field", async () => {
    const { source, dest, stranger, odd, failed, retry } = await afterFailure();
    await dest.setSource(OTHER, source, true);
    await dest.setSource(SOURCE, stranger, true);
    const changes = {
      sourceChainSelector: OTHER,
      sourceRouter: stranger.address,
      sequenceNumber: 2n,
      nonce: 1n,
      sender: stranger.address,
      receiver: stranger.address,
      gasLimit: 200_001n,
      token: odd.token.target,
      amount: 501n,
      data: "0x01020300",
    };
    for (const [field, value] of Object.entries(changes)) {
      const forged = { ...failed, [field]: value };
      await expect(retry(forged), field)
        .to.be.revertedWithCustomError(dest, "NotFailed")
        .withArgs(idOf(forged), State.Untouched);
    }
    await expect(retry({ ...failed, destChainSelector: OTHER })).to.be.revertedWithCustomError(
      dest,
      "WrongDestination",
    );
  });

  it("does not let the caller choose the token that the receiver is told of", async () => {
    const { dest, stranger, odd, failed } = await afterFailure();
    await expect(
      dest.connect(stranger).retryMessage({ message: failed, destToken: odd.destToken }, 0),
    ).to.be.revertedWithCustomError(dest, "TokenMismatch");
  });

  it("stops when the source is no longer allowed", async () => {
    const { source, dest, failed, retry } = await afterFailure();
    await dest.setSource(SOURCE, source, false);
    await expect(retry(failed)).to.be.revertedWithCustomError(dest, "SourceNotAllowed");
  });

  it("waits for inventory", async () => {
    const { dest, admin, weth, failed, retry } = await afterFailure();
    await weth.relayBridge.withdraw(weth.destToken, admin, BALANCE - 499n);
    await expect(retry(failed))
      .to.be.revertedWithCustomError(dest, "InsufficientInventory")
      .withArgs(weth.relayBridge, 499, 500);
  });

  describe("with a gas override", () => {
    it("takes the message's own limit, and nothing between that and zero", async () => {
      const { dest, failed, retry } = await afterFailure();
      for (const override of [1, 199_999])
        await expect(retry(failed, override))
          .to.be.revertedWithCustomError(dest, "InvalidGasLimitOverride")
          .withArgs(200_000, override);
      expect(await outcomesIn(dest, retry(failed, 200_000))).to.deep.equal([SUCCEEDED]);
    });

    it("rescues a message that was sent with too little", async () => {
      const { dest, message, relay, retry } = await ccipLane();
      const starved = message({ gasLimit: 1_000n });
      await relay(starved);
      await expect(retry(starved)).to.be.revertedWithCustomError(dest, "ReceiverError").withArgs("0x");
      expect(await outcomesIn(dest, retry(starved, 200_000))).to.deep.equal([SUCCEEDED]);
    });

    it("refuses more than the transaction has, without cutting it to fewer bits", async () => {
      const { dest, failed, retry } = await afterFailure();
      for (const override of [2n ** 64n + 200_000n, 2n ** 256n - 1n])
        await expect(retry(failed, override, { gasLimit: 1_000_000 })).to.be.revertedWithCustomError(
          dest,
          "NotEnoughGasForCall",
        );
    });
  });
});
