/** Serves an in-process chain over JSON-RPC on loopback. */
import type { EventEmitter } from "node:events";
import type { IncomingMessage } from "node:http";
import { type WebSocket, WebSocketServer } from "ws";
import { type Provider, revertDataOf } from "../chains/rpc/endpoint";
import { messageOf } from "../errors";
import { cannotListen, type Served } from "../host";
import { bodyOf, listen } from "../http-server";

export interface ServedNode extends Provider {
  /** Emits `notification` for its subscriptions. Without it, there is no WebSocket. */
  readonly events?: Pick<EventEmitter, "on" | "off">;
  /** What it says of every revert, in place of the chain's own account of it. */
  readonly revertMessage?: string;
}

// Besu's default limits.
const MAX_BATCH = 1024;
const MAX_BODY_BYTES = 5 * 1024 * 1024;

/** Any page may use a development chain, as with `hardhat node`. */
const HEADERS = {
  "content-type": "application/json",
  "access-control-allow-origin": "*",
  "access-control-allow-headers": "*",
};

/** Port 0 takes any free one. */
export async function serveRpc(node: ServedNode, port: number): Promise<Served> {
  const { server, url, close } = await listen({ port }, (request, response) => {
    answerHttp(node, request).then(
      ([status, body]) => response.writeHead(status, HEADERS).end(JSON.stringify(body)),
      () => response.destroy(),
    );
  }).catch((error: unknown) => Promise.reject(cannotListen(port, error)));
  const sockets = node.events && new WebSocketServer({ server, maxPayload: MAX_BODY_BYTES });
  sockets?.on("connection", (socket) => converse(node, socket));
  return {
    url,
    close() {
      for (const client of sockets?.clients ?? []) client.terminate();
      return close();
    },
  };
}

async function answerHttp(node: ServedNode, request: IncomingMessage): Promise<[status: number, body: unknown]> {
  if (request.method === "OPTIONS") return [200, undefined];
  const body = await bodyOf(request, MAX_BODY_BYTES);
  return body === undefined ? [413, failure(null, -32600, "Request too large")] : answer(node, body);
}

/** A socket hears of its own subscriptions alone, and they end with it. */
function converse(node: ServedNode, socket: WebSocket): void {
  const subscriptions = new Set<unknown>();
  const request: Provider["request"] = async (call) => {
    const result = await node.request(call);
    if (call.method === "eth_subscribe") subscriptions.add(result);
    return result;
  };
  const notify = (params: { subscription: string }): void => {
    if (subscriptions.has(params.subscription))
      socket.send(JSON.stringify({ jsonrpc: "2.0", method: "eth_subscription", params }));
  };
  node.events?.on("notification", notify);
  socket.on("message", (data: Buffer) => {
    void answer({ ...node, request }, data.toString()).then(([, body]) => socket.send(JSON.stringify(body)));
  });
  socket.on("error", () => socket.terminate());
  socket.on("close", () => {
    node.events?.off("notification", notify);
    for (const id of subscriptions) node.request({ method: "eth_unsubscribe", params: [id] }).catch(() => undefined);
  });
}

async function answer(node: ServedNode, text: string): Promise<[status: number, body: unknown]> {
  let calls: unknown;
  try {
    calls = JSON.parse(text);
  } catch {
    return [400, failure(null, -32700, "Parse error")];
  }
  if (!Array.isArray(calls)) return [200, await answerOne(node, calls)];
  if (calls.length > MAX_BATCH) return [200, failure(null, -32005, "Number of requests exceeds max batch size")];
  const replies = [];
  for (const call of calls) replies.push(await answerOne(node, call));
  return [200, replies];
}

async function answerOne(node: ServedNode, call: unknown): Promise<object> {
  const { id = null, method, params } = (call ?? {}) as { id?: unknown; method?: unknown; params?: unknown };
  try {
    return {
      jsonrpc: "2.0",
      id,
      result: (await node.request({ method: String(method), params: params ?? [] })) ?? null,
    };
  } catch (error) {
    const { code } = error as { code?: unknown };
    const data = revertDataOf(error);
    return data === undefined
      ? failure(id, typeof code === "number" ? code : -32603, messageOf(error))
      : failure(id, 3, node.revertMessage ?? messageOf(error), data);
  }
}

function failure(id: unknown, code: number, message: string, data?: string): object {
  return { jsonrpc: "2.0", id, error: { code, message, data } };
}
