import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";

export interface Call {
  readonly id?: unknown;
  readonly method: string;
  readonly params: unknown[];
}

/** A `result`, an `error` or a raw `body`. */
export interface Reply {
  readonly result?: unknown;
  readonly error?: { readonly code: number; readonly message: string };
  readonly body?: string;
  readonly status?: number;
  readonly headers?: Record<string, string>;
}

export interface Server {
  readonly url: string;
  stop(): Promise<void>;
}

type Answer = Reply | undefined | Promise<Reply | undefined>;

/** A JSON-RPC server on loopback. If `answer` gives nothing, the request is left hanging; if it throws, it is cut off. */
export async function startServer(answer: (call: Call, request: IncomingMessage) => Answer): Promise<Server> {
  const serve = async (request: IncomingMessage, response: ServerResponse): Promise<void> => {
    try {
      const call = JSON.parse(await text(request)) as Call;
      const reply = await answer(call, request);
      if (!reply) return;
      const { status = 200, headers, body, ...envelope } = reply;
      response.writeHead(status, headers).end(body ?? JSON.stringify({ jsonrpc: "2.0", id: call.id, ...envelope }));
    } catch {
      // The client went away, or the node behind a proxy did.
      response.destroy();
    }
  };
  const server = createServer(serve);
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async stop() {
      server.closeAllConnections();
      await new Promise((done) => server.close(done));
    },
  };
}

/** Stands between a client and the node at `url`. `interfere` answers as in `startServer`. */
export function startProxy(
  url: string,
  interfere: (call: Call, forward: () => Promise<Reply>) => Answer,
): Promise<Server> {
  const send = (call: Call): Promise<Response> =>
    fetch(url, { method: "POST", headers: { "content-type": "application/json" }, body: JSON.stringify(call) });
  return startServer((call) => interfere(call, async () => (await (await send(call)).json()) as Reply));
}

/** A URL on which nothing listens. */
export async function deadUrl(): Promise<string> {
  const server = await startServer(() => undefined);
  await server.stop();
  return server.url;
}
