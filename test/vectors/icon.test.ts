import { expect } from "chai";
import { getBytes, hexlify } from "ethers";
import { ethers } from "hardhat";
import { DESCRIBERS } from "../../plugin/btp/describe";
import { checkVotes } from "../../plugin/chains/icon/light-client";
import { bmcMessage, CodecError, icon } from "../../plugin/codecs";
import { encodeProof, hasher } from "../support/icon-verifier";
import { plain, readVectors } from "../support/vectors";

const ITEM_COUNTS = { 1: 8, 2: 9 };

function expectReceipt(receipt, { itemCount, encoding, ...wanted }) {
  expect(ITEM_COUNTS[receipt.version], encoding).to.equal(itemCount);
  expect(plain(receipt)).to.deep.include(wanted);
}

function expectEvent(event, { message, ...wanted }) {
  expect(plain(event)).to.deep.include(wanted);
  if (message)
    expect(plain({ ...event.message, bmcMessage: DESCRIBERS["bmc-message"](event.message.message) })).to.deep.include(
      message,
    );
}

describe("Recorded ICON blocks and proofs", () => {
  for (const { id, rlp, hash, addresses } of readVectors("icon/validators.json")) {
    it(id, () => expect(DESCRIBERS.validators(getBytes(rlp))).to.deep.equal({ hash, addresses }));
  }

  for (const { id, validators, blocks } of readVectors("icon/blocks.json")) {
    it(`headers and votes of ${id}`, () => {
      for (const {
        headerRlp,
        votesRlp,
        header: { result, ...wanted },
        votes: wantedVotes,
      } of blocks) {
        const header = icon.header.decode(getBytes(headerRlp));
        expect(plain(DESCRIBERS.header(getBytes(headerRlp)))).to.deep.include(wanted);
        const { extensions, ...hashes } = plain(header.result);
        expect({ itemCount: 3 + extensions.length, extensionData: extensions[0] ?? null, ...hashes }).to.deep.include(
          result,
        );
        expect([
          hexlify(icon.header.encode(header)),
          hexlify(icon.bloom.compress(getBytes(wanted.logsBloom))),
        ]).to.deep.equal([headerRlp, wanted.logsBloomCompressed]);
        if (!votesRlp) continue;

        const votes = icon.votes.decode(getBytes(votesRlp));
        const signers = icon.votes.signersOf(votes, header);
        expect(plain(votes.items.map((vote, i) => ({ ...vote, signer: signers[i].address })))).to.deep.equal(
          wantedVotes.items,
        );
        expect([votes.round, votes.partSetId]).to.deep.equal([
          wantedVotes.round,
          { countWord: BigInt(wantedVotes.partSet.countWord), hash: wantedVotes.partSet.hash },
        ]);
        const { message, messageHash, publicKey } = wantedVotes.firstVote;
        const signed = {
          height: header.height,
          round: votes.round,
          type: 1,
          blockId: header.hash,
          partSetId: votes.partSetId,
          timestamp: votes.items[0].timestamp,
        };
        expect([DESCRIBERS["vote-message"](getBytes(message)), hexlify(signers[0].key)]).to.deep.equal([
          { hash: messageHash, ...signed },
          publicKey,
        ]);
        if (validators) checkVotes(header, votes, validators.addresses);
      }
    });
  }

  for (const { id, root, index, nodes, value, receipt, eventProofs, failsForIndexes = [] } of readVectors(
    "icon/proofs.json",
  )) {
    it(`the proof ${id}`, () => {
      const verify = (at) =>
        icon.trie.verify(
          root,
          at,
          nodes.map((node) => getBytes(node)),
        );
      expect(hexlify(verify(index))).to.equal(value);
      for (const other of failsForIndexes) expect(() => verify(other)).to.throw(CodecError);
      const decoded = DESCRIBERS.receipt(verify(index));
      // The one without expected values is in MsgPack, with eight fields.
      expectReceipt(decoded, receipt ?? { itemCount: 8 });
      for (const proof of eventProofs ?? []) {
        expectEvent(
          DESCRIBERS["event-log"](
            icon.trie.verify(
              decoded.eventLogsHash,
              proof.index,
              proof.nodes.map((node) => getBytes(node)),
            ),
          ),
          proof.event,
        );
      }
    });
  }

  for (const { id, rlp, validators, trusted, blockUpdates, blockProof, receiptProofs } of readVectors(
    "icon/relay-messages.json",
  )) {
    it(`the relay message ${id}`, () => {
      const decoded = DESCRIBERS["proof-message"](getBytes(rlp));
      expect(decoded.blockUpdates.map(({ height, hash, signers }) => ({ height, hash, signers }))).to.deep.equal(
        blockUpdates,
      );
      expect([decoded.blockProof?.header.hash, decoded.receiptProofs.length]).to.deep.equal([
        blockProof?.header?.hash ?? blockProof?.hash,
        receiptProofs.length,
      ]);
      for (const [i, { index, receipt, eventProofs }] of receiptProofs.entries()) {
        expect(decoded.receiptProofs[i].index).to.equal(index);
        expectReceipt(decoded.receiptProofs[i].receipt, receipt);
        for (const [j, { event }] of eventProofs.entries())
          expectEvent(decoded.receiptProofs[i].eventProofs[j].event, event);
      }
    });

    if (!validators) continue;
    it(`the relay message ${id}, on chain`, async () => {
      const events = receiptProofs
        .flatMap(({ eventProofs }) => eventProofs.map(({ event }) => event))
        .filter(({ message }) => message);
      const { address = `cx${"00".repeat(20)}`, message = { next: "btp://a.b/c", seq: 1 } } = events[0] ?? {};
      const [bmc] = await ethers.getSigners();
      const verifier = await ethers.deployContract("IconVerifier", [
        bmc,
        await hasher(),
        "0x1.icon",
        `0x${address.slice(2)}`,
        trusted.height,
        trusted.hash,
        validators.rlp,
      ]);
      const { blockUpdates: updates, receiptProofs: proofs } = icon.proofMessage.decode(getBytes(rlp));
      const keys = updates.flatMap(({ header, votes }) =>
        icon.votes.signersOf(icon.votes.decode(votes), icon.header.decode(header)).map(({ key }) => hexlify(key)),
      );
      await verifier.bindKeys([...new Set(keys)]);

      // Hundreds of headers exceed a transaction, and the last alone will do.
      const encoded = updates.length > 50 ? encodeProof({ updates: updates.slice(-1), proofs }) : rlp;
      const args = [message.next, `btp://0x1.icon/${address}`, BigInt(message.seq) - 1n, encoded];
      const messages = await verifier.handleRelayMessage.staticCall(...args);
      expect([...messages]).to.deep.equal(events.map(({ data }) => data[0]));
      expect(messages.map((it) => bmcMessage.decode(getBytes(it)).svc)).to.deep.equal(
        events.map((event) => event.message.bmcMessage.svc),
      );
      await verifier.handleRelayMessage(...args);
      expect((await verifier.getStatus()).height).to.equal(blockUpdates.at(-1).height);
    });
  }
});
