import { expect } from "chai";
import { AbiCoder, concat, decodeRlp, encodeRlp, getBytes, keccak256, toBeHex, ZeroHash } from "ethers";
import fc from "fast-check";
import { decode } from "../../../plugin/codecs/besu/header";
import { seeded } from "../../support/arbitraries";
import {
  addressesOf,
  argumentsOf,
  deployTether,
  FORK_FIELDS,
  FOUR,
  headerAt,
  range,
  rawList,
} from "../../support/tether";

const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;

/** The header with another extraData, which is given to `change` as ethers decodes it. */
function withExtra({ encoded }, change) {
  const fields = decodeRlp(encoded);
  return getBytes(encodeRlp(fields.with(12, encodeRlp(change(decodeRlp(fields[12]))))));
}
const withSeals = (header, change) => decode(withExtra(header, (extra) => extra.with(4, change(extra[4]))));

describe("MainnetTether", () => {
  it("has the two documented selectors", async () => {
    const { tether } = await deployTether();
    expect(
      ["anchorStateProof", "stateProofs"].map((name) => tether.interface.getFunction(name).selector),
    ).to.deep.equal(["0x7e9c8e3a", "0x35a1e6bf"]);
  });

  it("anchors a block for anyone, with an event, a proof hash and a count", async () => {
    const { tether, anchor } = await deployTether();
    expect([...(await tether.stateProofs(7))].map(BigInt)).to.deep.equal(Array(8).fill(0n));
    await expect(tether.latestAnchor()).to.be.revertedWithCustomError(tether, "NotAnchored");

    const header = headerAt(7);
    const values = argumentsOf(header).slice(0, 5);
    const proofHash = keccak256(
      AbiCoder.defaultAbiCoder().encode(["uint256", "bytes32", "bytes32", "bytes32", "uint256"], values),
    );
    const transaction = await anchor(header);
    await expect(transaction)
      .to.emit(tether, "StateProofAnchored")
      .withArgs(7, header.hash, proofHash, header.stateRoot, header.timestamp, 3);
    expect(await tether.stateProofs(7)).to.deep.equal([
      ...values,
      3,
      proofHash,
      (await transaction.getBlock()).timestamp,
    ]);
    expect([await tether.anchorCount(), await tether.isAnchored(7), await tether.isAnchored(8)]).to.deep.equal([
      1n,
      true,
      false,
    ]);
    expect(await tether.getBlockHashes([8, 7])).to.deep.equal([ZeroHash, header.hash]);
  });

  for (const consensus of ["qbft", "ibft2"]) {
    it(`takes ${consensus} headers of every fork, in any round, with or without a vote`, async () => {
      const { tether, anchor } = await deployTether();
      const rounds = [0, 1, 127, 128, 255, 256, 2 ** 24 - 1];
      const votes = [null, { address: addressesOf([9])[0], adds: true }, { address: addressesOf([1])[0], adds: false }];
      let fields = {};
      for (const [i, [count, added]] of Object.entries(FORK_FIELDS).entries()) {
        fields = { ...fields, ...added };
        const header = headerAt(10 * (i + 1), { consensus, fields, round: rounds[i], vote: votes[i % 3] });
        expect([decodeRlp(header.encoded).length, header.round, header.vote]).to.deep.equal([
          Number(count),
          rounds[i],
          votes[i % 3],
        ]);
        await anchor(header);
      }
      expect(await tether.anchorCount()).to.equal(7);
    });

    it(`refuses a ${consensus} block again, also as sealed in another round or by others`, async () => {
      const { tether, anchor } = await deployTether();
      await anchor(headerAt(4, { consensus }));
      for (const sealing of [{}, { round: 4 }, { signers: FOUR }]) {
        await expect(anchor(headerAt(4, { consensus, ...sealing })))
          .to.be.revertedWithCustomError(tether, "AlreadyAnchored")
          .withArgs(4);
      }
    });
  }

  it("needs two thirds of the validators, rounded up", async () => {
    for (const [i, quorum] of [1, 2, 2, 3, 4, 4, 5, 6, 6, 7].entries()) {
      const validators = range(0, i + 1);
      const { tether, anchor } = await deployTether({ validators });
      await expect(anchor(headerAt(1, { validators, signers: range(0, quorum - 1) })))
        .to.be.revertedWithCustomError(tether, "NoQuorum")
        .withArgs(quorum - 1, quorum);
      await expect(anchor(headerAt(1, { validators, signers: range(0, quorum) }))).to.emit(
        tether,
        "StateProofAnchored",
      );
    }
  });

  it("refuses a stranger's seal beside a quorum, and a malformed one", async () => {
    const { tether, anchor } = await deployTether();
    await expect(anchor(headerAt(1, { signers: [0, 1, 2, 9] }))).to.be.revertedWithCustomError(
      tether,
      "SignerNotValidator",
    );
    for (const change of [
      (seal) => seal.slice(0, -2),
      (seal) => `${seal}00`,
      (seal) => `${seal.slice(0, -2)}1b`,
      () => toBeHex(0, 65),
    ]) {
      const header = withSeals(headerAt(1), (seals) => seals.with(1, change(seals[1])));
      await expect(anchor(header)).to.be.revertedWithCustomError(tether, "MalformedSeal").withArgs(1);
    }
  });

  it("takes a seal with a high s as Besu does, but not as a second signer", async () => {
    const { tether, anchor } = await deployTether();
    const twin = (seal) =>
      concat([
        seal.slice(0, 66),
        toBeHex(CURVE_ORDER - BigInt(`0x${seal.slice(66, 130)}`), 32),
        toBeHex(1 - Number(seal.slice(130)), 1),
      ]);
    await expect(anchor(withSeals(headerAt(1), ([a, b]) => [a, b, twin(a)]))).to.be.revertedWithCustomError(
      tether,
      "RepeatedSigner",
    );
    await expect(anchor(withSeals(headerAt(1), (seals) => seals.map(twin)))).to.emit(tether, "StateProofAnchored");
  });

  it("refuses a header that is malformed, or has anything that no seal covers", async () => {
    const { tether } = await deployTether();
    const header = headerAt(1);
    const fields = decodeRlp(header.encoded);
    const extra = decodeRlp(fields[12]);
    const withHalfASeal = rawList(...extra.slice(0, 4).map(encodeRlp), rawList(...extra[4].map(encodeRlp), "0xb84100"));
    for (const signatures of [
      "0x",
      header.encoded.subarray(0, -1),
      concat([header.encoded, "0x00"]),
      encodeRlp(fields.slice(0, 14)),
      encodeRlp(fields.with(3, "0x01")),
      encodeRlp(fields.with(3, [])),
      encodeRlp(fields.with(8, `0x${"01".repeat(33)}`)),
      encodeRlp(fields.with(8, ["0x01"])),
      encodeRlp(fields.with(12, withHalfASeal)),
      encodeRlp(fields.with(12, "0x")),
      withExtra(header, (extra) => [...extra, "0x01"]),
      withExtra(header, (extra) => extra.slice(0, 4)),
      withExtra(header, (extra) => extra.with(1, ["0x01"])),
      encodeRlp(fields.with(12, concat([fields[12], "0x00"]))),
    ]) {
      await expect(tether.anchorStateProof(...argumentsOf(header).with(5, signatures))).to.be.revertedWithCustomError(
        tether,
        "MalformedRLPn",
      );
    }
  });

  it("refuses each argument that is not what the header says", async () => {
    const { tether } = await deployTether();
    const given = argumentsOf(headerAt(7));
    const wrong = {
      blockNumber: 8,
      blockHash: ZeroHash,
      stateRoot: ZeroHash,
      previousBlockHash: ZeroHash,
      timestamp: 1,
    };
    for (const [i, [field, value]] of Object.entries(wrong).entries())
      await expect(tether.anchorStateProof(...given.with(i, value)))
        .to.be.revertedWithCustomError(tether, "HeaderMismatch")
        .withArgs(field);
    await expect(tether.anchorStateProof(...given.with(6, 4)))
      .to.be.revertedWithCustomError(tether, "WrongValidatorCount")
      .withArgs(4, 3);
  });

  it("refuses a header with any one bit changed", async () => {
    const { tether } = await deployTether();
    const header = headerAt(1, { round: 1, fields: FORK_FIELDS[16] });
    const bit = fc.integer({ min: 0, max: 8 * header.encoded.length - 1 });
    await fc.assert(
      fc.asyncProperty(bit, async (place) => {
        const changed = header.encoded.with(place >> 3, header.encoded[place >> 3] ^ (1 << (place & 7)));
        await expect(tether.anchorStateProof.staticCall(...argumentsOf(header).with(5, changed))).to.be.rejectedWith(
          "reverted with custom error",
        );
      }),
      seeded(60),
    );
  });

  describe("with several anchors", () => {
    it("takes them with gaps and in any order, and knows the highest", async () => {
      const { tether, anchor } = await deployTether();
      for (const number of [10, 500, 20]) await anchor(headerAt(number));
      expect([(await tether.latestAnchor()).blockNumber, await tether.anchorCount()]).to.deep.equal([500n, 3n]);
    });

    it("refuses a block that does not link to its parent, or to its child", async () => {
      const { tether, anchor } = await deployTether();
      const five = headerAt(5);
      const six = headerAt(6, { parent: five });
      await anchor(six);
      const [rival, stray] = [headerAt(5, { timestamp: 1 }), headerAt(7)];
      await expect(anchor(rival))
        .to.be.revertedWithCustomError(tether, "BrokenLink")
        .withArgs(6, rival.hash, five.hash);
      await expect(anchor(stray))
        .to.be.revertedWithCustomError(tether, "BrokenLink")
        .withArgs(7, six.hash, stray.parentHash);
      for (const header of [five, headerAt(7, { parent: six })]) await anchor(header);
      expect(await tether.anchorCount()).to.equal(3);
    });

    it("takes the genesis block on its child's word, and only once", async () => {
      const { tether, anchor } = await deployTether({ fromBlock: 1 });
      const genesis = headerAt(0, { fields: { parentHash: ZeroHash } });
      expect([genesis.hash, genesis.seals]).to.deep.equal([keccak256(genesis.encoded), []]);
      await expect(anchor(genesis)).to.be.revertedWithCustomError(tether, "BeforeFirstEpoch").withArgs(0, 1);
      await anchor(headerAt(1, { parent: genesis }));
      await anchor(genesis);
      expect([await tether.isAnchored(0), (await tether.stateProofs(0)).blockHash]).to.deep.equal([true, genesis.hash]);
      await expect(anchor(genesis)).to.be.revertedWithCustomError(tether, "AlreadyAnchored").withArgs(0);
    });

    it("refuses an unsealed genesis block without its child, and a sealed one twice", async () => {
      const { tether, anchor } = await deployTether();
      await expect(anchor(headerAt(0))).to.be.revertedWithCustomError(tether, "NoQuorum");
      await anchor(headerAt(0, { signers: FOUR }));
      expect((await tether.latestAnchor()).validatorCount).to.equal(4);
      await expect(anchor(headerAt(0, { signers: FOUR }))).to.be.revertedWithCustomError(tether, "AlreadyAnchored");
    });

    it("wants the seals of any other parent all the same", async () => {
      const { tether, anchor } = await deployTether();
      await anchor(headerAt(6, { parent: headerAt(5) }));
      await expect(anchor(headerAt(5, { signers: [] }))).to.be.revertedWithCustomError(tether, "NoQuorum");
    });
  });

  describe("has an admin", () => {
    it("who can pause anchoring but not proofs, and freeze both", async () => {
      const { tether, anchor } = await deployTether();
      await anchor(headerAt(1));
      await tether.pause();
      await expect(anchor(headerAt(3))).to.be.revertedWithCustomError(tether, "EnforcedPause");
      expect((await tether.trustedAnchor(1)).blockHash).to.equal(headerAt(1).hash);
      await tether.unpause();
      await anchor(headerAt(3));
      await tether.freeze();
      await expect(tether.trustedAnchor(1)).to.be.revertedWithCustomError(tether, "TetherFrozen");
    });

    it("whose rights nobody else has, until they are handed over and accepted", async () => {
      const { tether, stranger } = await deployTether();
      const set = [0, addressesOf(FOUR), false];
      for (const [name, ...args] of [
        ["pause"],
        ["unpause"],
        ["freeze"],
        ["setValidators", ...set],
        ["recover", ...set],
      ]) {
        await expect(tether.connect(stranger)[name](...args)).to.be.revertedWithCustomError(
          tether,
          "OwnableUnauthorizedAccount",
        );
      }
      await expect(tether.renounceOwnership()).to.be.revertedWithCustomError(tether, "AdminNeeded");
      await tether.transferOwnership(stranger);
      await tether.connect(stranger).acceptOwnership();
      expect(await tether.admin()).to.equal(stranger);
    });
  });
});
