import { time } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { getAddress, toBeHex, ZeroAddress } from "ethers";
import fc from "fast-check";
import { ethers } from "hardhat";
import { overlap, quorum } from "../../../plugin/codecs/besu/seals";
import { seeded } from "../../support/arbitraries";
import { addressesOf, deployTether, FOUR, headerAt, PERIOD, range } from "../../support/tether";

const listed = (validators) => addressesOf(validators).sort().map(getAddress);
const trustedAt = async (tether, number) => [...(await tether.getEpoch(number)).validators];

describe("A tether's validators", () => {
  it("change with a header that enough of the trusted ones have sealed, from the block after it", async () => {
    const { tether, anchor } = await deployTether();
    const five = [...FOUR, 4];
    await expect(anchor(headerAt(10, { validators: five })))
      .to.emit(tether, "ValidatorsTrusted")
      .withArgs(11, listed(five), false);
    expect([await trustedAt(tether, 10), await trustedAt(tether, 11)]).to.deep.equal([listed(FOUR), listed(five)]);
  });

  it("follow any run of single votes, however the quorum falls, and judge an older block by its own time [heavy]", async () => {
    const vote = fc.record({ adds: fc.boolean(), pick: fc.nat() });
    await fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 1, max: 7 }),
        fc.array(vote, { minLength: 6, maxLength: 6 }),
        async (size, votes) => {
          const sets = [range(0, size)];
          const { tether, anchor } = await deployTether({ validators: sets[0] });
          for (const [i, { adds, pick }] of votes.entries()) {
            const last = sets.at(-1);
            const validators = adds || last.length === 1 ? [100 + i, ...last] : last.toSpliced(pick % last.length, 1);
            // The newcomer is among the signers, which is the worst case.
            const header = headerAt(10 * (i + 1), {
              validators,
              signers: validators.slice(0, quorum(validators.length)),
            });
            await anchor(header);
            sets.push(validators);
          }
          for (const [i, validators] of sets.entries()) {
            expect(await trustedAt(tether, 10 * i + 5)).to.deep.equal(listed(validators));
            await anchor(headerAt(10 * i + 5, { validators }));
          }
        },
      ),
      seeded(5),
    );
  });

  it("change only on more than a third of the trusted ones, and on no fewer than one vote leaves", async () => {
    for (const [size, required] of [
      [1, 1],
      [2, 1],
      [3, 2],
      [4, 2],
      [6, 4],
      [7, 4],
      [9, 6],
      [10, 6],
    ]) {
      const { tether, anchor } = await deployTether({ validators: range(0, size) });
      const sealedBy = (count) =>
        headerAt(1, { validators: [...range(0, count), 50], signers: [...range(0, count), 50] });
      await expect(anchor(sealedBy(required - 1)))
        .to.be.revertedWithCustomError(tether, "TooFewTrustedSigners")
        .withArgs(required - 1, required);
      await expect(anchor(sealedBy(required))).to.emit(tether, "ValidatorsTrusted");
      expect(overlap(size)).to.equal(required);
    }
  });

  it("need a quorum of the new set too", async () => {
    const { tether, anchor } = await deployTether();
    await expect(anchor(headerAt(1, { validators: range(0, 7), signers: FOUR })))
      .to.be.revertedWithCustomError(tether, "NoQuorum")
      .withArgs(4, 5);
  });

  it("are learned from an older block too, up to where something else is known", async () => {
    const { tether, anchor } = await deployTether();
    const five = [...FOUR, 4];
    await anchor(headerAt(100));
    await anchor(headerAt(50, { validators: five }));
    expect(await Promise.all([50, 51, 99, 100, 101].map((number) => trustedAt(tether, number)))).to.deep.equal(
      [FOUR, five, five, FOUR, FOUR].map(listed),
    );
  });

  it("keep what is known of later blocks, however many older ones are learned from", async () => {
    const { tether, anchor } = await deployTether();
    const [three, five] = [
      [0, 1, 2],
      [...FOUR, 4],
    ];
    for (const header of [headerAt(100), headerAt(50, { validators: five }), headerAt(20, { validators: three })])
      await anchor(header);
    expect(await Promise.all([20, 21, 50, 51, 99, 100].map((number) => trustedAt(tether, number)))).to.deep.equal(
      [FOUR, three, three, five, five, FOUR].map(listed),
    );
  });

  it("are followed whichever true blocks a stranger has anchored first [heavy]", async () => {
    const history = [FOUR, range(0, 5), range(1, 5), range(1, 6), range(2, 6), range(2, 7), range(3, 7)];
    const truth = (number, signers = (set) => set.slice(-quorum(set.length))) => {
      const validators = history[Math.floor(number / 100)];
      return headerAt(number, { validators, signers: signers(validators) });
    };
    const early = fc.uniqueArray(fc.integer({ min: 0, max: 69 }), { minLength: 3, maxLength: 6 });
    await fc.assert(
      fc.asyncProperty(early, async (picks) => {
        const { tether, anchor } = await deployTether();
        // With every seal, these may get in before their turn.
        await anchor(truth(452, (set) => set));
        for (const pick of picks) await anchor(truth(10 * pick + 5, (set) => set)).catch(() => undefined);
        for (const [i, validators] of history.entries()) {
          for (const number of [100 * i, 100 * i + 20]) await anchor(truth(number));
          expect(await trustedAt(tether, 100 * i + 1)).to.deep.equal(listed(validators));
        }
      }),
      seeded(5),
    );
  });

  it("make one epoch of one set's blocks, also when those come backwards", async () => {
    const { tether, anchor } = await deployTether();
    for (const number of [30, 20, 10]) await anchor(headerAt(number, { validators: [0, 1, 2] }));
    expect((await tether.getEpoch(99)).fromBlock).to.equal(11);
  });

  it("cannot seal for the time after they have been voted out", async () => {
    const { tether, anchor } = await deployTether({ validators: [0] });
    await anchor(headerAt(10, { validators: [0, 1] }));
    await anchor(headerAt(20, { validators: [1] }));
    await expect(anchor(headerAt(30, { validators: [0] }))).to.be.revertedWithCustomError(
      tether,
      "TooFewTrustedSigners",
    );
  });

  it("are at most 256", async () => {
    const { tether, anchor } = await deployTether();
    await expect(anchor(headerAt(1, { validators: range(0, 257), signers: FOUR }))).to.be.revertedWithCustomError(
      tether,
      "TooManyValidators",
    );
    await expect(anchor(headerAt(1, { validators: range(0, 256), signers: FOUR })))
      .to.be.revertedWithCustomError(tether, "NoQuorum")
      .withArgs(4, 171);
  });

  describe("are trusted for a period", () => {
    it("from the last block that they are known to have sealed", async () => {
      const { tether, anchor, deployedAt } = await deployTether();
      await time.increase(1000);
      await anchor(headerAt(1));
      expect((await tether.getEpoch(2)).expiresAt, "an old block does not shorten it").to.equal(deployedAt + PERIOD);
      await anchor(headerAt(3, { timestamp: deployedAt + 500 }));

      const expiresAt = deployedAt + 500 + PERIOD;
      await time.setNextBlockTimestamp(expiresAt - 1);
      await anchor(headerAt(5));
      await time.setNextBlockTimestamp(expiresAt);
      await expect(anchor(headerAt(7, { timestamp: expiresAt })))
        .to.be.revertedWithCustomError(tether, "TrustExpired")
        .withArgs(expiresAt);
      expect([(await tether.getEpoch(7)).isExpired, await tether.trustingPeriod()]).to.deep.equal([true, PERIOD]);
    });

    it("that a block from the future cannot stretch", async () => {
      const { tether, anchor } = await deployTether();
      await anchor(headerAt(1, { timestamp: 2 ** 40 }));
      expect((await tether.getEpoch(2)).expiresAt).to.equal((await time.latest()) + PERIOD);
    });

    it("which a retired set does not share with its successor", async () => {
      const { tether, anchor, deployedAt } = await deployTether();
      await time.increase(PERIOD / 2);
      await anchor(headerAt(10, { validators: [0, 1, 2], timestamp: await time.latest() }));
      await time.increaseTo(deployedAt + PERIOD);
      await expect(anchor(headerAt(5))).to.be.revertedWithCustomError(tether, "TrustExpired");
      await expect(anchor(headerAt(15, { validators: [0, 1, 2] }))).to.emit(tether, "StateProofAnchored");
    });

    it("which a successor does not get from the admin's word for its predecessor", async () => {
      const { tether, anchor, deployedAt } = await deployTether();
      await anchor(headerAt(10, { validators: [0, 1, 4, 5], signers: [0, 1, 4], timestamp: deployedAt - PERIOD }));
      await expect(anchor(headerAt(20, { validators: [4, 5] }))).to.be.revertedWithCustomError(
        tether,
        "TooFewTrustedSigners",
      );
      await anchor(headerAt(30, { validators: [0, 1, 2], timestamp: deployedAt - 1000 }));
      expect((await tether.getEpoch(31)).expiresAt).to.equal(deployedAt - 1000 + PERIOD);
    });

    it("so that a set is not learned from the very second at which its own would be over", async () => {
      const { tether, anchor, deployedAt } = await deployTether();
      const sealedBefore = async (number, now, seconds) => {
        await time.setNextBlockTimestamp(now);
        return anchor(headerAt(number, { validators: [0, 1, 2], timestamp: now - seconds }));
      };
      await expect(sealedBefore(10, deployedAt + 100, PERIOD)).not.to.emit(tether, "ValidatorsTrusted");
      await expect(sealedBefore(20, deployedAt + 200, PERIOD - 1)).to.emit(tether, "ValidatorsTrusted");
    });

    for (const [title, succeed, lasts] of [
      ["learned", ({ anchor }, timestamp) => anchor(headerAt(101, { validators: [0, 1, 2], timestamp })), 5000],
      ["named", ({ tether }) => tether.setValidators(102, addressesOf([7]), false), 0],
    ]) {
      it(`which ends at most a period after a ${title} successor began, whatever the retired keys seal`, async () => {
        const { tether, anchor, deployedAt } = await deployTether();
        const began = deployedAt + 5000;
        await time.setNextBlockTimestamp(began);
        await succeed({ tether, anchor }, began);
        const timestamp = await time.increase(PERIOD - 6000);
        // As they were, as another set, as a set that comes between two of their blocks, and as each of those again.
        for (const [number, validators] of [
          [60, FOUR],
          [70, [0, 1]],
          [30, [2, 3]],
          [80, [0, 1]],
          [40, [2, 3]],
          [65, FOUR],
          [10, FOUR],
        ])
          await anchor(headerAt(number, { validators, timestamp }));
        for (const number of [5, 45, 62, 90])
          expect((await tether.getEpoch(number)).expiresAt).to.equal(deployedAt + lasts + PERIOD);
        await time.setNextBlockTimestamp(began + PERIOD);
        await expect(anchor(headerAt(20, { timestamp }))).to.be.revertedWithCustomError(tether, "TrustExpired");
      });
    }

    it("which a set that came between two blocks of today's cannot extend", async () => {
      const { tether, anchor, deployedAt } = await deployTether();
      await anchor(headerAt(100));
      await anchor(headerAt(50, { validators: [0, 1] }));
      const timestamp = await time.increase(5000);
      for (const header of [headerAt(60, { validators: [0, 1], timestamp }), headerAt(110, { timestamp })])
        await anchor(header);
      expect([(await tether.getEpoch(60)).expiresAt, (await tether.getEpoch(110)).expiresAt]).to.deep.equal([
        deployedAt + PERIOD,
        timestamp + PERIOD,
      ]);
    });

    it("which a forger's backdated successor does not cut short, so that the true header still freezes", async () => {
      const { tether, anchor, deployedAt } = await deployTether();
      await anchor(headerAt(10, { validators: [0, 1], timestamp: deployedAt - PERIOD + 100 }));
      await time.increase(1000);
      await expect(tether.proveConflict(headerAt(10).encoded, 0)).to.emit(tether, "Frozen");
    });

    it("which a true old header does not shorten after a renewal, nor lengthen for a set in between", async () => {
      const { tether, anchor } = await deployTether();
      await time.increase(2 * PERIOD);
      await tether.setValidators(5, addressesOf(FOUR), false);
      const renewedAt = await time.latest();
      const timestamp = renewedAt - PERIOD + 60;
      await anchor(headerAt(20, { validators: [0, 1, 2], timestamp }));
      await anchor(headerAt(10, { validators: [...FOUR, 4], timestamp: timestamp - 10 }));
      expect([(await tether.getEpoch(21)).expiresAt, (await tether.getEpoch(11)).expiresAt]).to.deep.equal([
        renewedAt + PERIOD,
        timestamp - 10 + PERIOD,
      ]);
    });

    it("after which only the admin, or an anchored child, gets a block in", async () => {
      const { tether, anchor } = await deployTether();
      const parent = headerAt(4);
      await anchor(headerAt(5, { parent }));
      await time.increase(PERIOD);
      await anchor(parent);
      await tether.setValidators(6, addressesOf(FOUR), false);
      await anchor(headerAt(8));
      await expect(anchor(headerAt(2))).to.be.revertedWithCustomError(tether, "TrustExpired");
    });
  });

  describe("that a contract keeps", () => {
    const unlisted = (number, sealing = {}) => headerAt(number, { listsValidators: false, ...sealing });

    it("are the admin's to name, and a header without a list still needs their quorum", async () => {
      const { tether, anchor } = await deployTether({ isPinned: true });
      await anchor(unlisted(1));
      await expect(anchor(unlisted(3, { signers: [] })))
        .to.be.revertedWithCustomError(tether, "NoQuorum")
        .withArgs(0, 3);
      const next = unlisted(10, { validators: [2, 3, 4], signers: [3, 4] });
      await expect(anchor(next)).to.be.revertedWithCustomError(tether, "NoQuorum");
      await tether.setValidators(10, addressesOf([4, 3, 2]), true);
      for (const header of [next, unlisted(5)]) await anchor(header);
      expect(await tether.anchorCount()).to.equal(3);
    });

    it("cannot be replaced by a header that brings a list", async () => {
      const { tether, anchor } = await deployTether({ isPinned: true });
      await expect(anchor(headerAt(1, { validators: [0, 1] }))).to.be.revertedWithCustomError(
        tether,
        "ValidatorsPinned",
      );
    });
  });

  describe("as the admin names them", () => {
    it("replace all that was trusted from that block on", async () => {
      const { tether, anchor } = await deployTether();
      await anchor(headerAt(10, { validators: [0, 1, 2] }));
      await tether.setValidators(5, addressesOf([7]), false);
      expect([await trustedAt(tether, 4), await trustedAt(tether, 5), await trustedAt(tether, 99)]).to.deep.equal([
        listed(FOUR),
        listed([7]),
        listed([7]),
      ]);
      await tether.setValidators(0, addressesOf([8]), false);
      expect(await trustedAt(tether, 99)).to.deep.equal(listed([8]));
    });

    it("are not displaced by what is learned of the blocks before", async () => {
      const { tether, anchor } = await deployTether();
      await anchor(headerAt(100));
      await tether.setValidators(50, addressesOf([7]), false);
      for (const number of [49, 10]) await anchor(headerAt(number, { validators: [0, 1, 2] }));
      expect(await Promise.all([10, 11, 50, 100].map((number) => trustedAt(tether, number)))).to.deep.equal(
        [FOUR, [0, 1, 2], [7], [7]].map(listed),
      );
    });

    it("leave nothing of a set that was named for the same block", async () => {
      const { tether } = await deployTether({ fromBlock: 5 });
      await tether.setValidators(5, addressesOf([7]), false);
      expect([await trustedAt(tether, 4), await trustedAt(tether, 5)]).to.deep.equal([listed([7]), listed([7])]);
    });

    for (const fromBlock of [50, 100]) {
      it(`from block ${fromBlock} on do not let the old set come back for its block 100`, async () => {
        const { tether, anchor } = await deployTether();
        await anchor(headerAt(100));
        await tether.setValidators(fromBlock, addressesOf([0, 1, 2]), false);
        await anchor(headerAt(10, { validators: [0, 1, 2] }));
        expect((await tether.getEpoch(100)).toArray(true).slice(0, 2)).to.deep.equal([11, listed([0, 1, 2])]);
      });
    }

    it("keep their first block when the header just before it names others", async () => {
      const { tether, anchor } = await deployTether();
      await tether.setValidators(31, addressesOf([0, 1, 2]), false);
      await anchor(headerAt(10, { validators: [0, 1, 2] }));
      await expect(anchor(headerAt(30, { validators: [0, 1] }))).not.to.emit(tether, "ValidatorsTrusted");
      expect(await trustedAt(tether, 31)).to.deep.equal(listed([0, 1, 2]));
    });

    it("can be 256, in the order in which Besu lists them [heavy]", async () => {
      const { tether } = await deployTether();
      const validators = range(1, 257).map((i) => getAddress(toBeHex(i, 20)));
      await tether.setValidators(1, validators, false);
      expect(await trustedAt(tether, 1)).to.deep.equal(validators);
    });

    it("must be 1 to 256 distinct addresses", async () => {
      const { tether, admin } = await deployTether();
      for (const validators of [[], [ZeroAddress], addressesOf([1, 2, 1]), addressesOf(range(0, 257))]) {
        await expect(tether.setValidators(1, validators, false)).to.be.revertedWithCustomError(
          tether,
          "InvalidValidatorSet",
        );
      }
      await expect(
        ethers.deployContract("MainnetTether", [admin, 0, addressesOf(FOUR), false, 0]),
      ).to.be.revertedWithCustomError(tether, "InvalidTrustingPeriod");
    });
  });
});
