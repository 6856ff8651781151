import type { IncomingHttpHeaders } from "node:http";
import { Connections } from "../chains/rpc/connections";
import { addressOf } from "../chains/rpc/endpoint";
import { exchange } from "../chains/rpc/exchange";
import { ProxyError } from "../chains/rpc/proxy-route";
import { isRpcError } from "../chains/rpc/rpc-error";
import { endOf, waitInHeaders } from "../chains/rpc/wait";
import type { Clock } from "../clock";
import { CrosschainError } from "../errors";

export interface JsonReply {
  readonly status: number;
  /** Undefined if the body is no JSON. */
  readonly body: unknown;
}

const MAX_BYTES = 4 * 1024 * 1024;

/** Somebody's HTTP server. Neither its URL nor its words are ever repeated, and its redirects are not followed. */
export class Upstream {
  readonly label: string;
  private readonly address: ReturnType<typeof addressOf>;
  private readonly connections: Connections;
  /** By path: until when it is not to be asked. */
  private readonly waits = new Map<string, number>();

  /** @param clock With it, each path heeds its own `Retry-After`. Without, that is for the caller to do. */
  constructor(
    name: string,
    url: string,
    private readonly timeoutMs: number,
    private readonly signal: AbortSignal,
    private readonly clock?: Clock,
  ) {
    this.address = addressOf(name, { url });
    this.connections = new Connections(this.address.url);
    // Replies are public, and the host may be a private one.
    this.label = name;
  }

  /** @param path Relative to the URL, whose query it keeps. */
  async get(
    path = "",
    { query = {}, headers = {} }: Partial<Record<"query" | "headers", Record<string, string>>> = {},
  ): Promise<JsonReply & { readonly headers: IncomingHttpHeaders }> {
    const { clock, timeoutMs, signal, connections } = this;
    const until = this.waits.get(path) ?? 0;
    if (clock && until > clock.now()) throw this.waiting(until);
    const url = Object.assign(new URL(path, this.address.url), { search: this.address.url.search });
    for (const [key, value] of Object.entries(query)) url.searchParams.set(key, value);
    const answer = await exchange(url, {
      headers: { ...this.address.headers, ...headers, accept: "application/json" },
      ...{ timeoutMs, maxBytes: MAX_BYTES, signal, connections },
    }).catch((error: unknown) => Promise.reject(new CrosschainError(`${this.label} ${this.problemOf(error)}.`)));
    const wait = answer.status >= 300 ? waitInHeaders(answer.headers) : undefined;
    if (clock && wait) this.waits.set(path, endOf(wait, clock.now()));
    return { ...answer, body: parsed(answer.body) };
  }

  /** The error for a request that is held back. */
  waiting(until: number): CrosschainError {
    return new CrosschainError(`${this.label} has asked for no requests until ${new Date(until).toISOString()}.`);
  }

  private problemOf(error: unknown): string {
    if (error instanceof ProxyError) return `cannot be reached: ${error.message}`;
    if (isRpcError(error, "logs-limit")) return "answers with more than 4 MiB";
    return isRpcError(error, "timeout") ? `has not answered within ${this.timeoutMs} ms` : "cannot be reached";
  }
}

const MAX_DEPTH = 64;

function parsed(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    return isShallow(value, MAX_DEPTH) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** What is passed on must be fit for `JSON.stringify`, which has a smaller stack than the parser. */
function isShallow(value: unknown, depth: number): boolean {
  return (
    typeof value !== "object" ||
    value === null ||
    (depth > 0 && Object.values(value).every((it) => isShallow(it, depth - 1)))
  );
}
