import { addressOf } from "../chains/rpc/endpoint";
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

  constructor(
    name: string,
    url: string,
    private readonly timeoutMs: number,
    private readonly signal: AbortSignal,
  ) {
    this.address = addressOf(name, { url });
    // Replies are public, and the host may be a private one.
    this.label = name;
  }

  /** @param path Relative to the URL, whose query it keeps. */
  async get(
    path = "",
    { query = {}, headers = {} }: Partial<Record<"query" | "headers", Record<string, string>>> = {},
  ): Promise<JsonReply> {
    const url = Object.assign(new URL(path, this.address.url), { search: this.address.url.search });
    for (const [key, value] of Object.entries(query)) url.searchParams.set(key, value);
    const stop = new AbortController();
    const abort = (): void => stop.abort();
    const timer = setTimeout(abort, this.timeoutMs);
    this.signal.addEventListener("abort", abort);
    try {
      const response = await fetch(url, {
        headers: { ...this.address.headers, ...headers, accept: "application/json" },
        redirect: "manual",
        signal: stop.signal,
      });
      return { status: response.status, body: parsed(await this.textOf(response)) };
    } catch (error) {
      if (error instanceof CrosschainError) throw error;
      throw new CrosschainError(
        stop.signal.aborted
          ? `${this.label} has not answered within ${this.timeoutMs} ms.`
          : `${this.label} cannot be reached.`,
      );
    } finally {
      clearTimeout(timer);
      this.signal.removeEventListener("abort", abort);
    }
  }

  private async textOf({ body }: Response): Promise<string> {
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of (body ?? []) as AsyncIterable<Uint8Array>) {
      size += chunk.length;
      if (size > MAX_BYTES) throw new CrosschainError(`${this.label} answers with more than 4 MiB.`);
      chunks.push(chunk);
    }
    return new TextDecoder().decode(Buffer.concat(chunks));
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
