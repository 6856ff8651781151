/** Reads a Blockscout server, of whichever version. */
import { z } from "zod";
import { endOf, waitInHeaders } from "../../chains/rpc/wait";
import type { Clock } from "../../clock";
import { isJsonObject, type Json } from "../../codecs/json";
import { CrosschainError } from "../../errors";
import type { Upstream } from "../upstream";
import type { BlockscoutPace } from "./blockscout-pace";
import { PATHS } from "./openapi";
import type { IndexSample } from "./samples";

export const GAS_ORACLE_HEADER = "updated-gas-oracle";

/** That server's own replies, which ours extend. */
export interface Originals {
  readonly stats: Json;
  /** For requests with the header. */
  readonly oracleStats?: Json;
  /** Blockscout has no such route, but its operator may have added one. */
  readonly bridgeStatus?: Json;
}

const whole = z.union([
  z.int().nonnegative(),
  z
    .string()
    .regex(/^\d{1,15}$/)
    .transform(Number),
]);
const timestamp = z.iso.datetime({ offset: true }).transform((text) => Math.floor(Date.parse(text) / 1000));
const blocks = z.array(
  z.object({
    height: whole,
    timestamp,
    transactions_count: whole.nullish(),
    transaction_count: whole.nullish(),
    tx_count: whole.nullish(),
  }),
);
// A pending transaction has no block and no time.
const transactions = z.array(
  z.object({
    hash: z.string().regex(/^0x[0-9a-f]{64}$/i),
    timestamp: timestamp.nullish(),
    block_number: whole.nullish(),
    block: whole.nullish(),
  }),
);
const object = z.custom<Json>(isJsonObject);

/** Paths are joined to this. */
export function blockscoutRoot(given: string): string {
  const url = new URL(given);
  url.pathname = url.pathname.replace(/(\/api(\/v2(\/stats)?)?)?\/*$/, "/");
  return url.href;
}

/** How long a server that lacks the bridge's route is not asked for it. */
const LACKING_MS = 3_600_000;

export class Blockscout {
  private readonly bridgeRoute = { hasAnswered: false, askAt: 0 };

  constructor(
    private readonly server: Upstream,
    private readonly pace: BlockscoutPace,
    private readonly clock: Clock,
  ) {}

  async index(): Promise<IndexSample> {
    // In this order, so that the transactions are no older than the blocks.
    const listed = (await this.get("/api/v2/main-page/blocks", blocks)).sort((a, b) => b.height - a.height);
    const [transaction] = (await this.get("/api/v2/main-page/transactions", transactions))
      .flatMap(({ hash, timestamp: time, block, block_number: number = block }) =>
        typeof number === "number" && typeof time === "number" ? { hash, number, timestamp: time } : [],
      )
      .sort((a, b) => b.number - a.number);
    const full = listed.find((it) => it.transactions_count ?? it.transaction_count ?? it.tx_count);
    const inferred = transaction && { number: transaction.number, timestamp: transaction.timestamp, isInferred: true };
    return {
      block: listed[0] && { number: listed[0].height, timestamp: listed[0].timestamp },
      transaction,
      // It lists only four blocks.
      nonEmpty:
        full && full.height >= (transaction?.number ?? 0)
          ? { number: full.height, timestamp: full.timestamp }
          : inferred,
      isCatchingUp: false,
      firstBlock: 0,
      utilization: "complete",
      // It takes its figures over numbers of blocks, and caches them.
      windowSeconds: null,
    };
  }

  /** One after another, so that a server which refuses the first is spared the rest. */
  async originals(): Promise<Originals> {
    return {
      stats: await this.get(PATHS.stats, object),
      oracleStats: await this.get(PATHS.stats, object, { [GAS_ORACLE_HEADER]: "true" }).catch(() => undefined),
      bridgeStatus: await this.bridgeStatus().catch(() => undefined),
    };
  }

  private async bridgeStatus(): Promise<Json | undefined> {
    const route = this.bridgeRoute;
    if (route.askAt > this.clock.now()) return undefined;
    const { status, headers, body } = await this.ask(PATHS.bridgeStatus);
    if (status === 200 && isJsonObject(body)) {
      route.hasAnswered = true;
      return body;
    }
    // The route is another program's, whose outage says nothing of Blockscout. A stock front end answers with a page.
    const wait = waitInHeaders(headers);
    if (status === 429) this.pace.observe(PATHS.stats, status, headers);
    else if (wait) route.askAt = endOf(wait, this.clock.now());
    else if (status < 500 && !route.hasAnswered) route.askAt = this.clock.now() + LACKING_MS;
    return undefined;
  }

  private async get<T>(path: string, shape: z.ZodType<T>, more?: Record<string, string>): Promise<T> {
    const { status, headers, body } = await this.ask(path, more);
    this.pace.observe(path, status, headers);
    const reply = status === 200 ? shape.safeParse(body).data : undefined;
    if (reply !== undefined) return reply;
    throw new CrosschainError(
      `${this.server.label} answers ${path} ${status === 200 ? "in an unknown form" : `with status ${status}`}.`,
    );
  }

  private async ask(path: string, headers?: Record<string, string>): ReturnType<Upstream["get"]> {
    const until = this.pace.waitsUntil;
    if (until !== undefined) throw this.server.waiting(until);
    return this.server.get(path.slice(1), { headers });
  }
}

/** `original`, with those keys of `ours` that it lacks, at any depth. */
export function extended(original: unknown, ours: unknown): unknown {
  if (!isJsonObject(original) || !isJsonObject(ours)) return original === undefined ? ours : original;
  const keys = [...new Set([...Object.keys(original), ...Object.keys(ours)])];
  const own = (from: Json, key: string): unknown => (Object.hasOwn(from, key) ? from[key] : undefined);
  return Object.fromEntries(keys.map((key) => [key, extended(own(original, key), own(ours, key))]));
}
