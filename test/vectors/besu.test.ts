import { expect } from "chai";
import { decodeRlp, encodeRlp, getBytes, hexlify, toBeHex } from "ethers";
import hre from "hardhat";
import { anchorGasBound } from "../../plugin/anchoring/tether";
import { blockIn, verifyBlock } from "../../plugin/anchoring/verify";
import * as extraData from "../../plugin/codecs/besu/extra-data";
import { decode, encodeJson } from "../../plugin/codecs/besu/header";
import { attempt } from "../../plugin/codecs/codec-error";
import { sealBlock } from "../../plugin/testing/besu/sealer";
import { addressesOf, argumentsOf, deployTether, range } from "../support/tether";
import { readVectorFolder } from "../support/vectors";

const EXTRA_DATA = 12;
const flipped = (hex) =>
  hex === "0x" ? "0x01" : `${hex.slice(0, -2)}${toBeHex(parseInt(hex.slice(-2), 16) ^ 1, 1).slice(2)}`;

describe("Real Besu blocks", () => {
  for (const { name, vector } of readVectorFolder("besu")) {
    const { block, expected, headerRlp } = vector;
    const trusted = expected.assumedValidators ?? expected.validators;
    const isPinned = expected.validators.length === 0;
    /** With ethers alone. */
    const withExtra = (change) => {
      const fields = decodeRlp(headerRlp);
      return encodeRlp(fields.with(EXTRA_DATA, encodeRlp(change(decodeRlp(fields[EXTRA_DATA])))));
    };

    describe(name, () => {
      it("has the expected encoding, hash, digest and signers", () => {
        expect(hexlify(encodeJson(block))).to.equal(headerRlp);
        const header = decode(getBytes(headerRlp));
        expect(header).to.deep.include({
          consensus: vector.consensus,
          sealDigest: expected.sealDigest,
          validators: expected.validators,
        });
        expect(hexlify(extraData.encode(header))).to.equal(block.extraData);
        const { hash, round, quorum, signers } = expected;
        expect(verifyBlock(blockIn({ jsonrpc: "2.0", id: 1, result: block }, name), trusted)).to.deep.include({
          valid: true,
          hash,
          round,
          quorum,
          signers,
        });
      });

      it("anchors with the values that its source gives, within the relay's gas bound", async () => {
        const { tether } = await deployTether({ validators: trusted, isPinned });
        const values = [block.number, expected.hash, block.stateRoot, block.parentHash, block.timestamp];
        const gasLimit = anchorGasBound(decode(getBytes(headerRlp)), false);
        await tether.anchorStateProof(...values, headerRlp, expected.signers.length, { gasLimit });
        expect((await tether.stateProofs(block.number)).slice(0, 6).map(BigInt)).to.deep.equal(
          [...values, expected.signers.length].map(BigInt),
        );
      });

      it("is refused once an argument or the count is changed", async () => {
        const { tether } = await deployTether({ validators: trusted, isPinned });
        const args = argumentsOf(decode(getBytes(headerRlp)));
        for (const i of [0, 1, 2, 3, 4]) {
          const changed = args.with(i, typeof args[i] === "number" ? args[i] + 1 : flipped(args[i]));
          await expect(tether.anchorStateProof(...changed)).to.be.revertedWithCustomError(tether, "HeaderMismatch");
        }
        for (const count of [0, args[6] - 1, args[6] + 1]) {
          await expect(tether.anchorStateProof(...args.with(6, count))).to.be.revertedWithCustomError(
            tether,
            "WrongValidatorCount",
          );
        }
      });

      it("is refused once any field or seal is changed, dropped or repeated, though the arguments match", async () => {
        const { tether, anchor } = await deployTether({ validators: trusted, isPinned });
        const fields = decodeRlp(headerRlp);
        const [outsider] = addressesOf([99]);
        const forgeries = [
          ...fields.flatMap((field, i) => (i === EXTRA_DATA ? [] : encodeRlp(fields.with(i, flipped(field))))),
          encodeRlp([...fields, "0x01"]),
          withExtra((extra) => extra.with(0, flipped(extra[0]))),
          withExtra((extra) => extra.with(1, [...extra[1], outsider])),
          withExtra((extra) => extra.with(2, [outsider, "0xff"])),
          withExtra((extra) => extra.with(3, extra[3] === "0x01" ? "0x02" : flipped(extra[3]))),
          withExtra((extra) => extra.with(4, extra[4].slice(0, expected.quorum - 1))),
          withExtra((extra) => extra.with(4, [...extra[4], extra[4][0]])),
          ...expected.signers.flatMap((_, i) => [
            withExtra((extra) => extra.with(4, extra[4].with(i, flipped(extra[4][i])))),
            withExtra((extra) =>
              extra.with(4, extra[4].with(i, `${flipped(extra[4][i].slice(0, 66))}${extra[4][i].slice(66)}`)),
            ),
            ...(i > 0 ? [withExtra((extra) => extra.with(4, extra[4].with(i, extra[4][0])))] : []),
          ]),
        ];
        for (const forgery of forgeries) {
          const header = decode(getBytes(forgery));
          await expect(anchor(header)).to.be.rejectedWith(/SignerNotValidator|MalformedSeal|RepeatedSigner|NoQuorum/);
          const json = { ...block, hash: undefined, extraData: decodeRlp(forgery)[EXTRA_DATA] };
          if (json.extraData !== block.extraData) expect(verifyBlock(json, trusted).valid).to.be.false;
        }
        expect(await tether.anchorCount()).to.equal(0);
      });

      it("is not valid in TypeScript once any field is changed", () => {
        for (const key of Object.keys(block).filter(
          (it) => !/^(size|totalDifficulty|transactions|uncles|withdrawals|extraData)$/.test(it),
        )) {
          const value = block[key].length % 2 === 0 ? flipped(block[key]) : `${block[key]}1`;
          expect(attempt(() => verifyBlock({ ...block, [key]: value }, trusted))?.valid, key).not.to.equal(true);
        }
      });

      it("is refused when outsiders seal it as their own set, and by a tether that trusts outsiders", async () => {
        const outsiders = range(10, 10 + trusted.length);
        const { tether, anchor } = await deployTether({ validators: trusted });
        const { header, json } = sealBlock(block, { consensus: vector.consensus, validators: outsiders });
        await expect(anchor(header)).to.be.revertedWithCustomError(tether, "TooFewTrustedSigners");
        expect([verifyBlock(json).valid, verifyBlock(json, trusted).valid]).to.deep.equal([true, false]);

        const other = await deployTether({ validators: outsiders });
        await expect(other.anchor(decode(getBytes(headerRlp)))).to.be.rejectedWith(
          /TooFewTrustedSigners|SignerNotValidator/,
        );
      });
    });
  }

  it("are all read by anchor:verify", async () => {
    const write = process.stdout.write;
    process.stdout.write = (_, done) => (done?.(), true);
    try {
      for (const { path, vector } of readVectorFolder("besu")) {
        const validators = vector.expected.assumedValidators?.join();
        expect(await hre.run("anchor:verify", { file: path, validators })).to.deep.include({
          valid: true,
          hash: vector.expected.hash,
        });
      }
    } finally {
      process.stdout.write = write;
    }
  });

  it("link where two are neighbours, in either order", async () => {
    const headers = readVectorFolder("besu").map(({ vector }) => decode(getBytes(vector.headerRlp)));
    const pairs = headers.flatMap((child) =>
      headers.filter(({ hash }) => hash === child.parentHash).map((parent) => [parent, child]),
    );
    expect(pairs).not.to.be.empty;
    for (const order of [...pairs, ...pairs.map((pair) => pair.toReversed())]) {
      const { tether, anchor } = await deployTether({ validators: order[0].validators });
      for (const header of order) await anchor(header);
      expect(await tether.anchorCount()).to.equal(2);
    }
  });
});
