/** What the status page asks for. */
import type { Clock } from "../../clock";
import { CrosschainError } from "../../errors";
import type { Protocol } from "../../tracing/protocol";
import type { Sampler } from "../freshness/sampler";
import { type HopRow, MAX_ANCHORS, MAX_MESSAGES, type MessageKey, type MessageRow, newestOf } from "./activity";
import type { Overview } from "./overview";
import type { QueueHistory } from "./queue-history";

export class Busy extends CrosschainError {}

/** Lookups reach a store or a node. However many requests there are, no more than these begin in a second. */
const LOOKUPS_A_SECOND = 4;
const LOOKUP_LIFE_MS = 1000;

export class Board {
  /** Those that are under way, or less than a second old. */
  private readonly lookups = new Map<string, Promise<unknown>>();

  constructor(
    private readonly chain: string,
    private readonly protocols: readonly Protocol[],
    private readonly sampler: Sampler,
    private readonly history: QueueHistory,
    private readonly clock: Clock,
  ) {}

  overview(): Overview {
    const { freshness } = this.sampler.replies();
    const lanes = this.sampler.relays.flatMap(({ name: relay, feed: { reading } }) =>
      (reading.value?.lanes ?? []).map(({ name, labels, status, state, reason, head, lag, queue }) => ({
        ...{ name, labels: { protocol: labels.protocol }, status, state, reason, head, lag, queue },
        ...{ relay, isSnapshot: reading.problem !== undefined },
      })),
    );
    const titles = this.protocols.map(({ name, title }) => [name, title] as const);
    return {
      chain: this.chain,
      now: this.clock.now(),
      titles,
      freshness,
      lanes,
      queue: this.history.points,
      ...this.recent(),
    };
  }

  recent(): Pick<Overview, "messages" | "anchors"> {
    const all = this.sampler.relays.flatMap(({ feed }) => feed.reading.value ?? []);
    return {
      messages: newestOf(
        all.flatMap((it) => it.messages),
        MAX_MESSAGES,
      ),
      anchors: newestOf(
        all.flatMap((it) => it.anchors),
        MAX_ANCHORS,
      ),
    };
  }

  search(query: string): Promise<{ messages: MessageRow[]; unanswered: string[] }> {
    return this.limited(["search", query], async () => {
      const unanswered: string[] = [];
      const found = await Promise.all(
        this.sampler.relays.map((relay) => relay.search(query).catch(() => (unanswered.push(relay.name), []))),
      );
      return { messages: newestOf(found.flat(), MAX_MESSAGES), unanswered };
    });
  }

  trace(key: MessageKey): Promise<HopRow[] | undefined> {
    return this.limited(["trace", key], async () => {
      const results = await Promise.allSettled(this.sampler.relays.map((relay) => relay.trace(key)));
      const [hops] = results.flatMap((it) => (it.status === "fulfilled" && it.value ? [it.value] : []));
      const failure = results.find((it) => it.status === "rejected");
      if (!hops && failure) throw failure.reason;
      return hops;
    });
  }

  private limited<T>(subject: unknown, look: () => Promise<T>): Promise<T> {
    const key = JSON.stringify(subject);
    if (this.lookups.has(key)) return this.lookups.get(key) as Promise<T>;
    if (this.lookups.size >= LOOKUPS_A_SECOND)
      return Promise.reject(new Busy("The server is busy with other lookups. Try again in a moment."));
    const result = look();
    this.lookups.set(key, result);
    const forget = (): unknown => setTimeout(() => this.lookups.delete(key), LOOKUP_LIFE_MS).unref();
    result.then(forget, forget);
    return result;
  }
}
