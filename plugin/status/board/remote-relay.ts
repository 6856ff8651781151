import { z } from "zod";
import type { Clock } from "../../clock";
import { isJsonObject } from "../../codecs/json";
import { CrosschainError } from "../../errors";
import { Feed } from "../feed";
import type { RelaySample } from "../freshness/samples";
import type { JsonReply, Upstream } from "../upstream";
import {
  type Activity,
  hopRow,
  type HopRow,
  laneRow,
  type MessageKey,
  messageRow,
  type MessageRow,
  recent,
  type RelaySource,
  sampleOf,
} from "./activity";

const MAX_LANES = 256;
const ourHealth = z.object({ lanes: z.array(laneRow).max(MAX_LANES) });
const otherQueue = z.object({ queue: z.object({ size: z.int().nonnegative() }) });
const TROUBLE = { status: "degraded", detail: "It reports a problem." } as const;
const GOOD_WORDS = /^(ok|operational|healthy|up|pass|running)$/i;

/** A relay behind a health URL. Of one that is not ours, only that is known. */
export class RemoteRelay implements RelaySource {
  readonly feed: Feed<Activity>;

  constructor(
    readonly name: string,
    private readonly server: Upstream,
    clock: Clock,
  ) {
    this.feed = new Feed(() => this.activity(), clock);
  }

  async search(q: string): Promise<MessageRow[]> {
    if (this.knownLanes().length === 0) return [];
    return this.expected(
      await this.server.get("api/messages", { query: { q } }),
      z.object({ messages: z.array(messageRow) }),
    ).messages;
  }

  async trace(key: MessageKey): Promise<HopRow[] | undefined> {
    if (!this.feed.reading.value?.lanes.some(({ name }) => name === key.lane)) return undefined;
    this.knownLanes();
    const reply = await this.server.get("api/trace", { query: { ...key } });
    return reply.status === 404 ? undefined : this.expected(reply, z.object({ hops: z.array(hopRow) })).hops;
  }

  /** Fails at once for a relay that is away, so that no lookup waits for it. */
  private knownLanes(): Activity["lanes"] {
    const { value, problem } = this.feed.reading;
    if (value && problem === undefined) return value.lanes;
    throw new CrosschainError(problem ?? `${this.server.label} has not answered yet.`);
  }

  private async activity(): Promise<Activity> {
    const { status, body } = await this.server.get();
    const lanes = ourHealth.safeParse(body).data?.lanes;
    if (!lanes) return { ...this.sampleOfOther({ status, body }), lanes: [], messages: [], anchors: [] };
    // A proxy may pass nothing but health.
    const listed = await this.server.get("api/recent").then(
      (reply) => recent.safeParse(reply.body).data,
      () => undefined,
    );
    const sample = sampleOf(lanes);
    const overruled = status !== 200 && sample.status === "operational" && TROUBLE;
    return { ...sample, ...overruled, lanes, messages: [], anchors: [], ...listed };
  }

  private sampleOfOther({ status, body }: JsonReply): RelaySample {
    if (!isJsonObject(body) || !("ok" in body || "status" in body) || (status !== 200 && status !== 503))
      throw new CrosschainError(
        `${this.server.label} answers ${status === 200 ? "with no report of its health" : `with status ${status}`}.`,
      );
    const isWell =
      status === 200 && body.ok !== false && (typeof body.status !== "string" || GOOD_WORDS.test(body.status));
    const queueDepth = otherQueue.safeParse(body).data?.queue.size ?? null;
    return isWell
      ? { status: "operational", detail: "It reports no problems.", queueDepth }
      : { ...TROUBLE, queueDepth };
  }

  private expected<T>({ status, body }: JsonReply, shape: z.ZodType<T>): T {
    const value = shape.safeParse(body).data;
    if (value) return value;
    throw new CrosschainError(`${this.server.label} answers with status ${status}.`);
  }
}
