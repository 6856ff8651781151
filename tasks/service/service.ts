/** What every task that runs a relay does around it: the store, health, alerts, `--once`, stopping and the report. */
import { relative } from "node:path";
import { EvmChain } from "../../plugin/chains/evm/evm-chain";
import { stalenessOf } from "../../plugin/chains/evm/preflight";
import { freshnessSettingsIn } from "../../plugin/config/config";
import type { HealthSettings } from "../../plugin/config/health-settings";
import { DATABASE_VARIABLE, type ServiceSettings } from "../../plugin/config/service-settings";
import { CrosschainError, messageOf } from "../../plugin/errors";
import type { Served } from "../../plugin/host";
import type { Listener } from "../../plugin/relay/events";
import type { Lane } from "../../plugin/relay/lane";
import { Relay, type RelayOptions } from "../../plugin/relay/relay";
import { isDatabaseUrl, openStore } from "../../plugin/relay/store/open-store";
import type { StoreRegistry } from "../../plugin/relay/store/registry";
import type { Store } from "../../plugin/relay/store/store";
import { Interruption, StoreError } from "../../plugin/relay/store/store-errors";
import { summary, type Totals } from "../../plugin/relay/totals";
import type { Alert } from "../../plugin/status/alerts";
import { serveHealth } from "../../plugin/status/health-server";
import type { Routes } from "../../plugin/status/http";
import { type MonitorOptions, watched } from "../../plugin/status/monitor";
import { RelayObserver } from "../../plugin/status/observer";
import { Webhook } from "../../plugin/status/webhook";
import type { TracedChain } from "../../plugin/tracing/hop";
import { carriesBlocks, type Protocol, scopeOf } from "../../plugin/tracing/protocol";
import type { TaskContext } from "../cli/task";
import { isFile } from "../project/env-files";
import { registryOf } from "../project/stores";

export interface Service extends ServiceSettings {
  /** The file that is the store, unless there is a database. */
  readonly storePath: string;
  readonly journal: { readonly totals: Totals; readonly hear: Listener };
  connect(registry: StoreRegistry): Promise<Lane[]>;
  /** Once it is connected, the chains on which its messages are traced. */
  readonly chains?: readonly TracedChain[];
  /** Those of its lanes. */
  readonly protocols: readonly Protocol[];
  /** Ends the requests under way. */
  disconnect(): void;
}

export async function runService(context: TaskContext, service: Service): Promise<void> {
  const { host, terminal } = context;
  const signal = terminal.stopSignal();
  signal.addEventListener("abort", () => service.disconnect());
  const { databaseUrl, storePath } = service;
  const given = context.args.text("store");
  if (given !== undefined && (databaseUrl !== undefined || isDatabaseUrl(given)))
    throw new CrosschainError(
      `--store names a SQLite file, and ${DATABASE_VARIABLE} a database. Give only one of them.`,
    );
  const registry = registryOf(host);
  const { webhookUrl, sourceStallMs } = service.alerts;
  const webhook = webhookUrl === undefined ? undefined : new Webhook(webhookUrl, terminal.warn);
  const store = await openStore(databaseUrl ?? storePath);
  let predecessor: Store | undefined;
  try {
    // Its lock also makes sure that no relay goes on with the file, where no lease would hold it back.
    if (store.leases && isFile(storePath)) predecessor = await openStore(storePath);
    const lanes = await service.connect(registry).catch((error: unknown) => {
      if (signal.aborted) return undefined;
      throw error;
    });
    if (!lanes) return terminal.result({ ...service.journal.totals, error: "Stopped while connecting." }, "Stopped.");
    for (const { name, source, destination, labels } of lanes) {
      terminal.log(
        `${name}  ${carriesBlocks(service.protocols, { labels }) ? "anchoring" : "relaying"} as ${destination.address}; confirmations: ${source.settings.confirmations}`,
      );
    }
    await warnOfOldHeads(lanes, terminal.warn);
    terminal.log(`The store is ${store.leases ? store.name : relative(process.cwd(), storePath)}.`);
    if (!store.leases) registry.add(storePath);
    const onAlert = (alert: Alert): void => {
      // With --once, the task's own result says the same.
      if (!context.args.flag("once")) terminal.warn(alert.text);
      webhook?.post(alert);
    };
    await serve(context, service, { lanes, store, predecessor }, { sourceStallMs, onAlert });
  } finally {
    service.disconnect();
    await registry.close();
    await store.close();
    await predecessor?.close();
    await webhook?.close();
  }
}

/** A node that fails here is left to the lanes, which try again and report it. */
async function warnOfOldHeads(lanes: readonly Lane[], warn: (line: string) => void): Promise<void> {
  const chains = new Map(
    lanes.flatMap(({ source, destination }) => [source, destination.chain].map((it) => [it.name, it])),
  );
  for (const chain of chains.values()) {
    const staleness = chain instanceof EvmChain && (await stalenessOf(chain, Date.now()).catch(() => undefined));
    if (staleness) warn(staleness);
  }
}

async function serve(
  context: TaskContext,
  service: Service,
  parts: RelayOptions,
  options: MonitorOptions,
): Promise<void> {
  const { host, args, terminal } = context;
  const { journal } = service;
  const { lanes, store } = parts;
  const signal = terminal.stopSignal();
  const hearLeases: Listener = (event) => {
    if (event.type === "lease") terminal.log(`${event.lane.name}  ${event.message}`);
  };
  const observer = await RelayObserver.open({
    ...options,
    store,
    relay: () => relay,
    status:
      args.flag("once") || !service.health
        ? undefined
        : { lanes, scope: scopeOf(service.chains ?? [], service.protocols), settings: freshnessSettingsIn(host) },
    listeners: [hearLeases, journal.hear],
  });
  const { monitor } = observer;
  const relay: Relay = await Relay.open({ ...parts, onEvent: observer.hear });

  const report = async (error?: string, unconfirmed = false): Promise<void> => {
    const facts = { ...journal.totals, store: store.name, error };
    try {
      const pending = await relay.pending({ unconfirmed });
      const others = { skipped: 0, unroutable: 0 };
      for (const { skipped, unroutable } of await Promise.all(lanes.map(({ id }) => store.census(id)))) {
        others.skipped += skipped;
        others.unroutable += unroutable;
      }
      terminal.result({ ...facts, pending, ...others }, summary(journal.totals, pending, others));
    } catch (failure) {
      // A store that cannot be counted must neither hide the first error, nor turn a stop into one.
      if (!(failure instanceof (error === undefined ? Interruption : StoreError))) throw failure;
      terminal.result({ ...facts, pending: null }, `${facts.delivered} delivered. ${failure.message}`);
    }
  };

  if (!args.flag("once")) {
    const server = await startHealth(context, service.health, observer.routes);
    await observer.run(relay, signal).finally(() => (observer.close(), server?.close()));
    return report();
  }
  try {
    await watched(monitor, relay, signal, async (stop) => {
      await relay.drain({ signal: stop });
      await monitor.readBalances(relay);
    });
    if (signal.aborted) throw new CrosschainError("Stopped before all was relayed. The next run goes on from here.");
    const stuck = lanes.map(({ source }) => source.finalityTrouble).find((it) => it && it.kind !== "fallback");
    if (stuck && (await relay.pending({ unconfirmed: true })) > 0) throw new CrosschainError(stuck.reason);
  } catch (error) {
    await report(messageOf(error));
    throw error;
  }
  await report(undefined, true);
}

/** A port that nobody asked for is no reason to leave messages undelivered. */
async function startHealth(
  { terminal }: TaskContext,
  settings: HealthSettings | undefined,
  routes: Routes,
): Promise<Served | undefined> {
  if (!settings) return undefined;
  try {
    const server = await serveHealth(settings, routes);
    terminal.log(`Health is at ${server.url}/healthz`);
    terminal.log(`The status page is at ${server.url}/, and metrics are at /metrics.`);
    return server;
  } catch (error) {
    if (settings.portSetting !== undefined) throw error;
    terminal.warn(`${messageOf(error)} Going on without it.`);
    return undefined;
  }
}
