import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import { type AddressInfo, isIPv6 } from "node:net";
import type { HealthSettings } from "../config/health-settings";
import { CrosschainError, messageOf } from "../errors";
import type { Served } from "../host";
import type { Health } from "./health";

const PATHS = ["/healthz", "/health", "/status"];

interface Reply {
  readonly code: number;
  readonly body: unknown;
}

/** Answers `GET` and `HEAD` on three paths alike: 200, or 503 if a lane is unhealthy. */
export async function serveHealth(
  { host, port, portSetting }: HealthSettings,
  health: () => Promise<Health>,
): Promise<Served> {
  const server = createServer({ requestTimeout: 10_000, headersTimeout: 10_000 }, (request, response) => {
    void replyTo(request, health).then(({ code, body }) => {
      const headers = {
        "content-type": "application/json; charset=utf-8",
        "cache-control": "no-store",
        "x-content-type-options": "nosniff",
        ...(code === 405 && { allow: "GET, HEAD" }),
      };
      response.writeHead(code, headers).end(`${JSON.stringify(body, null, 2)}\n`);
    });
  });
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const advice =
      code === "EADDRINUSE"
        ? `the port is in use. Give each relay its own ${portSetting ?? "RELAY_HEALTH_PORT"}`
        : `${messageOf(error)}. Check RELAY_HEALTH_HOST and RELAY_HEALTH_PORT`;
    throw new CrosschainError(`Cannot serve health on ${host}:${port}: ${advice}, or set RELAY_HEALTH_ENABLED=0.`);
  }
  return {
    url: `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`,
    async close() {
      const closed = once(server.close(), "close");
      server.closeAllConnections();
      await closed;
    },
  };
}

async function replyTo({ url = "", method }: IncomingMessage, health: () => Promise<Health>): Promise<Reply> {
  if (!PATHS.includes(url.replace(/\/?(\?.*)?$/, "")))
    return { code: 404, body: { error: `The paths are ${PATHS.join(", ")}.` } };
  if (method !== "GET" && method !== "HEAD") return { code: 405, body: { error: "Use GET." } };
  try {
    const body = await health();
    return { code: body.ok ? 200 : 503, body };
  } catch {
    // The error itself names a path on this machine, and goes to the relay's log.
    return { code: 503, body: { ok: false, status: "unhealthy", error: "The relay's store cannot be read." } };
  }
}
