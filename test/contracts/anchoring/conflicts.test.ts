import { expect } from "chai";
import { id } from "ethers";
import { addressesOf, deployTether, FOUR, headerAt } from "../../support/tether";

describe("A tether that is shown two valid headers for one height", () => {
  const rival = (sealing = {}) => headerAt(5, { fields: { stateRoot: id("another state") }, ...sealing });

  it("freezes, and then anchors and proves nothing", async () => {
    const { tether, anchor, stranger } = await deployTether();
    await anchor(headerAt(5));
    const transaction = await anchor(rival());
    await expect(transaction).to.emit(tether, "ConflictDetected").withArgs(5, headerAt(5).hash, rival().hash);
    await expect(transaction).to.emit(tether, "Frozen").withArgs(stranger);
    expect([await tether.frozen(), (await tether.stateProofs(5)).blockHash]).to.deep.equal([true, headerAt(5).hash]);
    for (const call of [
      () => anchor(headerAt(9)),
      () => tether.trustedAnchor(5),
      () => tether.proveAccount(5, stranger, []),
      () => tether.freeze(),
      () => tether.setValidators(1, addressesOf(FOUR), false),
    ]) {
      await expect(call()).to.be.revertedWithCustomError(tether, "TetherFrozen");
    }
  });

  it("is not frozen by one that is not valid", async () => {
    const { tether, anchor } = await deployTether();
    await anchor(headerAt(5));
    await expect(anchor(rival({ signers: [0, 1] }))).to.be.revertedWithCustomError(tether, "NoQuorum");
    await expect(anchor(rival({ validators: [7, 8, 9] }))).to.be.revertedWithCustomError(
      tether,
      "TooFewTrustedSigners",
    );
  });

  it("is frozen by the true header, even where the false one has brought in a set of its own", async () => {
    const { tether, anchor } = await deployTether();
    await anchor(rival({ validators: [0, 1, 7, 8, 9, 10], signers: [0, 1, 7, 8] }));
    await expect(anchor(headerAt(5, { signers: [1, 2, 3] }))).to.emit(tether, "ConflictDetected");
  });

  it("is frozen during a pause too", async () => {
    const { tether, anchor } = await deployTether();
    await anchor(rival());
    await tether.pause();
    await expect(anchor(headerAt(5))).to.emit(tether, "ConflictDetected");
  });

  it("lets an earlier set be the judge, where a forger has put in its own before the false anchor", async () => {
    const { tether, anchor } = await deployTether();
    await anchor(headerAt(1, { validators: [0, 1, 9], signers: [0, 1] }));
    await anchor(headerAt(3, { validators: [0, 9] }));
    await anchor(rival({ validators: [0, 9] }));
    const truth = headerAt(5, { signers: [1, 2, 3] });
    await expect(anchor(truth)).to.be.revertedWithCustomError(tether, "TooFewTrustedSigners");
    for (const [header, asOf, error] of [
      [truth, 6, "JudgeTooLate"],
      [headerAt(7), 0, "NotAnchored"],
      [rival({ validators: [0, 9] }), 5, "AlreadyAnchored"],
      [headerAt(5, { validators: [7, 8, 9] }), 0, "TooFewTrustedSigners"],
    ]) {
      await expect(tether.proveConflict(header.encoded, asOf)).to.be.revertedWithCustomError(tether, error);
    }
    await expect(tether.proveConflict(truth.encoded, 0)).to.emit(tether, "ConflictDetected");
    await expect(tether.proveConflict(truth.encoded, 0)).to.be.revertedWithCustomError(tether, "TetherFrozen");
  });

  it("starts over without any anchor when its admin recovers it", async () => {
    const { tether, anchor } = await deployTether();
    const others = [7, 8, 9];
    await expect(tether.recover(0, addressesOf(others), false)).to.be.revertedWithCustomError(tether, "NotFrozen");
    for (const header of [headerAt(3), headerAt(5), rival()]) await anchor(header);
    await expect(tether.recover(0, addressesOf(others), false))
      .to.emit(tether, "Recovered")
      .withArgs(2);
    expect([
      await tether.frozen(),
      await tether.anchorCount(),
      await tether.isAnchored(3),
      await tether.generation(),
    ]).to.deep.equal([false, 0n, false, 2n]);

    await expect(anchor(headerAt(3))).to.be.revertedWithCustomError(tether, "TooFewTrustedSigners");
    await anchor(headerAt(3, { validators: others }));
    expect((await tether.latestAnchor()).blockNumber).to.equal(3);
  });
});
