import { expect } from "chai";
import { concat, dataLength, dataSlice, hexlify, ZeroHash } from "ethers";
import { noise } from "../../support/arbitraries";
import {
  Act,
  ccipLane,
  DEST,
  errorData,
  eventsIn,
  failedWith,
  idOf,
  OTHER,
  outcomesIn,
  receiverError,
  RELAYER_ROLE,
  sentIn,
  SOURCE,
  State,
  SUCCEEDED,
  word,
} from "../../support/ccip-contracts";

describe("CCIP delivery", () => {
  it("hands what was sent to its receiver, under the id that the source gave it", async () => {
    const { source, dest, alice, receiver, send, relay } = await ccipLane();
    const [{ messageId, message }] = await eventsIn(source, send({ data: "0xc0ffee" }), "MessageSent");
    expect(await dest.getExecutionState(messageId)).to.equal(State.Untouched);

    const transaction = await relay(message.toObject());
    const [received] = await eventsIn(receiver, transaction, "Received");
    expect(received).to.deep.equal([dest.target, [messageId, SOURCE, word(alice), "0xc0ffee", []], 0]);
    await expect(transaction)
      .to.emit(dest, "ExecutionStateChanged")
      .withArgs(SOURCE, 1, messageId, State.Success, "0x");
    expect(await dest.getExecutionState(messageId)).to.equal(State.Success);
  });

  it("carries the largest data whole", async () => {
    const { receiver, message, relay } = await ccipLane();
    const data = hexlify(noise(30_000));
    const [received] = await eventsIn(receiver, relay(message({ data, gasLimit: 3_000_000n })), "Received");
    expect(received.message.data).to.equal(data);
  });

  it("skips a message that has succeeded", async () => {
    const { dest, receiver, message, relay } = await ccipLane();
    await relay(message());
    const transaction = await relay(message());
    await expect(transaction).to.emit(dest, "SkippedAlreadyExecutedMessage").withArgs(idOf(message()));
    await expect(transaction).not.to.emit(receiver, "Received");
    expect(await outcomesIn(dest, transaction)).to.be.empty;
  });

  it("is for relayers only, which the admin is not, and only while they have the role", async () => {
    const { dest, admin, relayer, stranger, message, delivery } = await ccipLane();
    await dest.revokeRole(RELAYER_ROLE, relayer);
    for (const caller of [stranger, admin, relayer]) {
      const router = dest.connect(caller);
      for (const attempt of [
        () => router.relayMessage(delivery(message())),
        () => router.relayMessages([delivery(message())]),
      ])
        await expect(attempt())
          .to.be.revertedWithCustomError(dest, "AccessControlUnauthorizedAccount")
          .withArgs(caller, RELAYER_ROLE);
    }
  });

  it("lets nobody but the router execute a message unchecked", async () => {
    const { dest, admin, relayer, message, delivery } = await ccipLane();
    for (const caller of [admin, relayer])
      await expect(dest.connect(caller).executeMessage(ZeroHash, delivery(message()))).to.be.revertedWithCustomError(
        dest,
        "CanOnlySelfCall",
      );
  });

  it("refuses a message for another chain", async () => {
    const { dest, message, relay } = await ccipLane();
    for (const destChainSelector of [OTHER, DEST + 1n])
      await expect(relay(message({ destChainSelector })))
        .to.be.revertedWithCustomError(dest, "WrongDestination")
        .withArgs(destChainSelector, dest);
  });

  it("refuses a message for another router of its own chain, such as the one that it replaces", async () => {
    const { source, dest, message, relay } = await ccipLane();
    await expect(relay(message({ destRouter: source.target })))
      .to.be.revertedWithCustomError(dest, "WrongDestination")
      .withArgs(DEST, source);
  });

  it("refuses a message unless that very router of that very chain is allowed", async () => {
    const { source, dest, bob, message, relay } = await ccipLane();
    const expectRefused = (sourceChainSelector, sourceRouter) =>
      expect(relay(message({ sourceChainSelector, sourceRouter })))
        .to.be.revertedWithCustomError(dest, "SourceNotAllowed")
        .withArgs(sourceChainSelector, sourceRouter);
    await expectRefused(OTHER, source.target);
    await expectRefused(SOURCE, bob.address);
    await dest.setSource(SOURCE, source, false);
    await expectRefused(SOURCE, source.target);
  });

  describe("calls the receiver", () => {
    it("for empty data, if it is given gas", async () => {
      const { receiver, message, relay } = await ccipLane();
      await expect(relay(message({ data: "0x" }))).to.emit(receiver, "Received");
    });

    it("for data with no gas, which fails", async () => {
      const { dest, message, relay } = await ccipLane();
      expect(await outcomesIn(dest, relay(message({ gasLimit: 0n })))).to.deep.equal([failedWith("0x")]);
    });

    it("not when there is neither data nor gas, or when it is a plain account", async () => {
      const { dest, bob, message, relayAll, script } = await ccipLane();
      await script(Act.RevertWith);
      const messages = [message({ data: "0x", gasLimit: 0n }), message({ receiver: bob })];
      expect(await outcomesIn(dest, relayAll(messages))).to.deep.equal([SUCCEEDED, SUCCEEDED]);
    });
  });

  describe("when the receiver fails", () => {
    const long = hexlify(noise(133));
    const reason = errorData("Error(string)", "no, thank you");
    const cases = [
      ["with a reason", Act.RevertWith, reason, reason],
      ["with no data", Act.RevertWith, "0x", "0x"],
      ["with 131 bytes", Act.RevertWith, dataSlice(long, 0, 131), dataSlice(long, 0, 131)],
      ["with 132 bytes", Act.RevertWith, dataSlice(long, 0, 132), dataSlice(long, 0, 132)],
      ["with 133 bytes", Act.RevertWith, long, dataSlice(long, 0, 132)],
      ["by burning its gas", Act.BurnGas, "0x", "0x"],
    ];
    for (const [title, act, data, kept] of cases) {
      it(`${title}, the failure is stored and ${dataLength(kept)} bytes are reported`, async () => {
        const { dest, message, relay, script, stateOf } = await ccipLane();
        await script(act, data);
        const failing = message({ sequenceNumber: 7n });
        await expect(relay(failing))
          .to.emit(dest, "ExecutionStateChanged")
          .withArgs(SOURCE, 7, idOf(failing), State.Failure, receiverError(kept));
        expect(await stateOf(failing)).to.equal(State.Failure);
      });
    }

    it("a relayer does not attempt it again", async () => {
      const { dest, message, relay, script, stateOf } = await ccipLane();
      await script(Act.RevertWith);
      await relay(message());
      await script(Act.Record);
      await expect(relay(message())).to.emit(dest, "SkippedAlreadyExecutedMessage").withArgs(idOf(message()));
      expect(await stateOf(message())).to.equal(State.Failure);
    });
  });

  describe("in a batch", () => {
    it("goes in order, past failures and repeats", async () => {
      const { dest, bob, message, relayAll, script } = await ccipLane();
      await script(Act.BurnGas);
      const [first, failing, last, unsent] = [bob, undefined, bob, bob].map((receiver, i) =>
        message({ receiver, sequenceNumber: BigInt(i + 1) }),
      );
      const transaction = await relayAll([first, failing, first, failing, last]);

      const changes = await eventsIn(dest, transaction, "ExecutionStateChanged");
      expect(changes.map(({ sequenceNumber, state }) => [sequenceNumber, state])).to.deep.equal([
        [1, State.Success],
        [2, State.Failure],
        [3, State.Success],
      ]);
      expect(await eventsIn(dest, transaction, "SkippedAlreadyExecutedMessage")).to.deep.equal([
        [idOf(first)],
        [idOf(failing)],
      ]);
      expect(await dest.getExecutionStates([first, failing, unsent, last].map(idOf))).to.equal(
        concat(["0x02", "0x03", "0x00", "0x02"]),
      );
    });

    it("does nothing for no messages", async () => {
      const { dest, relayAll } = await ccipLane();
      expect((await (await relayAll([])).wait()).logs).to.be.empty;
      expect(await dest.getExecutionStates([])).to.equal("0x");
    });

    it("delivers none if one does not belong here", async () => {
      const { dest, message, relayAll, stateOf } = await ccipLane();
      await expect(relayAll([message(), message({ destChainSelector: OTHER })])).to.be.revertedWithCustomError(
        dest,
        "WrongDestination",
      );
      expect(await stateOf(message())).to.equal(State.Untouched);
    });
  });

  describe("while paused", () => {
    it("reverts in each form, and resumes afterwards", async () => {
      const { dest, admin, message, relay, relayAll, retry, script } = await ccipLane();
      const failed = message({ sequenceNumber: 2n });
      await script(Act.RevertWith);
      await relay(failed);
      await script(Act.Record);

      await expect(dest.pause()).to.emit(dest, "Paused").withArgs(admin);
      expect(await dest.paused()).to.equal(true);
      const attempts = [() => relay(message()), () => relayAll([message({ sequenceNumber: 3n })]), () => retry(failed)];
      for (const attempt of attempts) await expect(attempt()).to.be.revertedWithCustomError(dest, "EnforcedPause");
      await expect(dest.unpause()).to.emit(dest, "Unpaused").withArgs(admin);
      for (const attempt of attempts) expect(await outcomesIn(dest, attempt())).to.deep.equal([SUCCEEDED]);
    });

    it("the router still sends", async () => {
      const { source, send, weth } = await ccipLane();
      await source.pause();
      expect(await sentIn(source, send(weth.tokens(1)))).to.have.length(1);
    });
  });
});
