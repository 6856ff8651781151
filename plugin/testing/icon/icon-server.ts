import type { IncomingMessage } from "node:http";
import { type WebSocket, WebSocketServer } from "ws";
import type { Monitor } from "../../chains/icon/socket";
import { messageOf } from "../../errors";
import { cannotListen, type Served } from "../../host";
import { bodyOf, listen } from "../../http-server";
import { CHANNEL } from "./history-methods";
import type { IconNode } from "./icon-node";
import { NodeError } from "./rpc-params";

// goloop's default limits.
const MAX_BATCH = 10;
const MAX_MONITORS = 10;
const MAX_MONITOR_REQUEST_BYTES = 16_384;
const MAX_BODY_BYTES = 2 * 1024 * 1024;

const PATH = `/api/v3/${CHANNEL}`;

/** Serves JSON-RPC and both websockets on loopback. Port 0 takes any free one. */
export async function serveIcon(node: Pick<IconNode, "request" | "open">, port: number): Promise<Served> {
  const sockets = new WebSocketServer({ noServer: true, maxPayload: MAX_MONITOR_REQUEST_BYTES });
  const { server, url, close } = await listen({ port }, (request, response) => {
    answerHttp(node, request).then(
      ([status, body]) => {
        const isText = typeof body === "string";
        response
          .writeHead(status, { "content-type": isText ? "text/plain" : "application/json" })
          .end(isText ? body : JSON.stringify(body));
      },
      () => response.destroy(),
    );
  }).catch((error: unknown) => Promise.reject(cannotListen(port, error)));
  server.on("upgrade", (request, socket, head) => {
    const monitor = (["block", "event"] as const).find((name) => request.url === `${PATH}/${name}`);
    socket.on("error", () => undefined);
    if (monitor)
      sockets.handleUpgrade(request, socket, head, (client) =>
        attend(node, client, monitor, sockets.clients.size > MAX_MONITORS),
      );
    else socket.end("HTTP/1.1 404 Not Found\r\nconnection: close\r\ncontent-length: 10\r\n\r\nNo channel");
  });

  return {
    url: url + PATH,
    close() {
      for (const client of sockets.clients) client.terminate();
      return close();
    },
  };
}

async function answerHttp(node: Pick<IconNode, "request">, request: IncomingMessage): Promise<[number, unknown]> {
  const sent = await bodyOf(request, MAX_BODY_BYTES);
  if (sent === undefined) return [413, "Request Entity Too Large"];
  const path = request.url?.replace(/\/$/, "") ?? "";
  const isDebug = [`/api/v3d/${CHANNEL}`, "/api/v3d"].includes(path);
  if (!isDebug && ![PATH, "/api/v3"].includes(path)) return [404, "No channel"];

  const answer = async (call: unknown): Promise<object> => {
    const { id = null, method, params } = (call ?? {}) as { id?: unknown; method?: unknown; params?: unknown };
    if (String(method).startsWith("debug_") !== isDebug) return failure(-32601, "MethodNotFound", id);
    try {
      return { jsonrpc: "2.0", result: await node.request({ method: String(method), params }), id };
    } catch (error) {
      return failure(error instanceof NodeError ? error.code : -32603, messageOf(error), id);
    }
  };
  const calls = parseJson(sent);
  if (calls === undefined) return [400, failure(-32700, "ParseError")];
  if (!Array.isArray(calls)) return answer(calls).then((reply) => ["error" in reply ? 400 : 200, reply]);
  if (calls.length > MAX_BATCH) return [503, failure(-32600, "InvalidRequest", null, "too many request")];
  return [200, await Promise.all(calls.map(answer))];
}

/** After its first reply, goloop ends a connection without a word. */
function attend(node: Pick<IconNode, "open">, client: WebSocket, monitor: Monitor, isOneTooMany: boolean): void {
  const gone = new AbortController();
  const send = (frame: unknown): Promise<unknown> =>
    new Promise((done) => client.send(`${JSON.stringify(frame)}\n`, done));
  const stream = async (request: Buffer): Promise<unknown> => {
    if (isOneTooMany) return send({ code: -31005, message: "too many monitor" });
    for await (const frame of node.open(monitor, parseJson(request.toString()), gone.signal)) await send(frame);
    return undefined;
  };
  const drop = (): void => client.terminate();
  client.on("error", () => undefined).on("close", () => gone.abort());
  client.once("message", (request: Buffer) => void stream(request).then(drop, drop));
}

function failure(code: number, message: string, id: unknown = null, data?: string): object {
  return { jsonrpc: "2.0", error: { code, message, data }, id };
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
