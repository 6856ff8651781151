/** The shapes of a node's answers. A reply that does not fit is an error, never a silent zero. */
import { ZeroHash } from "ethers";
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
  .union([z.string().regex(/^0x[0-9a-f]+$/i), z.int().nonnegative()])
  .transform((value) => BigInt(value));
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

/** A block with its transactions' hashes. */
export const block = z.object({ number: count, hash, transactions: z.array(hash) });

/** Some gateways write a zero here as `0x`, or leave it out. */
const index = z.union([count, z.literal(["0x", null, undefined]).transform(() => 0)]);

const content = z.object({
  address: hex.toLowerCase(),
  topics: z
    .array(hash)
    .nullish()
    .transform((topics) => topics ?? []),
  data: hex.toLowerCase(),
  logIndex: index,
});

const log = content.extend({ blockNumber: count, blockHash: hash, transactionHash: hash, transactionIndex: index });

export const logs: z.ZodType<Log[]> = z.array(log);

/** What is not in a block yet has no block's hash, or one of zeros. */
const unmined = z.object({ blockHash: z.literal([ZeroHash, "0x", "", null, undefined]) }).transform(() => null);

export type ListedLog = Log & { readonly removed?: boolean | null };

/** The answer to `eth_getLogs`, less pending logs. Null may mean that there are none, or that the node cannot tell. */
export const listedLogs: z.ZodType<ListedLog[] | null> = z
  .array(z.union([unmined, log.extend({ removed: z.boolean().nullish() })]))
  .transform((listed) => listed.filter((it) => it !== null))
  .nullable();

export const receipt: z.ZodType<Receipt> = z
  .object({
    transactionHash: hash,
    transactionIndex: index,
    blockNumber: count,
    blockHash: hash,
    status: z.union([count, z.boolean().transform(Number)]),
    gasUsed: quantity,
    contractAddress: hex.nullish(),
    logs: z.array(content).nullable(),
  })
  .transform(({ transactionIndex, logs: contents, ...rest }) => {
    const { transactionHash, blockNumber, blockHash, status } = rest;
    // Some nodes keep the logs of a transaction that has reverted.
    const emitted = status === 1 ? (contents ?? []).toSorted((a, b) => a.logIndex - b.logIndex) : [];
    return {
      ...rest,
      logs: emitted.map((it) => ({ ...it, transactionHash, transactionIndex, blockNumber, blockHash })),
    };
  });

/** Null for a transaction that is not mined, however the node puts that. */
export const receiptIfMined: z.ZodType<Receipt | null> = z.union([z.null(), unmined, receipt]);

export const fullBlock = z.object({
  number: count,
  transactions: z.array(z.object({ hash, from: hex.toLowerCase(), nonce: count.nullish() })),
});

export function toQuantity(value: number | bigint): string {
  return `0x${value.toString(16)}`;
}

/** For an answer that can be done without: undefined in whichever way a node says "nothing". */
export function orNothing<T>(shape: z.ZodType<T>): z.ZodType<T | undefined> {
  return z.union([z.literal([null, "", "0x"]).transform(() => undefined), shape]);
}
