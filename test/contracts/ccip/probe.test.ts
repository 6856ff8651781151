import { setCode } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { ethers } from "hardhat";
import { Answer, ccipLane, eventsIn, outcomesIn, SUCCEEDED } from "../../support/ccip-contracts";

const { No, Yes, CostlyNo, CostlyYes } = Answer;

describe("CCIP's ERC-165 probe", () => {
  /** Delivers data and tokens, which must succeed, and tells how often the receiver was called. */
  async function callsTo(answers) {
    const { dest, weth, message, relay } = await ccipLane();
    const receiver = await ethers.deployContract("ProbedReceiver", answers);
    const transaction = await relay(message({ receiver, ...weth.carrying(5n) }));
    expect(await outcomesIn(dest, transaction)).to.deep.equal([SUCCEEDED]);
    expect(await weth.destToken.balanceOf(receiver)).to.equal(5);
    return (await eventsIn(receiver, transaction, "Received")).length;
  }

  it("finds a receiver that answers as the standard says", async () => {
    expect(await callsTo([Yes, No, Yes])).to.equal(1);
  });

  it("finds one that needs nearly 30,000 gas for each answer", async () => {
    expect(await callsTo([CostlyYes, CostlyNo, CostlyYes])).to.equal(1);
  });

  it("leaves one that says yes to everything with its tokens and no call", async () => {
    expect(await callsTo([Yes, Yes, Yes])).to.equal(0);
  });

  const faults = [
    ["says no", No],
    ["reverts", Answer.Revert],
    ["burns its gas", Answer.BurnGas],
    ["returns 31 bytes", Answer.ShortYes],
    ["changes state", Answer.YesAfterWriting],
  ];
  for (const [title, fault] of faults) {
    it(`leaves one that ${title} when asked for 0x01ffc9a7 or for 0x85572ffb with its tokens and no call`, async () => {
      expect(await callsTo([fault, No, Yes])).to.equal(0);
      expect(await callsTo([Yes, No, fault])).to.equal(0);
    });

    it(`calls one that ${title} when asked for 0xffffffff, as Chainlink does`, async () => {
      expect(await callsTo([Yes, fault, Yes])).to.equal(1);
    });
  }

  it("lets a gas burner cost the relayer 30,000 gas and no more", async () => {
    const { message, relay } = await ccipLane();
    const gasFor = async (answer) => {
      const receiver = await ethers.deployContract("ProbedReceiver", [answer, No, Yes]);
      return (await (await relay(message({ receiver }))).wait()).gasUsed;
    };
    // A plain "no" costs a few thousand itself.
    expect((await gasFor(Answer.BurnGas)) - (await gasFor(No))).to.be.within(25_000, 30_000);
  });

  for (const [title, code] of [
    ["accepts every call in silence", "0x00"],
    ["refuses every call", "0x5f5ffd"],
  ]) {
    it(`treats a contract that ${title} as a plain account`, async () => {
      const { dest, weth, message, relay } = await ccipLane();
      const receiver = `0x${"77".repeat(20)}`;
      await setCode(receiver, code);
      // No transaction could afford this gas limit, so a success shows that no call was made.
      const transaction = await relay(message({ receiver, gasLimit: 2n ** 32n - 1n, ...weth.carrying(5n) }));
      expect(await outcomesIn(dest, transaction)).to.deep.equal([SUCCEEDED]);
      expect(await weth.destToken.balanceOf(receiver)).to.equal(5);
    });
  }
});
