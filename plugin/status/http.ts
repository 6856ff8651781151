/** A small read-only HTTP server. */
import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from "node:http";
import type { Served } from "../host";
import { listen } from "../http-server";

export interface Reply {
  readonly code?: number;
  readonly body: string | Uint8Array;
  /** The default type is JSON. */
  readonly headers?: OutgoingHttpHeaders;
}

export interface Request {
  readonly query: URLSearchParams;
  readonly headers: IncomingMessage["headers"];
}

/** A route that keeps the response open gives a function that takes it. */
type Answer = Reply | ((response: ServerResponse) => void);
export type Route = (request: Request) => Answer | Promise<Answer>;
export type Routes = Readonly<Record<string, Route>>;

export const HEADERS = { "cache-control": "no-store", "x-content-type-options": "nosniff" };

export function json(value: unknown, code = 200): Reply {
  return { code, body: `${JSON.stringify(value)}\n` };
}

/** Rejects with the system's own error if it cannot listen. */
export function serveRoutes({ host, port }: { host: string; port: number }, routes: Routes): Promise<Served> {
  const options = { host, port, requestTimeout: 10_000, headersTimeout: 10_000 };
  return listen(options, (request, response) => void answer(routes, request, response));
}

async function answer(
  routes: Routes,
  { url = "", method, headers }: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const mark = url.includes("?") ? url.indexOf("?") : url.length;
  const path = url.slice(0, mark).replace(/(?<=.)\/$/, "");
  const route = Object.hasOwn(routes, path) ? routes[path] : undefined;
  let reply: Answer;
  try {
    if (!route)
      reply = json(
        {
          error: `The paths are ${Object.keys(routes)
            .filter((it) => !it.startsWith("/page/"))
            .join(", ")}.`,
        },
        404,
      );
    else if (method !== "GET" && method !== "HEAD")
      reply = { ...json({ error: "Use GET." }, 405), headers: { allow: "GET, HEAD" } };
    else reply = await route({ query: new URLSearchParams(url.slice(mark)), headers });
  } catch {
    // The error itself may name a path on this machine.
    reply = json({ error: "That cannot be read at the moment." }, 503);
  }
  if (typeof reply === "function")
    return method === "HEAD" ? void response.writeHead(200, HEADERS).end() : reply(response);
  const length = Buffer.byteLength(reply.body);
  response
    .writeHead(reply.code ?? 200, {
      ...HEADERS,
      "content-type": "application/json; charset=utf-8",
      "content-length": length,
      ...reply.headers,
    })
    .end(reply.body);
}
