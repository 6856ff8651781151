import type { Listener } from "../relay/events";
import type { Relay } from "../relay/relay";
import type { Store } from "../relay/store/store";
import { type Protocol, protocolOf } from "../tracing/protocol";
import type { Lines } from "../words";
import { type Health, healthOf } from "./health";
import type { Routes } from "./http";
import { Monitor, type MonitorOptions, watched } from "./monitor";
import type * as statuses from "./relay-status";

export interface ObserverOptions extends Omit<MonitorOptions, "onHealth"> {
  readonly store: Store;
  /** It may be opened later, since it needs the observer as its listener. Undefined for one that is not to run. */
  readonly relay: () => Relay | undefined;
  /** Without these, there are no routes. */
  readonly status?: Omit<statuses.StatusParts, "store" | "health">;
  readonly listeners?: readonly (Listener | undefined)[];
}

/** All that looks on while a relay runs: its monitor, its metrics and its routes. */
export class RelayObserver {
  private constructor(
    readonly monitor: Monitor,
    private readonly status: statuses.RelayStatus | undefined,
    private readonly options: ObserverOptions,
  ) {}

  static async open(options: ObserverOptions): Promise<RelayObserver> {
    const { store } = options;
    const monitor = await Monitor.open(store, { ...options, onHealth: (it) => status?.note(it) });
    const health = async (): Promise<Health> => {
      const relay = options.relay();
      return relay ? monitor.health(relay) : healthOf([], Date.now());
    };
    const status: statuses.RelayStatus | undefined =
      options.status &&
      // eslint-disable-next-line @typescript-eslint/no-require-imports -- a relay with --once has no use for all that
      new (require("./relay-status") as typeof statuses).RelayStatus({ ...options.status, store, health });
    return new RelayObserver(monitor, status, options);
  }

  readonly hear: Listener = (event) => {
    for (const hear of [...(this.options.listeners ?? []), this.monitor.hear, this.status?.metrics.hear]) hear?.(event);
  };

  get routes(): Routes {
    return this.status?.routes ?? {};
  }

  /** Relays until `signal` aborts. */
  run(relay: Relay, signal: AbortSignal): Promise<void> {
    return watched(this.monitor, relay, signal, (stop) => relay.run(stop));
  }

  close(): void {
    this.status?.close();
  }
}

/** Passes each event to the journal of its lane's protocol. */
export function journalsOf(protocols: readonly Protocol[], lines: Lines): Listener {
  const journals = new Map(protocols.map((it) => [it, it.journal?.(lines)]));
  return (event) => {
    const protocol = protocolOf(protocols, event.lane);
    if (protocol) journals.get(protocol)?.hear(event);
  };
}
