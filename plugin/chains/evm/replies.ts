/** The shapes of a node's answers. A reply that does not fit is an error, never a silent zero. */
import { z } from "zod";
import type { Header } from "../chain";

export interface EvmHeader extends Header {
  readonly gasLimit: number;
  readonly timestamp?: bigint;
  readonly baseFeePerGas?: bigint | null;
  readonly mixHash?: string | null;
}

export interface Log {
  readonly address: string;
  readonly topics: readonly string[];
  readonly data: string;
  readonly blockNumber: number;
  readonly blockHash: string;
  readonly transactionHash: string;
  readonly transactionIndex: number;
  readonly logIndex: number;
}

export interface Receipt {
  readonly transactionHash: string;
  readonly blockNumber: number;
  readonly blockHash: string;
  /** 1 for success, 0 for a revert. */
  readonly status: number;
  readonly gasUsed: bigint;
  readonly contractAddress?: string | null;
  readonly logs: readonly Log[];
}

/** "ctical byzantine fault tolerance", which marks the blocks of QBFT and IBFT. */
export const BFT_MIX_HASH = "0x63746963616c2062797a616e74696e65206661756c7420746f6c6572616e6365";

export const hex = z.string().regex(/^0x[0-9a-f]*$/i);
export const quantity = z
  .string()
  .regex(/^0x[0-9a-f]+$/i)
  .transform((text) => BigInt(text));
export const count = quantity.transform(Number);
export const hash = hex.length(66).toLowerCase();

export const header: z.ZodType<EvmHeader> = z.object({
  number: count,
  hash,
  parentHash: hash,
  gasLimit: count,
  timestamp: quantity.optional(),
  baseFeePerGas: quantity.nullish(),
  mixHash: hex.toLowerCase().nullish(),
});

export const logs: z.ZodType<Log[]> = z.array(
  z.object({
    address: hex.toLowerCase(),
    topics: z.array(hash),
    data: hex,
    blockNumber: count,
    blockHash: hash,
    transactionHash: hash,
    transactionIndex: count,
    logIndex: count,
  }),
);

export const receipt: z.ZodType<Receipt> = z.object({
  transactionHash: hash,
  blockNumber: count,
  blockHash: hash,
  status: count,
  gasUsed: quantity,
  contractAddress: hex.nullish(),
  logs,
});

export const fullBlock = z.object({
  transactions: z.array(z.object({ hash, from: hex.toLowerCase(), nonce: count.nullish() })),
});

export function toQuantity(value: number | bigint): string {
  return `0x${value.toString(16)}`;
}
