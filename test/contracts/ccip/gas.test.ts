import { setCode, takeSnapshot } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { concat, dataLength, getAddress, toBeHex } from "ethers";
import { ethers } from "hardhat";
import {
  Act,
  Answer,
  BRIDGE_GAS,
  ccipLane,
  eventsIn,
  failedWith,
  outcomesIn,
  State,
  SUCCEEDED,
  word,
} from "../../support/ccip-contracts";

const GAUGE = getAddress(`0x${"9a".repeat(20)}`);

/** Bytecode, because a compiled receiver spends an unknown amount before it can read its gas. GAS itself costs 2. */
const GAUGE_CODE = concat([
  "0x5a", // GAS
  "0x36602414601357", // If the calldata has 36 bytes, go to the probe.
  "0x5f523460205260405fa000", // Log the gas and the value, and stop.
  "0x5b61752e14", // The probe: whether it got exactly 30,000 gas,
  "0x60043560e01c63ffffffff141516", // and the id is not 0xffffffff,
  "0x5f5260205ff3", // is returned.
]);

async function gaugedIn(transaction) {
  const { logs } = await (await transaction).wait();
  return logs.filter(({ address }) => address === GAUGE).map(({ data }) => data);
}

const reading = (gasLimit) => concat([toBeHex(gasLimit - 2n, 32), toBeHex(0, 32)]);

describe("CCIP gas", () => {
  for (const gasLimit of [1_500n, 200_000n, 3_000_000n]) {
    it(`a receiver gets exactly its ${gasLimit} gas and no value, and each probe exactly 30,000`, async () => {
      const { message, relay } = await ccipLane();
      await setCode(GAUGE, GAUGE_CODE);
      expect(await gaugedIn(relay(message({ receiver: GAUGE, gasLimit })))).to.deep.equal([reading(gasLimit)]);
    });
  }

  it("a pool gets no more than the limit of a message that brings it nothing", async () => {
    const { dest, weth, message, relay } = await ccipLane();
    const empty = message({ receiver: weth.relayBridge, gasLimit: 100n, ...weth.carrying(0n) });
    // With more, it would say why it refuses.
    expect(await outcomesIn(dest, relay(empty))).to.deep.equal([failedWith("0x")]);
  });

  it("a retry gives exactly the override", async () => {
    const { message, relay, retry } = await ccipLane();
    await setCode(GAUGE, GAUGE_CODE);
    const starved = message({ receiver: GAUGE, gasLimit: 100n });
    expect(await gaugedIn(relay(starved))).to.be.empty;
    expect(await gaugedIn(retry(starved, 54_321))).to.deep.equal([reading(54_321n)]);
  });

  it("a call is refused unless 63/64 of what is left beyond a reserve of 5,000 exceeds its limit", async () => {
    await ccipLane();
    await setCode(GAUGE, GAUGE_CODE);
    const harness = await ethers.deployContract("ExactGasCallHarness");
    // 640,000 - 640,000 / 64 = 630,000. The harness spends less than 1,500 gas before the check.
    await expect(harness.tryCallWith(645_000, GAUGE, 630_000)).to.be.revertedWithCustomError(
      harness,
      "NotEnoughGasForCall",
    );
    expect(await gaugedIn(harness.tryCallWith(646_500, GAUGE, 630_000))).to.deep.equal([reading(630_000n)]);
    await expect(harness.tryCallWith(5_000, GAUGE, 0)).to.be.revertedWithCustomError(harness, "NoGasForCallExactCheck");
  });

  for (const [title, act, state] of [
    ["returns", Act.ReturnMegabyte, State.Success],
    ["reverts with", Act.RevertMegabyte, State.Failure],
  ]) {
    it(`a receiver that ${title} a megabyte pays for it alone`, async () => {
      const { dest, message, relay, script } = await ccipLane();
      await script(act);
      const transaction = await relay(message({ gasLimit: 3_000_000n }));
      const [[outcome, error]] = await outcomesIn(dest, transaction);
      // A selector, an offset, a length, and 132 bytes padded to five words.
      expect([outcome, dataLength(error)]).to.deep.equal([state, state === State.Success ? 0 : 4 + 7 * 32]);
      // A megabyte of memory costs 2,195,456 gas. Copying it would pay that a second time.
      expect((await transaction.wait()).gasUsed).to.be.within(2_195_456, 2_500_000);
    });
  }

  it("too little for a receiver, or for its probe, is refused by name", async () => {
    const { dest, message, relay } = await ccipLane();
    await expect(relay(message({ gasLimit: 1_000_000n }), { gasLimit: 1_000_000 })).to.be.revertedWithCustomError(
      dest,
      "NotEnoughGasForCall",
    );
    await expect(relay(message({ gasLimit: 1n }), { gasLimit: 150_000 })).to.be.revertedWithCustomError(
      dest,
      "NotEnoughGasForCall",
    );
  });

  it("none is set aside for the probe of a plain account", async () => {
    const { dest, bob, message, relay } = await ccipLane();
    expect(await outcomesIn(dest, relay(message({ receiver: bob }), { gasLimit: 150_000 }))).to.deep.equal([SUCCEEDED]);
  });

  describe("whatever the transaction's limit, it reverts or does all that it would with plenty", () => {
    /** Steps through the limits, then closes in on the lowest that is enough, where a starved call would show. */
    async function sweep(attempt, check) {
      const snapshot = await takeSnapshot();
      const isEnough = async (gasLimit) => {
        const transaction = await attempt({ gasLimit }).catch((error) => {
          expect(error.message).to.match(/out of gas|without a reason|NotEnoughGasForCall|NoGasForCallExactCheck/);
        });
        if (transaction) await check(transaction, `with ${gasLimit} gas`);
        await snapshot.restore();
        return transaction !== undefined;
      };
      const STEP = 8_192;
      let enough = 50_000;
      expect(await isEnough(enough)).to.equal(false);
      while (!(await isEnough((enough += STEP)))) expect(enough).to.be.below(1_000_000);
      for (let step = STEP / 2; step >= 1; step /= 2) if (await isEnough(enough - step)) enough -= step;
      // A starved call costs less than a whole one, so it could slip through in a narrow band lower down.
      for (let below = 1_024; below <= 32_768; below += 1_024) await isEnough(enough - below);
    }

    const costlyReceiver = () =>
      ethers.deployContract("ProbedReceiver", [Answer.CostlyYes, Answer.CostlyNo, Answer.CostlyYes]);

    it("for a receiver with a costly probe and a cheap call, which is never passed over", async () => {
      const { dest, weth, message, relay } = await ccipLane();
      const receiver = await costlyReceiver();
      await sweep(
        (overrides) => relay(message({ receiver, gasLimit: 5_000n, ...weth.carrying(5n) }), overrides),
        async (transaction, note) => {
          expect(await outcomesIn(dest, transaction), note).to.deep.equal([SUCCEEDED]);
          expect(await eventsIn(receiver, transaction, "Received"), note).to.have.length(1);
          expect(await weth.destToken.balanceOf(receiver), note).to.equal(5);
        },
      );
    });

    it("for a receiver with a large limit, which always gets all of it", async () => {
      const { message, relay } = await ccipLane();
      await setCode(GAUGE, GAUGE_CODE);
      await sweep(
        (overrides) => relay(message({ receiver: GAUGE, gasLimit: 250_000n }), overrides),
        async (transaction, note) => expect(await gaugedIn(transaction), note).to.deep.equal([reading(250_000n)]),
      );
    });

    it("for a batch of a bridge transfer and a plain one, which never fail", async () => {
      const { dest, bob, weth, message, relayAll } = await ccipLane();
      const viaBridge = {
        sender: weth.sourceBridge.target,
        receiver: weth.relayBridge,
        data: word(bob),
        gasLimit: BRIDGE_GAS,
      };
      const batch = [message({ ...viaBridge, ...weth.carrying(5n) }), message({ receiver: bob, ...weth.carrying(7n) })];
      await sweep(
        (overrides) => relayAll(batch, overrides),
        async (transaction, note) => {
          expect(await outcomesIn(dest, transaction), note).to.deep.equal([SUCCEEDED, SUCCEEDED]);
          expect(await weth.destToken.balanceOf(bob), note).to.equal(12);
        },
      );
    });

    it("for a stranger's retry, which cannot take the tokens past the call", async () => {
      const { weth, message, relay, retry, stateOf } = await ccipLane();
      const receiver = await costlyReceiver();
      const failed = message({ receiver, gasLimit: 1n, ...weth.carrying(5n) });
      await relay(failed);
      await sweep(
        (overrides) => retry(failed, 5_000, overrides),
        async (transaction, note) => {
          expect(await stateOf(failed), note).to.equal(State.Success);
          expect(await eventsIn(receiver, transaction, "Received"), note).to.have.length(1);
        },
      );
    });
  });
});
