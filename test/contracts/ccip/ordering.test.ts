import { expect } from "chai";
import fc from "fast-check";
import { seeded } from "../../support/arbitraries";
import {
  Act,
  ccipLane,
  eventsIn,
  failedWith,
  idOf,
  OTHER,
  outcomesIn,
  SOURCE,
  State,
  SUCCEEDED,
} from "../../support/ccip-contracts";

async function orderedLane() {
  const lane = await ccipLane();
  const { source, dest, alice, message } = lane;
  return {
    ...lane,
    nth: (nonce, fields = {}) => message({ nonce: BigInt(nonce), sequenceNumber: BigInt(nonce), ...fields }),
    usedNonce: async () => (await dest.getInboundNonces(SOURCE, source, [alice]))[0],
    waive: (upTo) => dest.waiveNonces(SOURCE, source, alice, upTo),
  };
}

describe("CCIP ordering", () => {
  it("skips a message that is ahead of its nonce, and takes it in its turn", async () => {
    const { dest, nth, relay, relayAll, stateOf, usedNonce } = await orderedLane();
    await expect(relay(nth(2)))
      .to.emit(dest, "SkippedIncorrectNonce")
      .withArgs(idOf(nth(2)), 2, 1);
    expect(await stateOf(nth(2))).to.equal(State.Untouched);
    expect(await usedNonce()).to.equal(0);
    expect(await outcomesIn(dest, relayAll([nth(1), nth(2)]))).to.deep.equal([SUCCEEDED, SUCCEEDED]);
    expect(await usedNonce()).to.equal(2);
  });

  it("uses up a nonce on a failure, and leaves the count alone on its retry", async () => {
    const { dest, nth, relay, retry, script, usedNonce } = await orderedLane();
    await script(Act.RevertWith);
    expect(await outcomesIn(dest, relay(nth(1)))).to.deep.equal([failedWith("0x")]);
    await script(Act.Record);
    expect(await outcomesIn(dest, relay(nth(2)))).to.deep.equal([SUCCEEDED]);
    expect(await outcomesIn(dest, retry(nth(1)))).to.deep.equal([SUCCEEDED]);
    expect(await usedNonce()).to.equal(2);
  });

  it("neither holds back nor counts an unordered message", async () => {
    const { dest, message, nth, relayAll, usedNonce } = await orderedLane();
    const unordered = [9n, 3n].map((sequenceNumber) => message({ sequenceNumber }));
    expect(await outcomesIn(dest, relayAll([nth(2), ...unordered]))).to.deep.equal([SUCCEEDED, SUCCEEDED]);
    expect(await usedNonce()).to.equal(0);
  });

  it("counts for each sender, source chain and source router apart", async () => {
    const { source, dest, alice, bob, stranger, nth, relay, relayAll } = await orderedLane();
    await dest.setSource(OTHER, source, true);
    await dest.setSource(SOURCE, stranger, true);
    await relayAll([nth(1), nth(2)]);
    for (const fields of [
      { sender: bob.address },
      { sourceChainSelector: OTHER },
      { sourceRouter: stranger.address },
    ]) {
      await expect(relay(nth(2, fields)))
        .to.emit(dest, "SkippedIncorrectNonce")
        .withArgs(idOf(nth(2, fields)), 2, 1);
      expect(await outcomesIn(dest, relay(nth(1, fields)))).to.deep.equal([SUCCEEDED]);
    }
    expect(await dest.getInboundNonces(SOURCE, source, [bob, stranger, alice])).to.deep.equal([1, 0, 2]);
  });

  it("remembers nonces while a source is disallowed", async () => {
    const { source, dest, nth, relay } = await orderedLane();
    await relay(nth(1));
    for (const isAllowed of [false, true]) await dest.setSource(SOURCE, source, isAllowed);
    expect(await outcomesIn(dest, relay(nth(2)))).to.deep.equal([SUCCEEDED]);
  });

  describe("with waived nonces", () => {
    it("lets the next message pass, and still takes the waived ones, in any order", async () => {
      const { source, dest, alice, nth, relay, relayAll, usedNonce, waive } = await orderedLane();
      await expect(waive(2)).to.emit(dest, "NoncesWaived").withArgs(SOURCE, source, alice, 2);
      await expect(relay(nth(4)))
        .to.emit(dest, "SkippedIncorrectNonce")
        .withArgs(idOf(nth(4)), 4, 3);
      expect(await outcomesIn(dest, relayAll([nth(3), nth(2), nth(1)]))).to.deep.equal(Array(3).fill(SUCCEEDED));
      expect(await usedNonce()).to.equal(3);
    });

    it("only ever moves forward", async () => {
      const { dest, nth, relayAll, waive } = await orderedLane();
      await relayAll([nth(1), nth(2)]);
      for (const upTo of [0, 1, 2])
        await expect(waive(upTo)).to.be.revertedWithCustomError(dest, "NonceNotAhead").withArgs(2, upTo);
    });

    it("does not overflow at the highest nonce", async () => {
      const { dest, nth, relayAll, waive } = await orderedLane();
      const highest = 2n ** 64n - 1n;
      await waive(highest);
      expect(await outcomesIn(dest, relayAll([nth(highest), nth(1)]))).to.deep.equal([SUCCEEDED, SUCCEEDED]);
    });
  });

  it("attempts a message exactly when it is new and every lower nonce was attempted or waived", async () => {
    const nonce = fc.integer({ min: 1, max: 5 });
    const round = fc.record({
      waived: fc.oneof(fc.constant(0), nonce),
      nonces: fc.array(nonce, { minLength: 3, maxLength: 8 }),
      fails: fc.boolean(),
    });
    await fc.assert(
      fc.asyncProperty(fc.array(round, { minLength: 2, maxLength: 3 }), async (rounds) => {
        const { dest, nth, relayAll, script, waive } = await orderedLane();
        const attempted = new Set();
        const cleared = new Set();
        const below = (limit) => Array.from({ length: limit - 1 }, (_, i) => i + 1);
        for (const { waived, nonces, fails } of rounds) {
          if (waived > 0 && !cleared.has(waived)) {
            await waive(waived);
            for (const each of below(waived + 1)) cleared.add(each);
          }
          const expected = [];
          for (const each of nonces) {
            if (attempted.has(each) || !below(each).every((lower) => cleared.has(lower))) continue;
            for (const set of [attempted, cleared]) set.add(each);
            expected.push([each, fails ? State.Failure : State.Success]);
          }
          await script(fails ? Act.RevertWith : Act.Record);
          const changes = await eventsIn(dest, relayAll(nonces.map((each) => nth(each))), "ExecutionStateChanged");
          expect(changes.map(({ sequenceNumber, state }) => [sequenceNumber, state])).to.deep.equal(expected);
        }
      }),
      seeded(12),
    );
  });
});
