import * as msgpack from "@msgpack/msgpack";
import { expect } from "chai";
import { getBytes, hexlify, SigningKey } from "ethers";
import fc from "fast-check";
import { CodecError, icon, rlpn } from "../../plugin/codecs";
import { attempt } from "../../plugin/codecs/codec-error";
import { addressOfKey } from "../../plugin/codecs/icon/crypto";
import { serialize } from "../../plugin/codecs/icon/transaction";
import { damaged, seeded } from "../support/arbitraries";
import { expected, fromBase64, recorded, recordedHistory } from "../support/recording";

describe("ICON's codecs, on a recorded node", () => {
  const history = recordedHistory();

  it("read every header, its bloom and its signers, and write the same bytes again", () => {
    for (const { header: wanted, bytes, votes: encodedVotes } of history.blocks) {
      const header = icon.header.decode(bytes);
      const { hash, height, proposer, prevId, votesHash, nextValidatorsHash, normalTransactionsHash } = wanted;
      expect(header).to.include({
        hash,
        height,
        proposer,
        prevId,
        votesHash,
        nextValidatorsHash,
        normalTransactionsHash,
        timestamp: BigInt(wanted.timestamp),
      });
      expect([11 + header.extensions.length, header.result?.normalReceiptHash]).to.deep.equal([
        wanted.headerFieldCount,
        wanted.result?.normalReceiptHash,
      ]);
      expect([
        hexlify(icon.bloom.decompress(header.logsBloom)),
        hexlify(icon.bloom.compress(getBytes(wanted.logsBloom))),
      ]).to.deep.equal([wanted.logsBloom, wanted.logsBloomRaw]);

      const votes = icon.votes.decode(encodedVotes);
      expect([votes.round, icon.votes.signersOf(votes, header).map(({ address }) => address)]).to.deep.equal([
        wanted.votes.round,
        wanted.votes.signers,
      ]);
      expect([icon.header.encode(header), icon.votes.encode(votes)]).to.deep.equal([bytes, encodedVotes]);
    }
  });

  it("read every validator list", () => {
    for (const [hash, addresses] of Object.entries(expected.validatorSets)) {
      expect(icon.validators.decode(history.data.get(hash))).to.deep.equal(addresses);
      expect(icon.sha3(icon.validators.encode(addresses))).to.equal(hash);
    }
  });

  it("prove every receipt and event, and build the same event tries and blooms", () => {
    for (const wanted of expected.receipts) {
      const { header, receipts } = history.blocks[wanted.height];
      const { proof, events, eventProofs } = receipts.get(wanted.index);
      const value = icon.trie.verify(header.result.normalReceiptHash, wanted.index, proof);
      const receipt = icon.receipt.decode(value);
      expect(receipt).to.include({
        version: 2,
        status: wanted.status,
        to: wanted.to,
        stepUsed: BigInt(wanted.stepUsed),
        eventLogsHash: wanted.eventLogHash,
      });
      expect([icon.receipt.encode(receipt), icon.bloom.of(events)]).to.deep.equal([value, receipt.logsBloom]);
      expect(icon.bloom.includes(getBytes(header.logsBloom), receipt.logsBloom)).to.be.true;

      expect(
        eventProofs.map((nodes, i) => icon.eventLog.decode(icon.trie.verify(receipt.eventLogsHash, i, nodes))),
      ).to.deep.equal(events);
      expect(icon.trie.build(events.map((event) => icon.eventLog.encode(event)))).to.deep.equal({
        root: wanted.eventLogHash,
        proofs: eventProofs,
      });
    }
  });

  it("serialise a transaction as icon-sdk-js did", () => {
    const { request, serialized } = recorded("send-transaction");
    expect(Buffer.from(serialize(request.params)).toString()).to.equal(serialized);
    expect(Buffer.from(serialize({ a: ["\\{", null, {}] })).toString()).to.equal(
      "icx_sendTransaction.a.[\\\\\\{.\\0.{}]",
    );
  });

  it("give a named error, or a value, for any damage", () => {
    const { bytes, votes, receipts, header } = history.blocks[4];
    const samples = [
      [icon.header, bytes],
      [icon.header, icon.header.encode(icon.header.decode(bytes), "msgpack")],
      [icon.votes, votes],
      [icon.receipt, icon.trie.verify(header.result.normalReceiptHash, 0, receipts.get(0).proof)],
      [icon.validators, fromBase64(recorded("data-by-hash")[header.nextValidatorsHash])],
      [{ decode: icon.bloom.decompress }, getBytes(header.logsBloomRaw)],
    ];
    for (const [codec, sample] of samples) {
      const results = fc
        .sample(damaged(fc.constant(sample)), seeded(300))
        .map((input) => attempt(() => codec.decode(input)));
      expect(results).to.include(undefined);
    }
  });

  describe("beyond what was recorded", () => {
    const {
      bytes,
      votes,
      receipts,
      header: { result },
    } = history.blocks[4];
    const receipt = icon.receipt.decode(icon.trie.verify(result.normalReceiptHash, 0, receipts.get(0).proof));
    const { events } = receipts.get(0);

    it("read the same structures in MsgPack, with its own integers", () => {
      const header = icon.header.decode(bytes);
      const packed = icon.header.encode(header, "msgpack");
      expect(msgpack.decode(packed).slice(0, 3)).to.deep.equal([2, 4, Number(header.timestamp)]);
      expect(icon.header.decode(packed)).to.deep.equal({ ...header, format: "msgpack", hash: icon.sha3(packed) });
      expect(icon.votes.decode(icon.votes.encode(icon.votes.decode(votes), "msgpack"))).to.deep.equal(
        icon.votes.decode(votes),
      );
      const many = Array(23).fill(header.proposer);
      expect(icon.validators.decode(icon.validators.encode(many, "msgpack"))).to.deep.equal(many);
      const id = { countWord: 2n ** 62n + 1n, hash: null };
      for (const format of ["rlpn", "msgpack"])
        expect(icon.partSetId.decode(icon.partSetId.encode(id, format))).to.deep.equal(id);
    });

    it("read a receipt with inline events, and one with flags and a compressed bloom", () => {
      const fields = rlpn.decode(icon.receipt.encode(receipt));
      const first = rlpn.encode([
        ...fields.slice(0, 6),
        events.map((event) => rlpn.decode(icon.eventLog.encode(event))),
        null,
      ]);
      expect(icon.receipt.decode(first)).to.deep.include({ version: 1, eventLogs: events, eventLogsHash: null });
      const third = rlpn.encode([...fields.with(5, getBytes(expected.blocks[4].logsBloomRaw)), 1n, [["fee"]]]);
      expect(icon.receipt.decode(third)).to.deep.include({
        version: 3,
        logsBloom: receipt.logsBloom,
        eventLogsHash: receipt.eventLogsHash,
      });
      for (const encoded of [first, third])
        expect(icon.receipt.encode(icon.receipt.decode(encoded))).to.deep.equal(encoded);
    });

    it("read validators that are given as public keys", () => {
      const { privateKey, address } = recorded("send-transaction");
      const keys = [true, false].map((isCompressed) => getBytes(SigningKey.computePublicKey(privateKey, isCompressed)));
      expect(icon.validators.decode(icon.validators.encode(keys))).to.deep.equal([address, address]);
      expect(() => addressOfKey(new Uint8Array(33))).to.throw(CodecError, "not a point");
    });

    it("compress any bloom so that it comes back, also where the codes grow to ten bits", () => {
      const blooms = fc.oneof(
        fc.uint8Array({ maxLength: 256, max: 2, size: "max" }),
        fc.uint8Array({ minLength: 250, maxLength: 256 }),
      );
      fc.assert(
        fc.property(
          blooms,
          (bloom) => void expect(icon.bloom.decompress(icon.bloom.compress(bloom))).to.deep.equal(bloom),
        ),
        seeded(200),
      );
      // 256 literals: 255 of nine bits, then one more and the end code of ten.
      expect(icon.bloom.compress(Uint8Array.from(Array(256).keys()))).to.have.length(Math.ceil((255 * 9 + 2 * 10) / 8));
    });

    it("keep a node of up to 32 bytes inside its parent, and prove each index and no other", () => {
      // A leaf is its value and three bytes more.
      expect(
        [29, 30].map((size) => icon.trie.build([new Uint8Array(size), new Uint8Array(size)]).proofs[0].length),
      ).to.deep.equal([2, 3]);
      const lists = fc.oneof(
        fc.array(fc.uint8Array({ maxLength: 40 }), { minLength: 1, maxLength: 20 }),
        fc.array(fc.uint8Array(), { minLength: 129, maxLength: 260 }),
      );
      const property = fc.property(lists, fc.nat(), fc.constantFrom("rlpn", "msgpack"), (values, pick, format) => {
        const { root, proofs } = icon.trie.build(values, format);
        const index = pick % values.length;
        expect(icon.trie.verify(root, index, proofs[index], format)).to.deep.equal(values[index]);
        expect(() => icon.trie.verify(root, values.length, proofs[index], format)).to.throw(CodecError);
        expect(() => icon.trie.verify(root, index, proofs[index].slice(0, -1), format)).to.throw(
          CodecError,
          "ends too early",
        );
        expect(() => icon.trie.verify(root, index, [...proofs[index], proofs[index][0]], format)).to.throw(
          CodecError,
          "left over",
        );
      });
      fc.assert(property, seeded(40));
    });

    it("refuse MsgPack that is nested too deep or claims huge lists, at once", () => {
      expect(() => icon.header.decode(new Uint8Array(100).fill(0x91))).to.throw(CodecError);
      expect(() => icon.header.decode(Uint8Array.of(...Array(40).fill(0x91), 1))).to.throw(
        CodecError,
        "nested more than 32",
      );
      expect(() => icon.header.decode(getBytes("0x91ddffffffff"))).to.throw(CodecError, "MsgPack");
    });
  });
});
