/** What the status page shows of a relay, in this process or elsewhere. The schemas check another relay's words. */
import { z } from "zod";
import type { Feed } from "../feed";
import type { RelaySample } from "../freshness/samples";

const text = z.string().transform((it) => it.slice(0, 2000));
const count = z.number().nonnegative();

export const laneRow = z.object({
  name: text,
  labels: z.object({ protocol: text.optional() }),
  status: z.enum(["ok", "degraded", "unhealthy"]),
  state: text,
  reason: text,
  head: count.nullable(),
  lag: count.nullable(),
  queue: z.object({ depth: count, held: count, failed: count }),
});

/** A message, or on an anchoring lane a block. */
export const messageRow = z.object({
  lane: text,
  protocol: text,
  id: text,
  txHash: text,
  block: count,
  blockHash: text,
  state: text,
  detail: text.nullable(),
  /** When the relay read it, in milliseconds. */
  foundAt: count,
});

export const hopRow = z.object({
  depth: z.int().min(0).max(64),
  from: text,
  to: text,
  kind: text,
  content: text,
  state: text,
  detail: text.nullable(),
  txHash: text.nullable(),
  gasUsed: text.nullable(),
  /** A relay of the first release gives neither. */
  receiverGasUsed: text.nullish(),
  suggestedGasLimit: text.nullish(),
  fragments: count.nullable(),
  seconds: count.nullable(),
});

export const recent = z.object({ messages: z.array(messageRow), anchors: z.array(messageRow) });

export type LaneRow = z.infer<typeof laneRow>;
export type MessageRow = z.infer<typeof messageRow>;
export type HopRow = z.infer<typeof hopRow>;
export type MessageKey = Pick<MessageRow, "lane" | "protocol" | "id">;

export interface Activity extends RelaySample, z.infer<typeof recent> {
  readonly lanes: readonly LaneRow[];
}

export interface RelaySource {
  readonly name: string;
  readonly feed: Feed<Activity>;
  /** By id, or by the hash of the source's transaction. */
  search(query: string): Promise<MessageRow[]>;
  /** Undefined if it has no such message. */
  trace(key: MessageKey): Promise<HopRow[] | undefined>;
}

export const MAX_MESSAGES = 20;
export const MAX_ANCHORS = 5;

export function sampleOf(lanes: readonly LaneRow[]): RelaySample {
  if (lanes.length === 0) return { status: "degraded", detail: "It serves no lane.", queueDepth: null };
  const troubled = lanes.find(({ status }) => status === "unhealthy") ?? lanes.find(({ status }) => status !== "ok");
  return {
    status: troubled ? "degraded" : "operational",
    detail: troubled ? `Lane ${troubled.name} is ${troubled.state}.` : "Every lane is healthy.",
    queueDepth: lanes.reduce((sum, { queue }) => sum + queue.depth, 0),
  };
}

export function newestOf(rows: readonly MessageRow[], limit: number): MessageRow[] {
  return rows.toSorted((a, b) => b.foundAt - a.foundAt).slice(0, limit);
}
