import { expect } from "chai";
import { AbiCoder, concat, encodeRlp, getAddress, id, keccak256, toBeHex, ZeroHash } from "ethers";
import { ethers } from "hardhat";
import { receiptTrie } from "../../../plugin/codecs/besu/receipts";
import { deployTether, headerAt, rawList } from "../../support/tether";

const EMITTER = getAddress(`0x${"ab".repeat(20)}`);
const [LINK, HERE] = [`btp://0x8a.eth/${EMITTER}`, "btp://0x1.eth/0xHere"];
const abi = AbiCoder.defaultAbiCoder();

const contentOf = (seq) => toBeHex(seq, 2);
const message = (seq, { next = HERE, address = EMITTER, topics = [id("Message(string,uint256,bytes)")] } = {}) => ({
  ...{ address, topics },
  data: abi.encode(["string", "uint256", "bytes"], [next, seq, contentOf(seq)]),
});

/** A block with a transaction for each list of logs. Gives the proof of each. */
function blockOf(number, transactions, sealing = {}) {
  const { root, proofs } = receiptTrie(
    transactions.map((logs) => ({
      type: "0x2",
      status: "0x1",
      cumulativeGasUsed: "0x1",
      logsBloom: toBeHex(0, 256),
      logs,
    })),
  );
  const header = headerAt(number, { fields: { receiptsRoot: root }, ...sealing });
  return Object.assign(
    proofs.map((nodes, i) => [header.encoded, i, nodes]),
    { header },
  );
}

async function deploy() {
  const { tether, admin: bmc, stranger, anchor } = await deployTether();
  const verifier = await ethers.deployContract("AnchoredVerifier", [bmc, tether, "0x8a.eth", EMITTER, 3]);
  const argumentsOf = (seq, receipts, lastSeq = 999) => [
    HERE,
    LINK,
    seq,
    abi.encode(["(bytes,uint256,bytes[])[]", "uint256"], [receipts, lastSeq]),
  ];
  const handle = async (...args) => {
    const messages = await verifier.handleRelayMessage.staticCall(...argumentsOf(...args));
    await verifier.handleRelayMessage(...argumentsOf(...args));
    return [...messages].map(Number);
  };
  return { tether, verifier, stranger, anchor, argumentsOf, handle };
}

describe("AnchoredVerifier", () => {
  it("returns the messages of several receipts and blocks in order, and anchors those on the way", async () => {
    const { tether, verifier, handle } = await deploy();
    expect(await verifier.getStatus()).to.deep.equal([3, 3, 3]);
    const [first, second] = blockOf(10, [[message(1), message(2)], [message(3)]]);
    expect(await handle(0, [first, second.with(0, "0x"), ...blockOf(20, [[message(4)]])])).to.deep.equal([1, 2, 3, 4]);
    expect([await tether.anchorCount(), [...(await verifier.getStatus())], await verifier.tether()]).to.deep.equal([
      2n,
      [20n, 3n, 20n],
      tether.target,
    ]);
  });

  it("passes over what another contract has emitted, other events, and messages for another BMC", async () => {
    const { verifier, handle } = await deploy();
    const decoys = [
      message(1, { address: `0x${"cd".repeat(20)}` }),
      message(1, { address: `0x${"cd".repeat(20)}`, topics: [] }),
      message(1, { topics: [id("Other()")] }),
      message(1, { next: `${HERE}2` }),
    ];
    expect(await handle(0, blockOf(10, [decoys]))).to.deep.equal([]);
    expect((await verifier.getStatus()).lastHeight).to.equal(3);
  });

  describe("given a receipt with odd items among its logs", () => {
    const { address, topics, data } = message(1);
    const log = encodeRlp([address, topics, data]);
    function proofOf(...items) {
      const leaf = encodeRlp(["0x2080", rawList("0x010180", rawList(...items))]);
      return [headerAt(10, { fields: { receiptsRoot: keccak256(leaf) } }).encoded, 0, [leaf]];
    }

    it("steps over each, at the sizes where its prefix changes", async () => {
      const { handle } = await deploy();
      const items = [
        "0x7f",
        // The longest log with a prefix of one byte.
        encodeRlp([`0x${"cd".repeat(20)}`, [], ZeroHash]),
        // A string that begins like a log of the BMC, and a list that does so only together with the next item.
        concat(["0xbf", toBeHex(21, 8), "0x94", EMITTER]),
        concat(["0xd494", EMITTER, new Uint8Array(0xab - 0x80)]),
      ];
      expect(await handle(0, [proofOf(...items, log)])).to.deep.equal([1]);
    });

    it("refuses it if one is cut short", async () => {
      const { verifier, handle } = await deploy();
      await expect(handle(0, [proofOf("0xc0", "0x8201")])).to.be.revertedWithCustomError(verifier, "MalformedRLPn");
    });
  });

  it("delivers one transaction's messages in parts, and none twice", async () => {
    const { handle } = await deploy();
    const block = blockOf(10, [[1, 2, 3].map((seq) => message(seq))]);
    expect([await handle(0, block, 2), await handle(2, [...block, ...block]), await handle(3, block)]).to.deep.equal([
      [1, 2],
      [3],
      [],
    ]);
  });

  it("refuses a gap", async () => {
    const { verifier, handle } = await deploy();
    const [, second] = blockOf(10, [[message(1)], [message(2)]]);
    await expect(handle(0, [second]))
      .to.be.revertedWithCustomError(verifier, "SequenceGap")
      .withArgs(1, 2);
  });

  it("refuses whatever a relay makes up: a receipt, a block, or another block for an anchored height", async () => {
    const { tether, verifier, anchor, handle } = await deploy();
    const [real, forged] = [blockOf(10, [[]]), blockOf(10, [[message(1)]], { validators: [7, 8, 9] })];
    await expect(handle(0, [forged[0].with(0, real.header.encoded)])).to.be.revertedWithCustomError(
      verifier,
      "WrongProofNode",
    );
    await expect(handle(0, [forged[0].with(0, "0x")])).to.be.revertedWithCustomError(verifier, "MalformedRLPn");
    await expect(handle(0, forged)).to.be.revertedWithCustomError(tether, "TooFewTrustedSigners");
    await anchor(real.header);
    await expect(handle(0, forged))
      .to.be.revertedWithCustomError(verifier, "NotTheAnchoredBlock")
      .withArgs(10, real.header.hash);
  });

  it("delivers from anchored blocks alone while the tether is paused, and from none once it is frozen", async () => {
    const { tether, anchor, handle } = await deploy();
    const block = blockOf(10, [[message(1)], [message(2)]]);
    await anchor(block.header);
    await tether.pause();
    expect(await handle(0, [block[0]])).to.deep.equal([1]);
    await expect(handle(2, blockOf(20, [[message(3)]]))).to.be.revertedWithCustomError(tether, "EnforcedPause");
    await tether.freeze();
    await expect(handle(1, [block[1]])).to.be.revertedWithCustomError(tether, "TetherFrozen");
  });

  it("answers its BMC alone, about its link alone", async () => {
    const { verifier, stranger, argumentsOf } = await deploy();
    await expect(verifier.connect(stranger).handleRelayMessage(...argumentsOf(0, []))).to.be.revertedWithCustomError(
      verifier,
      "CallerNotBMC",
    );
    await expect(verifier.handleRelayMessage(...argumentsOf(0, []).with(1, `${LINK}0`))).to.be.revertedWithCustomError(
      verifier,
      "WrongLink",
    );
  });
});
