import { on } from "node:events";
import WebSocket from "ws";
import { messageOf } from "../../errors";
import type { Address } from "../rpc/endpoint";
import { RpcError } from "../rpc/rpc-error";
import { waitInHeaders } from "../rpc/wait";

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
  const socket = new WebSocket(target, { headers, maxPayload: MAX_FRAME_BYTES });
  const fail = (error: unknown): boolean => socket.emit("error", error);
  const abort = (): void => {
    fail(signal.reason);
    // Its reader may never come back for another frame.
    socket.terminate();
  };

  let unread = 0;
  socket.on("open", () => socket.send(JSON.stringify(request)));
  socket.on("message", () => ++unread >= MAX_UNREAD_FRAMES && socket.pause());
  socket.on("close", (code) => fail(new Error(`the connection was closed (${code})`)));
  socket.on("unexpected-response", (_, { statusCode, headers }) => {
    const wait = waitInHeaders(headers);
    if (wait) for (const listener of waitListeners) listener(wait);
    fail(
      statusCode === 404
        ? new RpcError("unsupported", "HTTP 404. The URL must end in /api/v3/<channel>")
        : new RpcError(wait || statusCode === 429 ? "rate-limited" : "unreachable", `HTTP ${statusCode}`),
    );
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
    throw failure(error instanceof RpcError ? error.kind : "unreachable", what, messageOf(error));
  } finally {
    signal.removeEventListener("abort", abort);
    socket.terminate();
  }
}
