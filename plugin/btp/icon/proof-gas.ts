/** Upper bounds on the gas of SHA3-256 and of the ICON verifier. */

export const BLOCK_BYTES = 136;

/** One block hashed alone, with its commitment and its call data. */
export const BLOCK_GAS = 46_000;
/** One block's share when four are hashed at once. */
const SHARED_BLOCK_GAS = 24_000;

export const TRANSACTION_GAS = 400_000;

export function blocksOf(data: Uint8Array): number {
  return Math.floor(data.length / BLOCK_BYTES) + 1;
}

/** @param validators How many are trusted, or will be, whichever is more. */
export function headerBound(header: Uint8Array, votes: number, validators: number, isChange: boolean): number {
  const change = isChange ? 150_000 * validators : 0;
  return (
    TRANSACTION_GAS + BLOCK_GAS * blocksOf(header) + 5000 * validators + votes * (50_000 + 200 * validators) + change
  );
}

/** For walking a node, and for hashing it unless that is done already. */
export function nodeBound(node: Uint8Array, isHashed: boolean): number {
  return 15_000 + 5 * node.length + (isHashed ? 0 : BLOCK_GAS * blocksOf(node));
}

/** What a node is likely to take, call data included. The estimate has the last word. */
export function likelyNodeGas(node: Uint8Array, isHashed: boolean): number {
  return 10_000 + 20 * node.length + (isHashed ? 0 : SHARED_BLOCK_GAS * blocksOf(node));
}
