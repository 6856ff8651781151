import { expect } from "chai";
import hre from "hardhat";
import { priceMirrorPlan } from "../../plugin/testing/chaos/example";

describe("hre.crosschain.chaos", () => {
  it("finds the bug of an order-dependent application, shrinks it to two steps, and replays it from its seed", async () => {
    const failureOf = (options) =>
      hre.crosschain.chaos(priceMirrorPlan(), options).then(
        () => expect.fail("It has held."),
        ({ message }) => message,
      );
    const found = await failureOf({ seed: 1 });
    expect(found).to.match(
      /^"the mirror has the latest price" does not hold: The feed has \d+, and the mirror \d+\.\n2 steps suffice, out of the 10/,
    );
    const [, seed] = /Replay it with \{ seed: (\d+), runs: 1 \}/.exec(found);
    expect(await failureOf({ seed: Number(seed), runs: 1 })).to.equal(found);
    const results = await hre.crosschain.chaos(priceMirrorPlan({ isMended: true }), { seed: Number(seed), runs: 3 });
    expect(results.map((it) => [it.seed - seed, it.ok, it.steps.length])).to.deep.equal([
      [0, true, 10],
      [1, true, 10],
      [2, true, 10],
    ]);
  });

  it("takes false, and an action that throws, for a failure", async () => {
    const plan = { devnet: { ccip: false }, setup: () => Promise.resolve({}), steps: 6, faults: [] };
    const pass = () => true;
    await expect(
      hre.crosschain.chaos({ ...plan, actions: { pass }, always: { never: () => false } }, { seed: 1 }),
    ).to.be.rejectedWith('"never" does not hold: It has returned false.\n0 steps');
    const actions = { boom: (_, n) => void expect(n).to.be.below(10) };
    await expect(hre.crosschain.chaos({ ...plan, actions, always: { pass } }, { seed: 1 })).to.be.rejectedWith(
      /"the action boom succeeds"[^]*1\. boom\(10\)\n/,
    );
  });

  for (const [change, complaint] of [
    [{ setup: undefined }, 'a function "setup"'],
    [{ invariants: {} }, 'no key "invariants"'],
    [{ actions: {} }, "at least one function"],
    [{ eventually: {} }, "at least one check"],
    [{ eventually: () => true }, 'functions by name under "eventually"'],
    [{ faults: ["flood"] }, "out of delay, reorder"],
    [{ steps: 201 }, "1 to 200 steps"],
  ]) {
    it(`refuses a plan that needs ${complaint}`, () =>
      expect(hre.crosschain.chaos({ ...priceMirrorPlan(), ...change })).to.be.rejectedWith(complaint));
  }
});
