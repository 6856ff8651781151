/** Has a chain's own EVM confirm many block hashes in one call, where their headers would take a request each. */
import type { BlockRef } from "../../chain";
import { isRpcError } from "../../rpc/rpc-error";
import * as replies from "../replies";
import type { Nodes } from "./nodes";
import { readState } from "./state";

/** EIP-2935's contract, which has the hashes of the last 8,191 blocks. BLOCKHASH has those of the last 256. */
const HISTORY = "0000f90827f1c53a10cb7a02335b175320002935";
const BLOCKHASH_REACH = 256;

/**
 * Creation code, which is followed by a number and a hash for each block. It returns a byte for each: 1 if BLOCKHASH or
 * the history contract gives that hash. The stack is shown after each line.
 */
const PROBE = [
  "6052 6040", //                             next, out: where the next block's words are, and where its byte goes
  "5b 6040 82 6000 39", //                    loop: copy the number to memory at 0, and the hash to 32
  "6000 51 40", //                            next, out, BLOCKHASH(number)
  `6020 6000 6020 6000 73${HISTORY} 5a fa 50`, // the history's answer replaces the number, if there is one
  "6020 51 90 81 14", //                      next, out, hash, whether BLOCKHASH agrees
  "90 6000 51 14 17", //                      next, out, whether either does
  "81 53", //                                 next, out
  "6001 01 90 6040 01 90", //                 next + 64, out + 1
  "38 82 10 6004 57", //                      loop while there is code left
  "6040 90 03 6040 f3", //                    return the bytes
]
  .join("")
  .replaceAll(" ", "");

/** These fit the limit on creation code, and take under 3 million gas. */
const BLOCKS_IN_A_CALL = 512;

/** Up to this many are better checked by their headers, which also list their transactions. */
const FEW = 16;

/** Those of `blocks`, oldest first, that are confirmed. The others may be the chain's too. */
export async function confirmedAmong(nodes: Nodes, blocks: readonly BlockRef[]): Promise<Set<BlockRef>> {
  const confirmed = new Set<BlockRef>();
  if (blocks.length <= FEW) return confirmed;
  let [left, at] = [blocks, (await nodes.head()).number];
  // From the head first, since every node has that state. Only an archive node gets further.
  for (let isHead = true; left.length > FEW; isHead = false) {
    const before = confirmed.size;
    for (let end = left.length; end > 0; end -= BLOCKS_IN_A_CALL) {
      const agreed = await probe(nodes, left.slice(Math.max(0, end - BLOCKS_IN_A_CALL), end), at);
      if (agreed.length === 0) break;
      for (const block of agreed) confirmed.add(block);
    }
    if (confirmed.size === before && !isHead) break;
    const reach = at - BLOCKHASH_REACH;
    left = left.filter((block) => !confirmed.has(block) && block.number < reach);
    at = (left.at(-1)?.number ?? 0) + 1;
  }
  return confirmed;
}

async function probe(nodes: Nodes, blocks: readonly BlockRef[], at: number): Promise<BlockRef[]> {
  const words = blocks.map(({ number, hash }) => number.toString(16).padStart(64, "0") + hash.slice(2));
  const subject = { data: `0x${PROBE}${words.join("")}` };
  try {
    const flags = Buffer.from(
      (await readState(nodes, { method: "eth_call", subject, shape: replies.hex }, at)).slice(2),
      "hex",
    );
    return flags.length === blocks.length ? blocks.filter((_, i) => flags[i] === 1) : [];
  } catch (error) {
    if (isRpcError(error)) return [];
    throw error;
  }
}
