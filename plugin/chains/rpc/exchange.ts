/** One HTTP request. `fetch` takes over three times the processor time for it, 45 MB more of memory, and no proxy. */
import * as http from "node:http";
import * as https from "node:https";
import { pipeline, type Readable } from "node:stream";
import { constants, createGunzip } from "node:zlib";
import type { Connections } from "./connections";
import type { Opening } from "./proxy-route";
import { RpcError } from "./rpc-error";

export interface Outgoing {
  readonly headers: Readonly<Record<string, string>>;
  /** JSON to post. Without it the request is a GET. */
  readonly body?: string;
  readonly timeoutMs: number;
  /** Of the answer's body, after it is unpacked. With 0 that is not read. */
  readonly maxBytes: number;
  readonly signal?: AbortSignal;
  /** Those of the URL's server. */
  readonly connections?: Connections;
}

export interface Answer {
  readonly status: number;
  readonly headers: http.IncomingHttpHeaders;
  readonly body: string;
}

const GET_HEADERS = { "user-agent": "hardhat-crosschain" };
const POST_HEADERS = { "content-type": "application/json", ...GET_HEADERS };

/** It follows no redirect, which would carry the request and its secrets to a host that the user did not name. */
export async function exchange(
  url: URL,
  { headers, body, timeoutMs, maxBytes, signal, connections }: Outgoing,
): Promise<Answer> {
  signal?.throwIfAborted();
  const proxy = connections?.proxy;
  const opening = proxy && new AbortController();
  const options: http.RequestOptions & Opening = {
    method: body === undefined ? "GET" : "POST",
    headers: { ...(body === undefined ? GET_HEADERS : POST_HEADERS), ...headers, "accept-encoding": "gzip" },
    agent: connections?.agent,
    cancelOpening: opening?.signal,
  };
  const outgoing = (url.protocol === "https:" ? https : http).request(url, options);
  let reason: Error | undefined;
  const abort = (error: Error): void => {
    outgoing.destroy((reason = error));
    opening?.abort();
  };
  const stop = (): void => abort(signal?.reason as Error);
  const timer = setTimeout(() => {
    if (proxy && !outgoing.socket) abort(proxy.failure(`did not connect within ${timeoutMs} ms`));
    else abort(new RpcError("timeout", `no answer in ${timeoutMs} ms`));
  }, timeoutMs);
  signal?.addEventListener("abort", stop);
  let head: Answer | undefined;
  try {
    const response = await new Promise<http.IncomingMessage>((resolve, reject) => {
      outgoing
        .on("response", resolve)
        .on("error", reject)
        // Nothing else tells of an answer that switches protocols.
        .on("close", () => reject(new Error("the connection was closed")));
      if (proxy) proxy.send(outgoing, body);
      else outgoing.end(body);
    });
    const status = response.statusCode ?? 0;
    const forwarder = status >= 400 && proxy?.forwards(outgoing.socket) ? proxy : undefined;
    if (forwarder && status === 407) throw forwarder.refusal(status);
    head = { status, headers: response.headers, body: "" };
    if (maxBytes === 0) {
      outgoing.destroy();
      return head;
    }
    const text = await textOf(response, maxBytes);
    return { ...head, body: forwarder && !/^\s*[[{]/.test(text) ? forwarder.attributed(text) : text };
  } catch (error) {
    outgoing.destroy();
    // The head of a refusal says all that matters.
    if (head && head.status >= 400 && "retry-after" in head.headers && !signal?.aborted) return head;
    // An answer that is cut off reports only that, and not why.
    if (reason) throw reason;
    if (!head && !(error instanceof RpcError) && proxy?.forwards(outgoing.socket)) throw proxy.breakdown();
    throw error;
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", stop);
  }
}

async function textOf(response: http.IncomingMessage, maxBytes: number): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of unpacked(response) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > maxBytes) throw new RpcError("logs-limit", `the answer exceeds ${maxBytes} bytes`);
    chunks.push(chunk);
  }
  const text = Buffer.concat(chunks).toString("utf8");
  return text.startsWith("\ufeff") ? text.slice(1) : text;
}

function unpacked(response: http.IncomingMessage): Readable {
  if (response.headers["content-encoding"]?.toLowerCase() !== "gzip") return response;
  // An empty body is no error, since its status may say it all. Whoever reads the result is told of the others.
  return pipeline(response, createGunzip({ finishFlush: constants.Z_SYNC_FLUSH }), () => undefined);
}
