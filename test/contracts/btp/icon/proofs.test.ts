import { expect } from "chai";
import { AbiCoder, getBytes, hexlify, keccak256, toUtf8String, zeroPadBytes } from "ethers";
import fc from "fast-check";
import { bmcMessage, icon, rlpn } from "../../../../plugin/codecs";
import { attempt } from "../../../../plugin/codecs/codec-error";
import { messageEventOf } from "../../../../plugin/codecs/icon/message-event";
import { votesFor } from "../../../../plugin/testing/icon/ledger";
import { damaged, noise, seeded } from "../../../support/arbitraries";
import {
  absorb,
  blockWith,
  EMITTER,
  encodeProof,
  iconVerifier,
  LINK,
  messageEvent,
  proofsOf,
  SELF,
  updateOf,
} from "../../../support/icon-verifier";

describe("IconVerifier, on receipts and events", () => {
  /** A verified block with a transaction for each list of events. */
  async function verified(...transactions) {
    const it = await iconVerifier([0]);
    const block = blockWith(it.ledger, ...transactions);
    await it.submit({ updates: [updateOf(block)] });
    const prove = (proofs, rxSeq) => it.peek({ header: block.bytes, proofs }, rxSeq);
    const read = async (...args) => (await prove(...args)).map((message) => toUtf8String(message));
    return { ...it, block, prove, read };
  }
  const events = (...seqs) => seqs.map((seq) => messageEvent(seq));

  it("returns the messages of several receipts in order, and notes their height", async () => {
    const { verifier, submit, block, read } = await verified(events(1, 2), [], events(3));
    expect(await read(proofsOf(block))).to.deep.equal(["m1", "m2", "m3"]);
    await submit({ header: block.bytes, proofs: proofsOf(block) });
    expect((await verifier.getStatus()).lastHeight).to.equal(block.header.height);
  });

  it("proves indexes on both sides of 128, where the key grows", async () => {
    const seqOf = (index) => ({ 127: 1, 128: 2, 129: 3 })[index] ?? 999;
    const many = Array.from({ length: 130 }, (_, index) => messageEvent(seqOf(index)));
    const { block, read } = await verified(...Array(128).fill([]), many);
    expect(await read(proofsOf(block, (_, event) => event >= 127))).to.deep.equal(["m1", "m2", "m3"]);
  });

  it("refuses a replay and a gap", async () => {
    const { verifier, block, read } = await verified(events(5, 6));
    await expect(read(proofsOf(block), 5))
      .to.be.revertedWithCustomError(verifier, "SequenceReplayed")
      .withArgs(6, 5);
    await expect(read([...proofsOf(block), ...proofsOf(block)], 4))
      .to.be.revertedWithCustomError(verifier, "SequenceReplayed")
      .withArgs(7, 5);
    await expect(read(proofsOf(block), 3))
      .to.be.revertedWithCustomError(verifier, "SequenceGap")
      .withArgs(4, 5);
  });

  it("passes over look-alikes: another contract, the same id as a wallet, another event, another link", async () => {
    const others = [
      { address: `cx${"cd".repeat(20)}` },
      { address: EMITTER.replace("cx", "hx") },
      { signature: "Message(str,int,str)" },
      { next: SELF.toLowerCase() },
    ];
    const forged = others.map((fields) => messageEvent(1, { ...fields, message: Buffer.from("forged") }));
    const { block, read } = await verified([...forged, messageEvent(1), messageEvent(2, { message: null })]);
    expect(await read(proofsOf(block))).to.deep.equal(["m1", ""]);
  });

  describe("refuses a proof", () => {
    const withEvent =
      (change) =>
      ([proof]) => [{ ...proof, eventProofs: [change(proof.eventProofs[0], proof.eventProofs[1])] }];
    const forgedLeaf = rlpn.encode([
      Uint8Array.of(0x20),
      icon.eventLog.encode(messageEvent(1, { message: Buffer.from("forged") })),
    ]);
    const cases = {
      "for a wrong receipt index": [([proof]) => [{ ...proof, index: 1 }], "WrongNode"],
      "for a receipt index that the block lacks": [([proof]) => [{ ...proof, index: 5 }], "NotInTrie"],
      "for a receipt index under another prefix": [([proof]) => [{ ...proof, index: 16 }], "NotInTrie"],
      "for a wrong event index": [withEvent((event) => ({ ...event, index: 1 })), "WrongNode"],
      "that is truncated": [withEvent((event) => ({ ...event, nodes: event.nodes.slice(0, -1) })), "ProofTooShort"],
      "with a node too many": [
        withEvent((event) => ({ ...event, nodes: [...event.nodes, forgedLeaf] })),
        "ProofTooLong",
      ],
      "with a forged leaf": [
        withEvent((event) => ({ ...event, nodes: event.nodes.with(-1, forgedLeaf) })),
        "WrongNode",
      ],
      "that is spliced from another receipt's": [
        ([proof, other]) => [{ ...proof, eventProofs: other.eventProofs.slice(0, 1) }],
        "WrongNode",
      ],
      "with a forged leaf under a hash that a true one has already": [
        ([proof]) => [
          {
            ...proof,
            eventProofs: [proof.eventProofs[0], { index: 0, nodes: proof.eventProofs[0].nodes.with(-1, forgedLeaf) }],
          },
        ],
        "WrongNode",
      ],
    };
    for (const [title, [change, error]] of Object.entries(cases)) {
      it(title, async () => {
        const { verifier, block, read } = await verified(events(1, 2), [
          messageEvent(1, { message: Buffer.from("other") }),
          messageEvent(9),
        ]);
        await expect(read(change(proofsOf(block)))).to.be.revertedWithCustomError(verifier, error);
      });
    }

    /** No hash is checked until all nodes have been read, so one that is let through fails as WrongNode, or later. */
    it("with a node that cannot be on the way to its index", async () => {
      const { verifier, read } = await verified(events(1));
      // The key of index 0 is two zero nibbles.
      for (const [title, node] of Object.entries({
        "a branch after the key's end": [Uint8Array.of(0x00, 0), Array(17).fill("")],
        "a leaf before the key's end": [Uint8Array.of(0x20), ""],
        "a path beyond the key's end": [Uint8Array.of(0x20, 0, 0), ""],
        "a path of an unknown kind": [Uint8Array.of(0x40, 0), ""],
        "an empty path": ["", ""],
        "a short hash": [Uint8Array.of(0x10), noise(31)],
        "an item too many": [Uint8Array.of(0x10), noise(32), ""],
      })) {
        const reading = read([{ index: 0, nodes: [rlpn.encode(node)], eventProofs: [] }]);
        await expect(reading, title).to.be.revertedWithCustomError(verifier, "NotInTrie");
      }
    });

    it("that ends at a branch, also one with the longest item that has a short prefix", async () => {
      const { verifier, read } = await verified(events(1));
      const branch = rlpn.encode([noise(32), ...Array(15).fill(""), noise(55)]);
      await expect(read([{ index: 0, nodes: [branch], eventProofs: [] }])).to.be.revertedWithCustomError(
        verifier,
        "ProofTooShort",
      );
    });

    it("with a byte after any of its parts, an index beyond 64 bits, or an event of another shape", async () => {
      const { verifier, block, peek } = await verified(events(1));
      const [{ nodes }] = proofsOf(block);
      const withByte = (encoded) => Uint8Array.of(...encoded, 0);
      const [path, receipt] = rlpn.decode(nodes[0]);
      const header = rlpn.encode([block.bytes, null]);
      const proofOf = (list, events = [], index = 0n) => rlpn.encode([index, list, events]);
      const messageOf = (proof, blockProof = header) => rlpn.encode([[], blockProof, [proof]]);
      const [address, indexed] = rlpn.decode(icon.eventLog.encode(messageEvent(1)));
      const listed = rlpn.encode([path, rlpn.encode([address, indexed, [[]]])]);
      const cutShort = rlpn.encode([path, rlpn.encode([address, indexed.slice(0, 2)])]);
      const list = rlpn.encode(nodes);

      expect(await peek(messageOf(proofOf(list)))).to.be.empty;
      for (const message of [
        withByte(messageOf(proofOf(list))),
        messageOf(proofOf(list), withByte(header)),
        messageOf(withByte(proofOf(list))),
        messageOf(proofOf(withByte(list))),
        messageOf(proofOf(rlpn.encode([rlpn.encode([path, withByte(receipt)])]))),
        messageOf(proofOf(list, [[0n, rlpn.encode([listed])]])),
        messageOf(proofOf(list, [[0n, rlpn.encode([cutShort])]])),
      ])
        await expect(peek(message)).to.be.revertedWithCustomError(verifier, "MalformedRLPn");
      for (const [index, error] of [
        [2n ** 64n - 1n, "ProofTooShort"],
        [2n ** 64n, "NotInTrie"],
      ])
        await expect(peek(messageOf(proofOf(rlpn.encode([]), [], index)))).to.be.revertedWithCustomError(
          verifier,
          error,
        );
    });

    it("against a header without receipts, or a receipt without events", async () => {
      const { verifier, ledger, peek, block, read } = await verified([], events(1));
      const [proof] = proofsOf(block);
      await expect(peek({ updates: [updateOf(ledger.add([]))], proofs: [proof] })).to.be.revertedWithCustomError(
        verifier,
        "NotInTrie",
      );
      await expect(read([{ ...proof, index: 0, nodes: block.receipts.get(0).proof }])).to.be.revertedWithCustomError(
        verifier,
        "NotInTrie",
      );
    });

    it("exactly when the TypeScript codecs do, whatever the damage [heavy]", async () => {
      const { verifier, block, prove } = await verified(events(1, 2));
      const [proof] = proofsOf(block, (_, event) => event === 0);
      const root = icon.receipt.decode(
        icon.trie.verify(block.header.result.normalReceiptHash, 0, proof.nodes),
      ).eventLogsHash;
      const original = proof.eventProofs[0].nodes;
      const cases = fc
        .nat(original.length - 1)
        .chain((i) => damaged(fc.constant(original[i])).map((node) => original.with(i, node)));
      const property = fc.asyncProperty(cases, async (nodes) => {
        const log = attempt(() => icon.eventLog.decode(icon.trie.verify(root, 0, nodes)));
        const actual = await prove([{ ...proof, eventProofs: [{ index: 0, nodes }] }]).catch((error) => {
          expect(verifier.interface.parseError(error.data).name).not.to.equal("Panic");
        });
        expect(actual).to.deep.equal(log && [hexlify(messageEventOf(log).message)]);
      });
      await fc.assert(property, seeded(25));
    });
  });

  it("follows nodes that stand inside their parent", async () => {
    const { ledger, peek } = await iconVerifier([0]);
    const tiny = { address: EMITTER, indexed: [Uint8Array.of(1)], data: [] };
    const block = blockWith(ledger, [tiny, tiny, messageEvent(1)]);
    expect(block.receipts.get(0).eventProofs.map((nodes) => nodes.length)).to.deep.equal([2, 2, 3]);
    expect(await peek({ updates: [updateOf(block)], proofs: proofsOf(block) })).to.deep.equal([
      hexlify(Buffer.from("m1")),
    ]);
  });

  it("takes null for a list, anything for a block proof after an update, and extension fields anywhere", async () => {
    const { ledger, peek } = await iconVerifier([0]);
    const block = blockWith(ledger, events(1));
    const { result } = block.header;
    const bytes = icon.header.encode({
      ...block.header,
      result: { ...result, extensions: [null, 1n, noise(3)] },
      extensions: [noise(3)],
    });
    const votes = icon.votes.encode({ ...votesFor(icon.header.decode(bytes), [0]), extensions: [[noise(3)]] });
    const [{ nodes, eventProofs }] = proofsOf(block);
    const proof = rlpn.encode([
      0n,
      rlpn.encode(nodes),
      [[0n, rlpn.encode(eventProofs[0].nodes), "surplus"]],
      "surplus",
    ]);
    const withoutEvents = rlpn.encode([0n, rlpn.encode(nodes), null]);
    expect(
      await peek(rlpn.encode([[rlpn.encode([bytes, votes])], "", [proof, withoutEvents], "surplus"])),
    ).to.have.length(1);
  });

  it("refuses more than 384 distinct nodes at once [heavy]", async () => {
    const { verifier, read } = await verified(events(1));
    // Extensions with no path, each naming the next. No hash is checked until all have been read.
    const nodes = Array.from({ length: 385 }, (_, i) => rlpn.encode([Uint8Array.of(0), noise(32, `${i}`)]));
    await expect(read([{ index: 0, nodes, eventProofs: [] }]))
      .to.be.revertedWithCustomError(verifier, "TooManyNodes")
      .withArgs(384);
    await expect(read([{ index: 0, nodes: nodes.slice(1), eventProofs: [] }])).to.be.revertedWithCustomError(
      verifier,
      "ProofTooShort",
    );
  });

  it("hashes a node that several proofs share only once", async () => {
    const { verifier, block } = await verified(events(...Array.from({ length: 16 }, (_, i) => i + 1)));
    const [proof] = proofsOf(block, (_, event) => event < 4);
    const calls = await tracedInputs(verifier, block, [proof]);
    // One leaf for the receipt; an extension and a branch over the four events' leaves.
    expect(calls).to.have.length(1 + 2 + 4);
  });

  async function tracedInputs(verifier, block, proofs) {
    const data = icon.proofMessage.encode({
      blockUpdates: [],
      blockProof: { header: block.bytes, witness: null },
      receiptProofs: proofs,
    });
    const { provider } = verifier.runner;
    // A hasher that reverts with its call data shows what it was asked.
    await provider.send("hardhat_setCode", [await verifier.hasher(), "0x365f5f37365ffd"]);
    const { data: asked } = await verifier.handleRelayMessage.staticCall(SELF, LINK, 0, data).catch((error) => error);
    return AbiCoder.defaultAbiCoder().decode(["bytes[]"], `0x${asked.slice(10)}`)[0];
  }

  describe("with a large node", () => {
    /** Absorbing a thousand blocks is tested with the relay. Here the hasher is only told that it has happened. */
    async function finished(sha3, digest, node) {
      const slot = keccak256(AbiCoder.defaultAbiCoder().encode(["bytes32", "uint256"], [digest, 1]));
      await sha3.runner.provider.send("hardhat_setStorageAt", [sha3.target, slot, await absorb(sha3, node, 8)]);
    }
    /** What `encode` makes of as much padding as gives it this size. */
    const sized = (size, encode) => encode(new Uint8Array(size - (encode(new Uint8Array(600)).length - 600)));

    it("checks one of 16 blocks at once, and a shorter one with the others", async () => {
      const { verifier, read } = await verified(events(1));
      for (const [size, error] of [
        [16 * 136, "WrongNode"],
        [16 * 136 - 1, "ProofTooShort"],
      ]) {
        const branch = sized(size, (padding) => rlpn.encode([noise(32), ...Array(15).fill(""), padding]));
        await expect(read([{ index: 0, nodes: [branch], eventProofs: [] }])).to.be.revertedWithCustomError(
          verifier,
          error,
        );
      }
    });

    it("takes no receipt by its head alone, whatever the hasher vouches for", async () => {
      const { verifier, sha3, block, read } = await verified(events(1));
      const [path, receipt] = rlpn.decode(proofsOf(block)[0].nodes[0]);
      const head = sized(1088, (padding) => rlpn.encode([path, rlpn.encode([...rlpn.decode(receipt), padding])]));
      await finished(sha3, block.header.result.normalReceiptHash, head);
      await expect(read([{ index: 0, nodes: [head], eventProofs: [] }])).to.be.revertedWithCustomError(
        verifier,
        "WrongNode",
      );
    });

    it("needs little gas for one that was absorbed before, and still refuses another in its place", async () => {
      const message = noise(2200);
      const { verifier, sha3, block, prove } = await verified([messageEvent(1, { message })]);
      const [proof] = proofsOf(block);
      const [leaf] = proof.eventProofs[0].nodes;
      const gas = () =>
        verifier.handleRelayMessage.estimateGas(SELF, LINK, 0, encodeProof({ header: block.bytes, proofs: [proof] }));
      const [before, blocks] = [await gas(), Math.floor(leaf.length / 136)];
      await absorb(sha3, leaf, blocks);
      expect(before - (await gas())).to.be.above(35_000 * blocks);
      expect(await prove([proof])).to.deep.equal([hexlify(message)]);
      const forged = { ...proof, eventProofs: [{ index: 0, nodes: [leaf.with(-1, leaf.at(-1) ^ 1)] }] };
      await expect(prove([forged])).to.be.revertedWithCustomError(verifier, "WrongNode");
    });

    it("refuses just the head of a message that a BMC would take whole", async () => {
      const { verifier, sha3, block, prove } = await verified([messageEvent(1, { message: noise(1100) })]);
      const [proof] = proofsOf(block);
      const [leaf] = proof.eventProofs[0].nodes;
      const abridged = [{ ...proof, eventProofs: [{ index: 0, nodes: [leaf.subarray(0, 1088)] }] }];
      await expect(prove(abridged)).to.be.revertedWithCustomError(verifier, "NotInTrie");
      await sha3.finish(await absorb(sha3, leaf, 9), leaf.subarray(9 * 136));
      await expect(prove(abridged)).to.be.revertedWithCustomError(verifier, "MessageAbridged").withArgs(1);
      const altered = leaf.subarray(0, 1088).with(1087, leaf[1087] ^ 1);
      await expect(prove([{ ...proof, eventProofs: [{ index: 0, nodes: [altered] }] }])).to.be.revertedWithCustomError(
        verifier,
        "NotInTrie",
      );
    });

    const messageTo = (svc, payload) => bmcMessage.encode({ src: LINK, dst: SELF, svc, sn: 5n, payload });
    async function provenByItsHead(message, event = messageEvent(1, { message })) {
      const { verifier, sha3, block, prove } = await verified([event]);
      const [proof] = proofsOf(block);
      const [leaf] = proof.eventProofs[0].nodes;
      await finished(sha3, icon.sha3(leaf), leaf);
      return {
        verifier,
        proving: () => prove([{ ...proof, eventProofs: [{ index: 0, nodes: [leaf.subarray(0, 1088)] }] }]),
      };
    }
    /** A service name with which the payload's prefix, of four bytes, begins at this offset in the leaf. */
    function nameEndingAt(offset) {
      const log = icon.eventLog.encode(messageEvent(1, { message: messageTo("x".repeat(600), noise(140_000)) }));
      return "x".repeat(600 + offset - (rlpn.encode([Uint8Array.of(0x20, 0), log]).length - 140_004));
    }

    it("refuses a head that is not of the leaf at its index, whatever the hasher vouches for", async () => {
      const { verifier, sha3, block, prove } = await verified(events(1));
      const [proof] = proofsOf(block);
      const log = icon.eventLog.encode(messageEvent(1, { message: noise(140_000) }));
      const headOf = (path) => rlpn.encode([path, log]).subarray(0, 1088);
      // A list of 2^40 bytes, most of which are its path.
      const boundless = getBytes(zeroPadBytes("0xfd010000000000bcff00000000", 1088));
      for (const head of [headOf(Uint8Array.of(0x00, 0)), headOf(Uint8Array.of(0x20)), boundless]) {
        await finished(sha3, icon.sha3(proof.eventProofs[0].nodes[0]), head);
        await expect(prove([{ ...proof, eventProofs: [{ index: 0, nodes: [head] }] }])).to.be.revertedWithCustomError(
          verifier,
          "NotInTrie",
        );
      }
    });

    it("refuses a head that has no room for three prefixes after the event's indexed fields", async () => {
      const message = noise(140_000);
      const padded = (size) => {
        const { indexed, ...event } = messageEvent(1, { message });
        return { ...event, indexed: [...indexed, new Uint8Array(size)] };
      };
      // The data and the message have a prefix of four bytes each.
      const dataOffset = rlpn.encode([Uint8Array.of(0x20, 0), icon.eventLog.encode(padded(600))]).length - 140_008;
      const withDataAt = (offset) => provenByItsHead(message, padded(600 + offset - dataOffset));
      expect(await (await withDataAt(1088 - 27)).proving()).to.deep.equal(["0x"]);
      const { verifier, proving } = await withDataAt(1088 - 26);
      await expect(proving()).to.be.revertedWithCustomError(verifier, "MessageAbridged");
    });

    it("refuses the head of the longest message that a BMC takes", async () => {
      const { verifier, proving } = await provenByItsHead(noise(132_096));
      await expect(proving()).to.be.revertedWithCustomError(verifier, "MessageAbridged");
    });

    for (const [title, svc, hasStandIn] of [
      ["a stand-in with the same header", "echo", true],
      ["a stand-in, while the head has room for a prefix after the header,", nameEndingAt(1088 - 9), true],
      ["nothing, if even its header is too long", "x".repeat(2000), false],
    ]) {
      it(`gives ${title} for a message that no BMC takes`, async () => {
        const { proving } = await provenByItsHead(messageTo(svc, noise(140_000)));
        const [given] = await proving();
        expect(keccak256(given)).to.equal(keccak256(hasStandIn ? messageTo(svc, new Uint8Array(131_073)) : "0x"));
      });
    }
  });
});
