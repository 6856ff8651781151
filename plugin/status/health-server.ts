import type { HealthSettings } from "../config/health-settings";
import { CrosschainError, messageOf } from "../errors";
import type { Served } from "../host";
import type { Health } from "./health";
import { type Reply, type Routes, serveRoutes } from "./http";

/** Three paths alike: 200, or 503 if a lane is unhealthy. */
export function healthRoutes(health: () => Promise<Health>): Routes {
  const route = async (): Promise<Reply> => {
    // The error itself names a path on this machine, and goes to the relay's log.
    const body = await health().catch(() => ({
      ok: false,
      status: "unhealthy",
      error: "The relay's store cannot be read.",
    }));
    return { code: body.ok ? 200 : 503, body: `${JSON.stringify(body, null, 2)}\n` };
  };
  return { "/healthz": route, "/health": route, "/status": route };
}

export async function serveHealth({ host, port, portSetting }: HealthSettings, routes: Routes): Promise<Served> {
  try {
    return await serveRoutes({ host, port }, routes);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const advice =
      code === "EADDRINUSE"
        ? `the port is in use. Give each relay its own ${portSetting ?? "RELAY_HEALTH_PORT"}`
        : `${messageOf(error)}. Check RELAY_HEALTH_HOST and RELAY_HEALTH_PORT`;
    throw new CrosschainError(`Cannot serve health on ${host}:${port}: ${advice}, or set RELAY_HEALTH_ENABLED=0.`);
  }
}
