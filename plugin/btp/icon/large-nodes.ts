import { keccak256, ZeroHash } from "ethers";
import type { ISha3 } from "../../../typechain-types/contracts/libraries/sha3/ISha3";
import { fromHex } from "../../codecs/bytes";
import { sha3 } from "../../codecs/icon/crypto";
import type { BatchLimits, Call } from "../../relay/lane";
import { BLOCK_BYTES, BLOCK_GAS, blocksOf, TRANSACTION_GAS } from "./proof-gas";

/** What the hasher keeps of a node that it has finished. */
const HEAD_BYTES = 8 * BLOCK_BYTES;
/** The hasher looks up no less. */
const MIN_ABSORBED_BLOCKS = 16;
/** Call data around the blocks. */
const OVERHEAD = 4 + 4 * 32;

/** Has trie nodes that would take up too much of a transaction hashed in transactions of their own. */
export class LargeNodes {
  constructor(private readonly hasher: ISha3) {}

  isLarge(node: Uint8Array, { maxGas }: BatchLimits): boolean {
    return blocksOf(node) > MIN_ABSORBED_BLOCKS && BLOCK_GAS * blocksOf(node) > maxGas / 8;
  }

  /** The part of an abridged node that goes into the proof. */
  headOf(node: Uint8Array): Uint8Array {
    return node.subarray(0, HEAD_BYTES);
  }

  /**
   * The calls that are still to be made before `node` costs little to hash, or, if it is to be abridged, before its
   * head stands for it. They go on from wherever an earlier relay with the same limits has got to.
   */
  async prepare(node: Uint8Array, isAbridged: boolean, { block, maxBytes, maxGas }: BatchLimits): Promise<Call[]> {
    const { hasher } = this;
    const at = { blockTag: block };
    const to = hasher.target as string;
    const total = Math.floor(node.length / BLOCK_BYTES);
    const commitments = [ZeroHash];
    for (let i = 0; i < total; i++) {
      commitments.push(
        keccak256(
          Buffer.concat([fromHex(commitments[i] ?? ""), node.subarray(i * BLOCK_BYTES, (i + 1) * BLOCK_BYTES)]),
        ),
      );
    }

    const calls: Call[] = [];
    if (isAbridged) {
      if (await hasher.startsWith(sha3(node), this.headOf(node), at)) return [];
      const data = hasher.interface.encodeFunctionData("finish", [
        commitments[total] ?? "",
        node.subarray(total * BLOCK_BYTES),
      ]);
      calls.push({ to, data, gasBound: TRANSACTION_GAS });
    }
    const step = Math.max(
      1,
      Math.floor(Math.min((maxBytes - OVERHEAD) / BLOCK_BYTES, (maxGas - TRANSACTION_GAS) / BLOCK_GAS)),
    );
    for (let end = total; end > 0 && !(await hasher.isAbsorbed(commitments[end] ?? "", at));) {
      const start = step * Math.floor((end - 1) / step);
      const data = hasher.interface.encodeFunctionData("absorb", [
        commitments[start] ?? "",
        node.subarray(start * BLOCK_BYTES, end * BLOCK_BYTES),
      ]);
      calls.unshift({ to, data, gasBound: TRANSACTION_GAS + BLOCK_GAS * (end - start) });
      end = start;
    }
    return calls;
  }
}
