import { freshnessSettingsOf } from "../config/freshness-settings";
import { cannotListen } from "../host";
import { Relay, type RelayOptions } from "../relay/relay";
import { bareChain } from "../tracing/hop";
import { type Protocol, scopeOf } from "../tracing/protocol";
import type { Lines } from "../words";
import { serveRoutes } from "./http";
import { journalsOf, RelayObserver } from "./observer";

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

const CONSOLE: Lines = { log: console.log, warn: console.warn, progress: console.log };

export async function serveRelay(options: ServeOptions): Promise<ServedRelay> {
  const { lanes, store, protocols = [], host = "127.0.0.1", port = 0, signal } = options;
  const chains = new Map(
    lanes.flatMap((it) => [it.source, it.destination.chain]).map((it) => [it.name, bareChain(it)]),
  );
  const observer = await RelayObserver.open({
    store,
    relay: () => relay,
    status: { lanes, scope: scopeOf([...chains.values()], protocols), settings: freshnessSettingsOf(undefined) },
    listeners: [journalsOf(protocols, CONSOLE), options.onEvent],
  });
  const relay: Relay = await Relay.open({ lanes, store, onEvent: observer.hear });
  const server = await serveRoutes({ host, port }, observer.routes).catch((error: unknown) =>
    Promise.reject(cannotListen(port, error, "the option port")),
  );
  const done = observer.run(relay, signal).finally(() => (observer.close(), server.close()));
  return { url: server.url, done };
}
