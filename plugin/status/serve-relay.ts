import { freshnessSettingsOf } from "../config/freshness-settings";
import { cannotListen } from "../host";
import type { Listener } from "../relay/events";
import { Relay, type RelayOptions } from "../relay/relay";
import { bareChain } from "../tracing/hop";
import { type Protocol, scopeOf } from "../tracing/protocol";
import { serveRoutes } from "./http";
import { Monitor, watched } from "./monitor";
import { RelayStatus } from "./relay-status";

export interface ServeOptions extends Pick<RelayOptions, "lanes" | "store" | "onEvent"> {
  /** Those that the lanes name as `labels.protocol`. */
  readonly protocols?: readonly Protocol[];
  /** The default is 127.0.0.1. */
  readonly host?: string;
  /** The default, 0, takes any free one. */
  readonly port?: number;
  /** Stops the relay and the server. */
  readonly signal: AbortSignal;
}

export interface ServedRelay {
  readonly url: string;
  /** Resolves once `signal` has stopped it. Rejects if the store fails. */
  readonly done: Promise<void>;
}

export async function serveRelay(options: ServeOptions): Promise<ServedRelay> {
  const { lanes, store, protocols = [], host = "127.0.0.1", port = 0, signal } = options;
  const chains = new Map(
    lanes.flatMap((it) => [it.source, it.destination.chain]).map((it) => [it.name, bareChain(it)]),
  );
  const monitor = await Monitor.open(store, { onHealth: (health) => status.note(health) });
  const status: RelayStatus = new RelayStatus({
    ...{ lanes, store, scope: scopeOf([...chains.values()], protocols), settings: freshnessSettingsOf(undefined) },
    health: () => monitor.health(relay),
  });
  const onEvent: Listener = (event) =>
    [monitor.hear, status.metrics.hear, options.onEvent].forEach((hear) => hear?.(event));
  const relay: Relay = await Relay.open({ lanes, store, onEvent });
  const server = await serveRoutes({ host, port }, status.routes).catch((error: unknown) =>
    Promise.reject(cannotListen(port, error, "the option port")),
  );
  const done = watched(monitor, relay, signal, (stop) => relay.run(stop)).finally(
    () => (status.close(), server.close()),
  );
  return { url: server.url, done };
}
