import { expect } from "chai";
import { toBeHex, ZeroHash } from "ethers";
import { anchoredWith } from "../support/tether";
import { readVectorFolder } from "../support/vectors";

const flippedAt = (hex, place) => hex.slice(0, place) + (hex[place] === "0" ? "1" : "0") + hex.slice(place + 1);

describe("Real state proofs", () => {
  const vectors = [...readVectorFolder("eth"), ...readVectorFolder("besu").filter(({ vector }) => vector.proof)];
  for (const { name, vector } of vectors) {
    const { proof, expectedProof } = vector;
    const { address, accountProof } = proof;
    const slots = expectedProof.storage.map(({ key }) => ({
      ...proof.storageProof.find((it) => BigInt(it.key) === BigInt(key)),
      key,
    }));
    // Mainnet has no seals, so its state root is anchored in a header of test validators.
    const anchored = () => anchoredWith({ stateRoot: vector.stateRoot ?? vector.block.stateRoot });

    it(`give the expected values on chain: ${name}`, async () => {
      const { tether } = await anchored();
      const { exists } = expectedProof.account;
      const expected = exists
        ? [true, BigInt(proof.nonce), BigInt(proof.balance), proof.storageHash, proof.codeHash]
        : [false, 0n, 0n, ZeroHash, ZeroHash];
      expect([...(await tether.proveAccount(1, address, accountProof))]).to.deep.equal(expected);
      for (const slot of slots)
        expect(await tether.proveStorage(1, address, slot.key, accountProof, slot.proof)).to.equal(
          toBeHex(slot.value, 32),
        );
      if (!exists) expect(await tether.proveStorage(1, address, ZeroHash, accountProof, [])).to.equal(ZeroHash);
    });

    it(`are refused with a node changed, or cut short to feign an absence: ${name}`, async () => {
      const { tether } = await anchored();
      const provers = [
        [accountProof, (nodes) => tether.proveAccount(1, address, nodes)],
        ...slots.map((slot) => [slot.proof, (nodes) => tether.proveStorage(1, address, slot.key, accountProof, nodes)]),
      ];
      for (const [nodes, prove] of provers) {
        for (const [i, node] of nodes.entries()) {
          await expect(prove(nodes.with(i, flippedAt(node, node.length - 3)))).to.be.revertedWithCustomError(
            tether,
            "WrongProofNode",
          );
          await expect(prove(nodes.slice(0, i))).to.be.revertedWithCustomError(tether, "ProofTooShort");
        }
      }
    });
  }
});
