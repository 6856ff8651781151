import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { type Provider, revertDataOf } from "../../chains/rpc/endpoint";
import { messageOf } from "../../errors";
import { cannotListen, type Served } from "../../host";

// Besu's default limits.
const MAX_BATCH = 1024;
const MAX_BODY_BYTES = 5 * 1024 * 1024;

/** Serves JSON-RPC over HTTP on loopback. Port 0 takes any free one. */
export async function serveBesu(node: Provider, port: number): Promise<Served> {
  const server = createServer((request, response) => {
    answer(node, request).then(
      ([status, body]) => response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body)),
      () => response.destroy(),
    );
  });
  await once(server.listen(port, "127.0.0.1"), "listening").catch((error: unknown) =>
    Promise.reject(cannotListen(port, error)),
  );
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    async close() {
      server.closeAllConnections();
      await new Promise((done) => server.close(done));
    },
  };
}

async function answer(node: Provider, request: IncomingMessage): Promise<[status: number, body: unknown]> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    if ((size += chunk.length) > MAX_BODY_BYTES) return [413, failure(null, -32600, "Request too large")];
    chunks.push(chunk);
  }
  let calls: unknown;
  try {
    calls = JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    return [400, failure(null, -32700, "Parse error")];
  }
  if (!Array.isArray(calls)) return [200, await answerOne(node, calls)];
  if (calls.length > MAX_BATCH) return [200, failure(null, -32005, "Number of requests exceeds max batch size")];
  const replies = [];
  for (const call of calls) replies.push(await answerOne(node, call));
  return [200, replies];
}

async function answerOne(node: Provider, call: unknown): Promise<object> {
  const { id = null, method, params } = (call ?? {}) as { id?: unknown; method?: unknown; params?: unknown };
  try {
    return { jsonrpc: "2.0", id, result: (await node.request({ method: String(method), params })) ?? null };
  } catch (error) {
    const { code } = error as { code?: unknown };
    const data = revertDataOf(error);
    return data === undefined
      ? failure(id, typeof code === "number" ? code : -32603, messageOf(error))
      : failure(id, 3, "Execution reverted", data);
  }
}

function failure(id: unknown, code: number, message: string, data?: string): object {
  return { jsonrpc: "2.0", id, error: { code, message, data } };
}
