import { ZeroHash } from "ethers";
import { z } from "zod";
import type { EvmChain } from "../../chains/evm/evm-chain";
import { count, hash, hex } from "../../chains/evm/replies";

const account = hex.toLowerCase().nullish();
const block = z.object({
  number: count,
  hash,
  parentHash: hash,
  // Up to the year 9999.
  timestamp: count.pipe(z.number().max(253_402_300_799)),
  gasUsed: count,
  gasLimit: count,
  transactions: z.array(
    z.union([
      hash.transform((it) => ({ hash: it, from: undefined, to: undefined })),
      z.object({ hash, from: account, to: account }),
    ]),
  ),
});

export type Block = z.infer<typeof block>;

/** The empty blocks of `hardhat_mine` name no parent. */
export function mayFollow({ parentHash }: Pick<Block, "parentHash">, parent: Pick<Block, "hash">): boolean {
  return parentHash === parent.hash || parentHash === ZeroHash;
}

export function blockAt(chain: EvmChain, at: number | "latest", withAccounts = false): Promise<Block> {
  return chain.block(at, block, withAccounts);
}
