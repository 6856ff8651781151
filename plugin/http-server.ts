/** Starts and stops the HTTP servers of the status page, the simulated nodes and forks. */
import { once } from "node:events";
import { createServer, type IncomingMessage, type RequestListener, type Server, type ServerOptions } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import type { Served } from "./host";

export interface Listening extends Served {
  readonly server: Server;
}

/** Port 0 takes any free one. Rejects with the system's own error if it cannot listen. */
export async function listen(
  { host = "127.0.0.1", port, ...options }: { readonly host?: string; readonly port: number } & ServerOptions,
  answer: RequestListener,
): Promise<Listening> {
  const server = createServer(options, answer);
  await once(server.listen(port, host), "listening");
  return {
    server,
    url: `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    async close() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}

/** Undefined if it has more than `maxBytes`. */
export async function bodyOf(request: IncomingMessage, maxBytes: number): Promise<string | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > maxBytes) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}
