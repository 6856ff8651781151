import { expect } from "chai";
import { getBytes, keccak256, SigningKey, toBeArray } from "ethers";
import { ethers } from "hardhat";
import { icon, rlpn } from "../../../../plugin/codecs";
import { publicKeyOf } from "../../../../plugin/codecs/icon/crypto";
import { validatorAddress, validatorKey, votesFor } from "../../../../plugin/testing/icon/ledger";
import { blockWith, encodeProof, iconVerifier, LINK, SELF, updateOf } from "../../../support/icon-verifier";

const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;

describe("IconVerifier, on headers", () => {
  const withVotes = (block, votes) => ({ updates: [{ ...updateOf(block), votes: icon.votes.encode(votes) }] });
  const idOf = (index) => `0x${validatorAddress(index).slice(2)}`;

  it("skips heights while the trusted validators sign", async () => {
    const { ledger, verifier, submit } = await iconVerifier();
    for (let i = 0; i < 50; i++) ledger.add([]);
    const block = ledger.blocks[50];
    await expect(submit(withVotes(block, votesFor(block.header, [3, 0, 2]))))
      .to.emit(verifier, "HeaderVerified")
      .withArgs(50, block.header.hash);
    expect((await verifier.getStatus()).toArray()).to.deep.equal([50n, 0n, 0n]);
    expect(await verifier.isVerified(keccak256(block.bytes))).to.be.true;
  });

  for (const [count, quorum] of [
    [1, 1],
    [3, 3],
    [4, 3],
    [6, 5],
  ]) {
    it(`needs ${quorum} of ${count} votes, and refuses one too few`, async () => {
      const all = [...Array(count).keys()];
      const { ledger, verifier, submit } = await iconVerifier(all);
      const block = ledger.add([]);
      const votes = votesFor(block.header, all);
      const first = (n) => withVotes(block, { ...votes, items: votes.items.slice(0, n) });
      await expect(submit(first(quorum - 1)))
        .to.be.revertedWithCustomError(verifier, "TooFewVotes")
        .withArgs(1, quorum - 1, count);
      await expect(submit(first(quorum))).to.emit(verifier, "HeaderVerified");
    });
  }

  const flipped = ({ timestamp, signature }) => {
    const s = toBeArray(CURVE_ORDER - BigInt(ethers.hexlify(signature.subarray(32, 64))));
    return { timestamp, signature: Uint8Array.of(...signature.subarray(0, 32), ...s, signature[64] ^ 1) };
  };
  const changed = (votes, change) => ({
    ...votes,
    items: [...votes.items.slice(0, -1), change(votes.items.at(-1), votes.items)],
  });
  const refusals = {
    "a repeated signer": [(header) => votesFor(header, [0, 1, 1]), "RepeatedSigner"],
    "a signer repeated under the mirrored signature": [
      (header) => changed(votesFor(header, [0, 1, 2]), (_, [first]) => flipped(first)),
      "RepeatedSigner",
    ],
    "a repeated signer after all the others": [(header) => votesFor(header, [0, 1, 2, 3, 0, 1]), "RepeatedSigner"],
    "an unknown signer with a bound key, beside a quorum": [
      (header) => votesFor(header, [0, 1, 2, 7]),
      "UnknownSigner",
    ],
    "an unknown signer with no bound key": [(header) => votesFor(header, [0, 1, 99]), "UnknownSigner"],
    prevotes: [(header) => votesFor(header, [0, 1, 2], 0), "UnknownSigner"],
    "votes for another height": [(header) => votesFor({ ...header, height: 2 }, [0, 1, 2]), "UnknownSigner"],
    "votes for another block": [(header) => votesFor({ ...header, hash: header.prevId }, [0, 1, 2]), "UnknownSigner"],
    "votes of another round": [(header) => ({ ...votesFor(header, [0, 1, 2]), round: 1 }), "UnknownSigner"],
    "a short signature": [
      (header) => changed(votesFor(header, [0, 1, 2]), (vote) => ({ ...vote, signature: vote.signature.subarray(1) })),
      "InvalidSignature",
    ],
    "a signature with v 27": [
      (header) => changed(votesFor(header, [0, 1, 2]), (vote) => ({ ...vote, signature: vote.signature.with(64, 27) })),
      "InvalidSignature",
    ],
  };
  for (const [title, [votesOf, error]] of Object.entries(refusals)) {
    it(`refuses ${title}`, async () => {
      const { ledger, verifier, submit } = await iconVerifier();
      const block = ledger.add([]);
      await expect(submit(withVotes(block, votesOf(block.header)))).to.be.revertedWithCustomError(verifier, error);
    });
  }

  it("takes a mirrored signature on its own, as ICON does", async () => {
    const { ledger, verifier, submit } = await iconVerifier();
    const block = ledger.add([]);
    await expect(submit(withVotes(block, changed(votesFor(block.header, [0, 1, 2]), flipped)))).to.emit(
      verifier,
      "HeaderVerified",
    );
  });

  it("counts a validator only once its key is bound, and binds nothing but 64 bytes", async () => {
    const { ledger, verifier, submit } = await iconVerifier([8]);
    const update = { updates: [updateOf(ledger.add([]))] };
    const signer = ethers.computeAddress(ethers.hexlify(validatorKey(8)));
    await expect(submit(update)).to.be.revertedWithCustomError(verifier, "UnknownSigner").withArgs(1, signer);
    await expect(verifier.bindKeys([new Uint8Array(65)])).to.be.revertedWithCustomError(verifier, "InvalidPublicKey");
    await verifier.bindKeys([publicKeyOf(validatorKey(8))]);
    expect(await verifier.iconIdOf(signer)).to.equal(idOf(8));
    await expect(submit(update)).to.emit(verifier, "HeaderVerified");
  });

  it("reads validators that are given as public keys, and refuses a list that it could not use", async () => {
    const { args, verifier, sha3 } = await iconVerifier();
    const deploy = (list) => ethers.deployContract("IconVerifier", [...args.slice(0, -1), list]);
    const indexes = [...Array(10).keys()];
    const keys = indexes.map((i) => getBytes(SigningKey.computePublicKey(validatorKey(i), i > 0)));
    expect(new Set(keys.map(([prefix]) => prefix))).to.deep.equal(new Set([2, 3, 4]));
    const deployed = await deploy(icon.validators.encode(keys));
    expect([...(await deployed.getValidators())]).to.deep.equal(indexes.map(idOf));
    expect(await deployed.hasher()).to.equal(sha3.target);
    await expect(deploy("0xc0")).to.be.revertedWithCustomError(verifier, "InvalidValidators");
    await expect(deploy(rlpn.encode([new Uint8Array(20)]))).to.be.revertedWithCustomError(verifier, "InvalidPublicKey");
  });

  describe("when the validators change", () => {
    async function changed() {
      const it = await iconVerifier();
      const before = [it.ledger.add([]), it.ledger.add([])];
      it.ledger.validators = [4, 5, 6];
      return { ...it, before, change: it.ledger.add([]), after: it.ledger.add([]) };
    }

    it("checks the header that names them with the old set, and the next with the new", async () => {
      const { verifier, submit, listNamedBy, change, after } = await changed();
      await expect(submit({ updates: [updateOf(after)] })).to.be.revertedWithCustomError(verifier, "UnknownSigner");
      const both = submit({ updates: [updateOf(change, listNamedBy(change)), updateOf(after)] });
      await expect(both).to.emit(verifier, "ValidatorsChanged").withArgs(change.header.nextValidatorsHash);
      expect([[...(await verifier.getValidators())], await verifier.validatorsSince()]).to.deep.equal([
        [4, 5, 6].map(idOf),
        3n,
      ]);
    });

    it("refuses a missing or another list", async () => {
      const { verifier, submit, change } = await changed();
      for (const list of [null, icon.validators.encode([validatorAddress(7)])]) {
        await expect(submit({ updates: [updateOf(change, list)] })).to.be.revertedWithCustomError(
          verifier,
          "WrongValidators",
        );
      }
    });

    it("refuses a header that the retired set has signed, at a new height or an old one", async () => {
      const { verifier, submit, listNamedBy, before, change, after } = await changed();
      await submit({ updates: [updateOf(change, listNamedBy(change))] });
      await expect(submit(withVotes(after, votesFor(after.header, [0, 1, 2, 3])))).to.be.revertedWithCustomError(
        verifier,
        "UnknownSigner",
      );
      await expect(submit({ updates: [updateOf(before[1])] }))
        .to.be.revertedWithCustomError(verifier, "HeaderTooOld")
        .withArgs(2, 3);
    });

    it("reaches a header from before the change through its descendants alone", async () => {
      const { verifier, submit, listNamedBy, before, change } = await changed();
      const path = [change, before[1], before[0]].map(({ bytes }) => bytes);
      await expect(verifier.verifyAncestors([])).to.be.revertedWithCustomError(verifier, "NoHeaders");
      await expect(verifier.verifyAncestors(path)).to.be.revertedWithCustomError(verifier, "HeaderNotVerified");
      await submit({ updates: [updateOf(change, listNamedBy(change))] });
      await expect(verifier.verifyAncestors([path[0], path[2]]))
        .to.be.revertedWithCustomError(verifier, "NotParent")
        .withArgs(3);
      await expect(submit({ header: path[2] })).to.be.revertedWithCustomError(verifier, "HeaderNotVerified");
      await verifier.verifyAncestors(path);
      await expect(submit({ header: path[2] })).not.to.be.reverted;
    });
  });

  it("reaches nothing at or below the block that it was told to trust", async () => {
    const { ledger, args } = await iconVerifier();
    const [old, trusted, first, second] = [1, 2, 3, 4].map(() => ledger.add([]));
    const verifier = await ethers.deployContract("IconVerifier", args.with(4, 2).with(5, trusted.header.hash));
    expect((await verifier.getStatus()).toArray()).to.deep.equal([2n, 2n, 2n]);
    await verifier.bindKeys([0, 1, 2, 3].map((i) => publicKeyOf(validatorKey(i))));
    await verifier.handleRelayMessage(SELF, LINK, 0, encodeProof({ updates: [updateOf(second)] }));
    expect((await verifier.trustedBlock()).toArray()).to.deep.equal([2n, trusted.header.hash]);

    const path = [second, first, trusted, old].map(({ bytes }) => bytes);
    for (const height of [1, 2]) {
      await expect(verifier.verifyAncestors(path.slice(0, 5 - height)))
        .to.be.revertedWithCustomError(verifier, "HeaderNotAboveOffset")
        .withArgs(height, 2);
    }
    await expect(verifier.verifyAncestors(path.slice(0, 2)))
      .to.emit(verifier, "HeaderVerified")
      .withArgs(3, first.header.hash);
  });

  it("takes 256 validators, and no more [heavy]", async () => {
    const { verifier, args } = await iconVerifier();
    const listOf = (length) =>
      icon.validators.encode(Array.from({ length }, (_, i) => `hx${`${i + 1}`.padStart(40, "0")}`));
    const deploy = (length) => ethers.deployContract("IconVerifier", args.with(6, listOf(length)));
    expect(await (await deploy(256)).getValidators()).to.have.length(256);
    await expect(deploy(257)).to.be.revertedWithCustomError(verifier, "InvalidValidators");
  });

  it("takes a skipped header of the trusted set later, without going back", async () => {
    const { ledger, verifier, submit } = await iconVerifier();
    const [first, second] = [ledger.add([]), ledger.add([])];
    await submit({ updates: [updateOf(second), updateOf(first)] });
    expect([(await verifier.getStatus()).height, await verifier.isVerified(keccak256(first.bytes))]).to.deep.equal([
      2n,
      true,
    ]);
  });

  it("refuses a replayed header, and a signed one that is at odds with what it has", async () => {
    const { ledger, verifier, submit } = await iconVerifier();
    const [first, second] = [ledger.add([]), ledger.add([])];
    const signed = (fields) => {
      const bytes = icon.header.encode(fields);
      return withVotes({ bytes }, votesFor(icon.header.decode(bytes), [0, 1, 2]));
    };
    await submit({ updates: [updateOf(first)] });
    await expect(submit({ updates: [updateOf(first)] })).to.be.revertedWithCustomError(
      verifier,
      "HeaderAlreadyVerified",
    );
    await expect(submit(signed({ ...first.header, timestamp: 1n })))
      .to.be.revertedWithCustomError(verifier, "HeaderConflicts")
      .withArgs(1);
    await expect(submit(signed({ ...second.header, prevId: second.header.hash })))
      .to.be.revertedWithCustomError(verifier, "HeaderConflicts")
      .withArgs(2);
    await expect(submit(signed({ ...first.header, prevId: first.header.hash })))
      .to.be.revertedWithCustomError(verifier, "HeaderConflicts")
      .withArgs(1);
    await expect(submit(signed(ledger.blocks[0].header)))
      .to.be.revertedWithCustomError(verifier, "HeaderTooOld")
      .withArgs(0, 0);
    const highest = rlpn.encode(rlpn.decode(second.bytes).with(1, 2n ** 64n - 1n));
    await expect(submit({ updates: [{ ...updateOf(second), header: highest }] })).to.be.revertedWithCustomError(
      verifier,
      "UnknownSigner",
    );
    const tooHigh = rlpn.encode(rlpn.decode(second.bytes).with(1, 2n ** 64n));
    await expect(submit({ updates: [{ ...updateOf(second), header: tooHigh }] })).to.be.revertedWithCustomError(
      verifier,
      "MalformedRLPn",
    );
  });

  it("refuses a byte after an update, its header, the header's result or its votes, and a short hash", async () => {
    const { ledger, verifier, submit } = await iconVerifier([0]);
    const { bytes, votes } = blockWith(ledger, []);
    const withByte = (encoded) => Uint8Array.of(...encoded, 0);
    const fields = rlpn.decode(bytes);
    for (const update of [
      withByte(rlpn.encode([bytes, votes])),
      rlpn.encode([withByte(bytes), votes]),
      rlpn.encode([rlpn.encode(fields.with(10, withByte(fields[10]))), votes]),
      rlpn.encode([bytes, withByte(votes)]),
      rlpn.encode([rlpn.encode(fields.with(4, fields[4].subarray(1))), votes]),
    ])
      await expect(submit(rlpn.encode([[update], null, null]))).to.be.revertedWithCustomError(
        verifier,
        "MalformedRLPn",
      );
  });

  it("listens to its BMC alone, about its own link alone, and needs a header", async () => {
    const { ledger, verifier, submit } = await iconVerifier();
    const message = encodeProof({ updates: [updateOf(blockWith(ledger))] });
    const [, stranger] = await ethers.getSigners();
    await expect(verifier.connect(stranger).handleRelayMessage(SELF, LINK, 0, message)).to.be.revertedWithCustomError(
      verifier,
      "CallerNotBMC",
    );
    await expect(
      verifier.handleRelayMessage(SELF, LINK.replace("0x3", "0x03"), 0, message),
    ).to.be.revertedWithCustomError(verifier, "WrongLink");
    for (const empty of [{}, rlpn.encode([null, null, null])])
      await expect(submit(empty)).to.be.revertedWithCustomError(verifier, "NoHeader");
  });
});
