/** One HTTP request. `fetch` takes over three times the processor time for it, and 45 MB more of memory. */
import * as http from "node:http";
import * as https from "node:https";
import { pipeline, type Readable } from "node:stream";
import { constants, createGunzip } from "node:zlib";
import type { Connections } from "./connections";
import { RpcError } from "./rpc-error";
import { type Wait, waitInHeaders } from "./wait";

export interface PostLimits {
  readonly timeoutMs: number;
  /** Of the answer, after it is unpacked. */
  readonly maxBytes: number;
}

const HEADERS = { "content-type": "application/json", "user-agent": "hardhat-crosschain" };

/** It follows no redirect, which would carry the request and its secrets to a host that the user did not name. */
export async function post(
  url: URL,
  headers: Readonly<Record<string, string>>,
  body: string,
  { timeoutMs, maxBytes }: PostLimits,
  signal: AbortSignal,
  connections?: Connections,
): Promise<{ status: number; body: string; wait?: Wait }> {
  signal.throwIfAborted();
  const { request } = url.protocol === "https:" ? https : http;
  const outgoing = request(url, {
    method: "POST",
    agent: connections?.agent,
    headers: { ...HEADERS, ...headers, "accept-encoding": "gzip" },
  });
  let reason: Error | undefined;
  const abort = (error: Error): void => void outgoing.destroy((reason = error));
  const stop = (): void => abort(signal.reason as Error);
  const timer = setTimeout(() => abort(new RpcError("timeout", `no answer in ${timeoutMs} ms`)), timeoutMs);
  signal.addEventListener("abort", stop);
  let head: { status: number; wait?: Wait } | undefined;
  try {
    const response = await new Promise<http.IncomingMessage>((resolve, reject) =>
      outgoing
        .on("response", resolve)
        .on("error", reject)
        // Nothing else tells of an answer that switches protocols.
        .on("close", () => reject(new Error("the connection was closed")))
        .end(body),
    );
    const wait = waitInHeaders(response.headers);
    head = { status: response.statusCode ?? 0, ...(wait && { wait }) };
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of unpacked(response) as AsyncIterable<Buffer>) {
      size += chunk.length;
      if (size > maxBytes) throw new RpcError("logs-limit", `the answer exceeds ${maxBytes} bytes`);
      chunks.push(chunk);
    }
    return { ...head, body: Buffer.concat(chunks).toString("utf8") };
  } catch (error) {
    outgoing.destroy();
    // A refusal's head says all that matters.
    if (head?.wait && head.status >= 400 && !signal.aborted) return { ...head, body: "" };
    // An answer that is cut off reports only that, and not why.
    throw reason ?? error;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", stop);
  }
}

function unpacked(response: http.IncomingMessage): Readable {
  if (response.headers["content-encoding"]?.toLowerCase() !== "gzip") return response;
  // An empty body is no error, since its status may say it all. Whoever reads the result is told of the others.
  return pipeline(response, createGunzip({ finishFlush: constants.Z_SYNC_FLUSH }), () => undefined);
}
