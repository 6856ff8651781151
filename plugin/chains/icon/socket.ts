import { on } from "node:events";
import WebSocket from "ws";
import { messageOf } from "../../errors";
import { Connections } from "../rpc/connections";
import type { Address } from "../rpc/endpoint";
import type { Opening } from "../rpc/proxy-route";
import { RpcError } from "../rpc/rpc-error";
import { type Wait, waitInHeaders } from "../rpc/wait";

export type Monitor = "block" | "event";

/** One connection's frames, from the acknowledgement on. It ends only by failing, or by being left. */
export type Frames = AsyncIterable<unknown>;

const MAX_FRAME_BYTES = 32 * 1024 * 1024;
/** With this many frames unread, the socket is paused, so that a long history does not pile up in memory. */
const MAX_UNREAD_FRAMES = 256;

/** goloop sends no pings and drops connections without a word, so `silenceMs` without a frame counts as a failure. */
export async function* openSocket(
  { url, headers, failure, waitListeners }: Address,
  monitor: Monitor,
  request: object,
  silenceMs: number,
  signal: AbortSignal,
): Frames {
  const what = `the ${monitor} websocket`;
  const target = new URL(url);
  target.protocol = url.protocol === "https:" ? "wss:" : "ws:";
  target.pathname = `${url.pathname.replace(/\/+$/, "")}/${monitor}`;
  const connections = new Connections(url);
  const { proxy } = connections;
  const opening = new AbortController();
  const route: (WebSocket.ClientOptions & Opening) | undefined = proxy && {
    agent: connections.agent,
    cancelOpening: opening.signal,
    finishRequest: (handshake) => proxy.send(handshake),
  };
  const socket = new WebSocket(target, { headers, maxPayload: MAX_FRAME_BYTES, ...route });
  const end = (): void => {
    socket.terminate();
    opening.abort();
  };
  const fail = (error: unknown): boolean => socket.emit("error", error);
  const abort = (): void => {
    fail(signal.reason);
    // Its reader may never come back for another frame.
    end();
  };

  const heed = (wait?: Wait): void => wait && waitListeners.forEach((listener) => listener(wait));

  let unread = 0;
  socket.on("open", () => socket.send(JSON.stringify(request)));
  socket.on("message", () => ++unread >= MAX_UNREAD_FRAMES && socket.pause());
  socket.on("close", (code) => fail(new Error(`the connection was closed (${code})`)));
  socket.on("unexpected-response", (handshake, { statusCode = 0, headers }) => {
    const wait = waitInHeaders(headers);
    heed(wait);
    if (statusCode === 404) fail(new RpcError("unsupported", "HTTP 404. The URL must end in /api/v3/<channel>"));
    else if (wait || statusCode === 429) fail(new RpcError("rate-limited", `HTTP ${statusCode}`));
    else if (proxy?.forwards(handshake.socket)) fail(proxy.refusal(statusCode));
    else fail(new RpcError("unreachable", `HTTP ${statusCode}`));
  });
  // Errors that come after the last frame was read have nobody to go to.
  socket.on("error", () => undefined);
  signal.addEventListener("abort", abort);

  const messages = on(socket, "message");
  try {
    signal.throwIfAborted();
    for (;;) {
      const timer = setTimeout(() => fail(new RpcError("timeout", `nothing came for ${silenceMs} ms`)), silenceMs);
      const next = await messages.next().finally(() => clearTimeout(timer));
      if (--unread < MAX_UNREAD_FRAMES && socket.isPaused) socket.resume();
      yield JSON.parse(String((next.value as unknown[])[0]));
    }
  } catch (error) {
    if (error instanceof RpcError) heed(error.wait);
    throw failure(error instanceof RpcError ? error.kind : "unreachable", what, messageOf(error));
  } finally {
    signal.removeEventListener("abort", abort);
    end();
  }
}
