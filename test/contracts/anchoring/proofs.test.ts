import { createMerkleProof, createMPT } from "@ethereumjs/mpt";
import { expect } from "chai";
import { concat, encodeRlp, getBytes, hexlify, id, keccak256, toBeArray, toBeHex, ZeroHash } from "ethers";
import fc from "fast-check";
import { ethers } from "hardhat";
import { receiptTrie } from "../../../plugin/codecs/besu/receipts";
import { noise, seeded } from "../../support/arbitraries";
import { anchoredWith, headerAt, range } from "../../support/tether";

const EMPTY_ROOT = keccak256("0x80");
const ADDRESS = `0x${"11".repeat(20)}`;

/** Built by somebody else's code. */
async function trieOf(entries) {
  const trie = await createMPT();
  for (const [key, value] of entries) await trie.put(getBytes(key), getBytes(value));
  return {
    root: hexlify(trie.root()),
    prove: async (key) => (await createMerkleProof(trie, getBytes(key))).map(hexlify),
  };
}

describe("Trie proofs", () => {
  let harness;
  before(async () => (harness = await ethers.deployContract("TrieHarness")));

  it("agree with @ethereumjs/mpt on what is present and absent, also through extensions and inline nodes [heavy]", async () => {
    // Few distinct nibbles and short values make for shared paths and small nodes.
    const key = fc
      .array(fc.constantFrom(0x00, 0x01, 0x10, 0xf1), { minLength: 3, maxLength: 3 })
      .map((bytes) => hexlify(Uint8Array.from(bytes)));
    const value = fc
      .oneof(fc.uint8Array({ minLength: 1, maxLength: 3 }), fc.uint8Array({ minLength: 25, maxLength: 70 }))
      .map(hexlify);
    await fc.assert(
      fc.asyncProperty(
        fc.dictionary(key, value, { minKeys: 1, maxKeys: 6 }),
        fc.array(key, { minLength: 3, maxLength: 3 }),
        async (entries, others) => {
          const { root, prove } = await trieOf(Object.entries(entries));
          for (const asked of [...Object.keys(entries), ...others]) {
            const nodes = await prove(asked);
            const hashedOnly = nodes.filter((node, i) => i === 0 || node.length >= 66);
            for (const proof of [nodes, hashedOnly])
              expect(await harness.get(root, asked, proof)).to.equal(entries[asked] ?? "0x");
          }
        },
      ),
      seeded(25),
    );
  });

  it("find nothing under a key that is shorter or longer than the trie's", async () => {
    const { root, prove } = await trieOf(["0x1200", "0x1210", "0x3400"].map((key) => [key, noise(40)]));
    for (const key of ["0x12", "0x34", "0x120000"])
      expect(await harness.get(root, key, await prove(key))).to.equal("0x");
  });

  it("find nothing in an empty trie, with or without its one node", async () => {
    for (const proof of [[], ["0x80"]]) expect(await harness.get(EMPTY_ROOT, ZeroHash, proof)).to.equal("0x");
    await expect(harness.get(ZeroHash, ZeroHash, [])).to.be.revertedWithCustomError(harness, "ProofTooShort");
  });

  it("refuse a node whose path is empty or of an unknown kind, or whose link is no hash", async () => {
    for (const items of [
      ["0x", "0x01"],
      ["0x40ff", "0x01"],
      ["0x1f", hexlify(noise(31))],
    ]) {
      const node = encodeRlp(items);
      await expect(harness.get(keccak256(node), "0xff", [node]))
        .to.be.revertedWithCustomError(harness, "MalformedProofNode")
        .withArgs(0);
    }
  });

  it("refuse nodes that are left over, the proof of another key, and a node that cannot be read", async () => {
    const [a, b] = [id("a"), id("b")];
    const { root, prove } = await trieOf([
      [a, "0x01"],
      [b, "0x02"],
    ]);
    await expect(harness.get(root, a, [...(await prove(a)), "0x80"])).to.be.revertedWithCustomError(
      harness,
      "ProofTooLong",
    );
    await expect(harness.get(root, a, await prove(b))).to.be.revertedWithCustomError(harness, "WrongProofNode");
    for (const node of ["0x820102", "0xc3018301", encodeRlp(["0x01", "0x02", "0x03"])]) {
      await expect(harness.get(keccak256(node), `0x${"ff".repeat(32)}`, [node])).to.be.revertedWithCustomError(
        harness,
        "MalformedRLPn",
      );
    }
  });
});

describe("A tether's proofs", () => {
  it("give an account and its slots, and zero for what is absent", async () => {
    const slots = { 0: 1n, 1: 0x80n, 2: 2n ** 256n - 1n };
    const pathOf = (slot) => keccak256(toBeHex(slot, 32));
    const storage = await trieOf(
      Object.entries(slots).map(([slot, value]) => [pathOf(slot), encodeRlp(toBeArray(value))]),
    );
    const state = await trieOf([
      [keccak256(ADDRESS), encodeRlp(["0x", toBeArray(2n ** 255n), storage.root, id("code")])],
    ]);
    const { tether } = await anchoredWith({ stateRoot: state.root });

    const proof = await state.prove(keccak256(ADDRESS));
    expect(await tether.proveAccount(1, ADDRESS, proof)).to.deep.equal([
      true,
      0n,
      2n ** 255n,
      storage.root,
      id("code"),
    ]);
    for (const slot of [0, 1, 2, 3]) {
      expect(
        await tether.proveStorage(1, ADDRESS, toBeHex(slot, 32), proof, await storage.prove(pathOf(slot))),
      ).to.equal(toBeHex(slots[slot] ?? 0, 32));
    }
    const nobody = `0x${"22".repeat(20)}`;
    expect([
      (await tether.proveAccount(1, nobody, proof)).exists,
      await tether.proveStorage(1, nobody, ZeroHash, proof, []),
    ]).to.deep.equal([false, ZeroHash]);
    await expect(tether.proveAccount(2, ADDRESS, proof))
      .to.be.revertedWithCustomError(tether, "NotAnchored")
      .withArgs(2);
  });

  it("refuse an account, a slot or a receipt that is sealed but malformed", async () => {
    const [slot, other] = [keccak256(ZeroHash), `0x${"22".repeat(20)}`];
    const storage = await trieOf([[slot, "0x0100"]]);
    const account = encodeRlp(["0x", "0x", storage.root, id("code")]);
    const state = await trieOf([
      [keccak256(ADDRESS), account],
      [keccak256(other), concat([account, "0x00"])],
    ]);
    const receiptWith = (address) => encodeRlp(["0x01", "0x01", "0x", [[address, [], "0x"]]]);
    // 0x80 is no type of transaction.
    const receipts = await trieOf([
      ["0x01", receiptWith("0x1111")],
      ["0x02", concat(["0x80", receiptWith(ADDRESS)])],
    ]);
    const { tether, header } = await anchoredWith({ stateRoot: state.root, receiptsRoot: receipts.root });

    for (const call of [
      async () => tether.proveAccount(1, other, await state.prove(keccak256(other))),
      async () =>
        tether.proveStorage(1, ADDRESS, ZeroHash, await state.prove(keccak256(ADDRESS)), await storage.prove(slot)),
      async () => tether.proveLog(header.encoded, 1, 0, await receipts.prove("0x01")),
      async () => tether.proveLog(header.encoded, 2, 0, await receipts.prove("0x02")),
    ])
      await expect(call()).to.be.revertedWithCustomError(tether, "MalformedRLPn");
  });

  describe("of logs", () => {
    const logsOf = (i) =>
      range(0, i % 3).map((j) => ({
        address: ADDRESS,
        topics: range(0, 2 * j).map((k) => id(`${i} ${k}`)),
        data: hexlify(noise(40 * j, `${i}`)),
      }));
    const receipts = range(0, 131).map((i) => ({
      type: toBeHex(i % 5),
      status: "0x1",
      cumulativeGasUsed: toBeHex(21_000 * (i + 1)),
      logsBloom: toBeHex(0, 256),
      logs: logsOf(i),
    }));
    const { root, proofs } = receiptTrie(receipts);

    it("come from the same trie as @ethereumjs/mpt builds", async () => {
      const encode = ({ type, cumulativeGasUsed, logsBloom, logs }) =>
        concat([
          toBeArray(type),
          encodeRlp([
            "0x01",
            cumulativeGasUsed,
            logsBloom,
            logs.map(({ address, topics, data }) => [address, topics, data]),
          ]),
        ]);
      expect(root).to.equal(
        (await trieOf(receipts.map((receipt, i) => [encodeRlp(toBeArray(i)), encode(receipt)]))).root,
      );
    });

    it("give any log of a legacy or typed receipt, at any index", async () => {
      const { tether, header } = await anchoredWith({ receiptsRoot: root });
      for (const i of [1, 2, 5, 127, 128, 130]) {
        for (const [j, { address, topics, data }] of logsOf(i).entries()) {
          expect(await tether.proveLog(header.encoded, i, j, proofs[i])).to.deep.equal([1n, [address, topics, data]]);
        }
      }
    });

    it("refuse a log or a receipt that is not there, and a header that is not the anchored one", async () => {
      const { tether, header } = await anchoredWith({ receiptsRoot: root });
      await expect(tether.proveLog(header.encoded, 0, 0, proofs[0]))
        .to.be.revertedWithCustomError(tether, "NoSuchLog")
        .withArgs(0, 0);
      await expect(tether.proveLog(header.encoded, 131, 0, proofs[130].slice(0, -1)))
        .to.be.revertedWithCustomError(tether, "NoSuchReceipt")
        .withArgs(131);
      const other = headerAt(1, { fields: { receiptsRoot: root }, timestamp: 5 });
      await expect(tether.proveLog(other.encoded, 1, 0, proofs[1])).to.be.revertedWithCustomError(
        tether,
        "HeaderMismatch",
      );
    });
  });
});
