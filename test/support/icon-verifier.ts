/** An IconVerifier with the test's own account as its BMC, and a chain of test blocks for it. */
import { loadFixture } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { ethers } from "hardhat";
import { icon } from "../../plugin/codecs";
import { publicKeyOf } from "../../plugin/codecs/icon/crypto";
import { bytesOfInteger } from "../../plugin/codecs/icon/fields";
import { Ledger, validatorKey } from "../../plugin/testing/icon/ledger";

export const EMITTER = `cx${"ab".repeat(20)}`;
export const LINK = `btp://0x3.icon/${EMITTER}`;
export const SELF = "btp://0x7a69.eth/0x5FbDB2315678afecb367f032d93F642f64180aa3";

const utf8 = (text) => new TextEncoder().encode(text);

export function messageEvent(seq, fields = {}) {
  const { address = EMITTER, signature = "Message(str,int,bytes)", next = SELF, message = utf8(`m${seq}`) } = fields;
  return { address, indexed: [utf8(signature), utf8(next), bytesOfInteger(BigInt(seq))], data: [message] };
}

/** Adds a block with a transaction for each list of events, and gives the next block, which has their receipts. */
export function blockWith(ledger, ...transactions) {
  ledger.add(
    transactions.map((events, i) => ({ txHash: ethers.id(`${i}`), to: EMITTER, status: 0, stepUsed: 1n, events })),
  );
  return ledger.add([]);
}

export function updateOf({ bytes, votes }, validators = null) {
  return { header: bytes, votes, validators };
}

/** Proofs of all the events of a block, or of those that `pick(receipt, event)` wants. */
export function proofsOf({ receipts }, pick = () => true) {
  return [...receipts]
    .map(([index, { proof, eventProofs }]) => ({
      index,
      nodes: proof,
      eventProofs: eventProofs
        .map((nodes, event) => ({ index: event, nodes }))
        .filter((event) => pick(index, event.index)),
    }))
    .filter(({ eventProofs }) => eventProofs.length > 0);
}

export function encodeProof({ updates = [], header, proofs = [] }) {
  return icon.proofMessage.encode({
    blockUpdates: updates,
    blockProof: header ? { header, witness: null } : null,
    receiptProofs: proofs,
  });
}

async function deployHasher() {
  return ethers.deployContract("Sha3");
}

export function hasher() {
  return loadFixture(deployHasher);
}

/** Trusts the genesis block of a new ledger. The keys of test validators 0 to 7 are bound. */
export async function iconVerifier(validators = [0, 1, 2, 3]) {
  const sha3 = await hasher();
  const [bmc] = await ethers.getSigners();
  const ledger = new Ledger(validators);
  const { hash, nextValidatorsHash } = ledger.blocks[0].header;
  const args = [bmc, sha3, "0x3.icon", `0x${EMITTER.slice(2)}`, 0, hash, ledger.data.get(nextValidatorsHash)];
  const verifier = await ethers.deployContract("IconVerifier", args);
  await verifier.bindKeys([0, 1, 2, 3, 4, 5, 6, 7].map((i) => publicKeyOf(validatorKey(i))));

  const argsOf = (rxSeq, parts) => [SELF, LINK, rxSeq, parts instanceof Uint8Array ? parts : encodeProof(parts)];
  return {
    sha3,
    ledger,
    verifier,
    args,
    submit: (parts, rxSeq = 0) => verifier.handleRelayMessage(...argsOf(rxSeq, parts)),
    /** The messages that it would return. */
    peek: async (parts, rxSeq = 0) => [...(await verifier.handleRelayMessage.staticCall(...argsOf(rxSeq, parts)))],
    listNamedBy: ({ header }) => ledger.data.get(header.nextValidatorsHash),
  };
}

/** Absorbs the whole blocks of `data` in as many calls as `sizes` has, each so many blocks. Gives the commitment. */
export async function absorb(sha3, data, ...sizes) {
  let [commitment, offset] = [ethers.ZeroHash, 0];
  for (const size of sizes) {
    const blocks = data.subarray(offset, (offset += 136 * size));
    await sha3.absorb(commitment, blocks);
    for (let at = 0; at < blocks.length; at += 136)
      commitment = ethers.keccak256(ethers.concat([commitment, blocks.subarray(at, at + 136)]));
  }
  return commitment;
}
