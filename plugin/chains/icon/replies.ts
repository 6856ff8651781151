/** The shapes of goloop's answers. */
import { z } from "zod";
import { fromBase64 } from "../../codecs/bytes";
import { attempt } from "../../codecs/codec-error";
import { count, hash, quantity } from "../evm/replies";

/** An event as JSON shows it, on the node's word. */
export interface JsonLog {
  readonly scoreAddress: string;
  readonly indexed: readonly (string | null)[];
  readonly data?: readonly (string | null)[] | null;
}

export interface TransactionResult {
  readonly txHash: string;
  /** Of the block with the transaction. Its receipt is under the next header. */
  readonly blockHeight: number;
  readonly blockHash: string;
  /** 1 for success. */
  readonly status: number;
  readonly stepUsed: bigint;
  readonly eventLogs: readonly JsonLog[];
  readonly failure?: { readonly code?: number; readonly message: string };
}

/** The events of one receipt that matched a filter. */
export interface Match {
  readonly index: number;
  readonly events: readonly number[];
  readonly logs?: readonly JsonLog[];
}

export interface BlockNotice {
  readonly height: number;
  readonly hash: string;
  /** For each filter, in their order. */
  readonly matches: readonly (readonly Match[])[];
}

export type EventNotice = (Match & { readonly height: number; readonly hash: string }) | { readonly progress: number };

export const base64 = z
  .string()
  .transform((text) => attempt(() => fromBase64(text)))
  .pipe(z.instanceof(Uint8Array));

const values = z.array(z.string().nullable());
const log = z.object({ scoreAddress: z.string(), indexed: values, data: values.nullish() });

export const transactionResult: z.ZodType<TransactionResult> = z.object({
  txHash: hash,
  blockHeight: count,
  blockHash: hash,
  status: count,
  stepUsed: quantity,
  eventLogs: z.array(log).default([]),
  failure: z.object({ code: count.optional(), message: z.string() }).optional(),
});

export const blockNotice: z.ZodType<BlockNotice> = z
  .object({
    height: count,
    hash,
    indexes: z.array(z.array(count)).default([]),
    events: z.array(z.array(z.array(count))).default([]),
    logs: z.array(z.array(z.array(log))).optional(),
  })
  .transform(({ indexes, events, logs, ...block }) => ({
    ...block,
    matches: indexes.map((ofFilter, f) =>
      ofFilter.map((index, i) => ({ index, events: events[f]?.[i] ?? [], logs: logs?.[f]?.[i] })),
    ),
  }));

export const eventNotice: z.ZodType<EventNotice> = z.union([
  z.object({ progress: count }),
  z.object({ height: count, hash, index: count, events: z.array(count), logs: z.array(log).optional() }),
]);
