import { type Clock, systemClock } from "../clock";
import type { RelayEvent } from "../relay/events";
import type { Lane } from "../relay/lane";
import type { LaneCondition } from "../relay/lane-runner";
import type { Relay } from "../relay/relay";
import type { Store } from "../relay/store/store";
import { Interruption } from "../relay/store/store-errors";
import { Submissions } from "../relay/submissions";
import { type Alert, Alerts } from "./alerts";
import {
  type Health,
  healthOf,
  type LaneHealth,
  laneHealthOf,
  type LaneReport,
  storedReport,
  withoutStore,
} from "./health";
import { activityOf } from "./lane-state";

interface Memory extends Pick<LaneReport, "lastDelivery" | "deliveredBlock" | "lastError"> {
  readonly balance?: bigint;
  /** When the balance is next asked for. Never, while the answer is awaited. */
  readonly balanceDueAt: number;
  readonly saved?: string;
  readonly health?: LaneHealth;
  readonly submissions: Submissions;
}

export interface MonitorOptions {
  readonly clock?: Clock;
  readonly sourceStallMs?: number;
  readonly onAlert?: (alert: Alert) => void;
  /** Hears each time that the lanes are looked over. */
  readonly onHealth?: (health: Health) => void;
}

const SAVE_INTERVAL_MS = 500;
/** Looking for trouble counts the whole queue, and may take one part in this many of the time. */
const ALERT_RATIO = 50;
const BALANCE_INTERVAL_POLLS = 15;
/** Requests within this time share one answer, so that they cannot keep the relay busy. */
const SAMPLE_LIFE_MS = 100;

/** Follows a relay's lanes. A question about their health never waits for a node. */
export class Monitor {
  private readonly memories = new Map<string, Memory>();
  private readonly alerts = new Alerts();
  private sample?: { readonly health: Promise<Health>; readonly at: number };

  private constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly options: MonitorOptions,
  ) {}

  /** Takes up what the last relay on the store remembered. */
  static async open(store: Store, options: MonitorOptions = {}): Promise<Monitor> {
    const monitor = new Monitor(store, options.clock ?? systemClock, options);
    await monitor.recall(() => true);
    return monitor;
  }

  readonly hear = (event: RelayEvent): void => {
    const at = new Date(this.clock.now()).toISOString();
    if (event.type === "warning") this.remember(event.lane, { lastError: { at, message: event.message } });
    if (event.type === "lease") this.remember(event.lane, { saved: undefined });
    if (event.type === "mined") {
      this.remember(event.lane, { balanceDueAt: 0 });
      this.memoryOf(event.lane).submissions.add(event.ok, this.clock.now());
    }
    if (event.type === "superseded") {
      const blocks = event.items.map(({ block }) => block);
      this.remember(event.lane, { deliveredBlock: Math.max(...blocks, this.memoryOf(event.lane).deliveredBlock ?? 0) });
    }
    if (event.type !== "settled") return;
    for (const { item, outcome } of event.results) {
      if (outcome.ok)
        this.remember(event.lane, {
          lastDelivery: { at, id: item.id, txHash: event.txHash },
          deliveredBlock: Math.max(item.block, this.memoryOf(event.lane).deliveredBlock ?? 0),
        });
      else
        this.remember(event.lane, { lastError: { at, message: `Message ${item.id} ${outcome.detail ?? "failed"}.` } });
    }
  };

  health(relay: Relay): Promise<Health> {
    const now = this.clock.now();
    if (!this.sample || now - this.sample.at >= SAMPLE_LIFE_MS) {
      const lanes = relay.conditions().map((condition) => this.healthOf(condition, now));
      this.sample = { at: now, health: Promise.all(lanes).then((all) => healthOf(all, now)) };
    }
    return this.sample.health;
  }

  /** Keeps the balances fresh and the reports in the store, and raises alerts, until `signal` aborts. */
  async run(relay: Relay, signal: AbortSignal): Promise<void> {
    for (let alertAt = 0; !signal.aborted; await this.clock.sleep(SAVE_INTERVAL_MS, signal)) {
      void this.readBalances(relay);
      await this.save(relay);
      const started = this.clock.now();
      if (started < alertAt) continue;
      await this.alert(relay);
      alertAt = started + ALERT_RATIO * (this.clock.now() - started);
    }
  }

  async alert(relay: Relay): Promise<void> {
    this.sample = undefined;
    const health = await this.health(relay);
    this.options.onHealth?.(health);
    for (const alert of this.alerts.observe(health.lanes, this.clock.now())) this.options.onAlert?.(alert);
  }

  /** Asks for those that are due. One that cannot be had is unknown, not the old one. */
  async readBalances(relay: Relay): Promise<void> {
    const due = relay.conditions().filter(({ lane }) => this.clock.now() >= this.memoryOf(lane).balanceDueAt);
    await Promise.all(
      due.map(async ({ lane }) => {
        const { chain, address } = lane.destination;
        this.remember(lane, { balanceDueAt: Infinity });
        const balance = await chain.balance(address).catch(() => undefined);
        const next = this.clock.now() + BALANCE_INTERVAL_POLLS * chain.settings.pollIntervalMs;
        this.remember(lane, { balance, balanceDueAt: Math.min(next, this.memoryOf(lane).balanceDueAt) });
      }),
    );
  }

  /** Stores the reports of this worker's lanes, and follows those of the lanes that it stands by for. */
  async save(relay: Relay): Promise<void> {
    const others = new Set<string>();
    for (const condition of relay.conditions()) {
      const { lane, standbyFor } = condition;
      if (standbyFor !== undefined) others.add(lane.id);
      const report = this.reportOf(condition);
      // The rate drifts with time alone, which is not worth a write.
      const saved = JSON.stringify({ ...report, submissions: report.submissions?.total });
      if (saved !== this.memoryOf(lane).saved && (await relay.saveReport(lane, report))) this.remember(lane, { saved });
    }
    if (others.size === 0) return;
    await this.recall((id) => others.has(id)).catch((error: unknown) => {
      if (!(error instanceof Interruption)) throw error;
    });
  }

  private async recall(which: (id: string) => boolean): Promise<void> {
    for (const lane of (await this.store.lanes()).filter(({ id }) => which(id))) {
      const { lastDelivery, deliveredBlock, lastError } = storedReport(lane, false);
      this.remember(lane, { lastDelivery, deliveredBlock, lastError });
    }
  }

  private async healthOf(condition: LaneCondition, now: number): Promise<LaneHealth> {
    const { lane } = condition;
    const { id, name, ordered, labels = {} } = lane;
    const report = this.reportOf(condition);
    try {
      const health = await laneHealthOf(this.store, { id, name, ordered, labels }, report, now);
      this.remember(lane, { health });
      return health;
    } catch (error) {
      if (!(error instanceof Interruption)) throw error;
      return withoutStore(lane, report, error.message, this.memoryOf(lane).health);
    }
  }

  private reportOf(condition: LaneCondition): LaneReport {
    const { lane, tip } = condition;
    const { lastDelivery, deliveredBlock, lastError, balance, submissions } = this.memoryOf(lane);
    const now = this.clock.now();
    const relayer = { address: lane.destination.address, balance: balance?.toString() ?? null };
    return {
      ...activityOf(condition, now, this.options.sourceStallMs),
      head: tip?.head ?? null,
      lastDelivery,
      deliveredBlock,
      lastError,
      relayer,
      submissions: submissions.summary(now),
    };
  }

  private memoryOf(lane: Pick<Lane, "id">): Memory {
    return this.memories.get(lane.id) ?? this.blank();
  }

  private blank(): Memory {
    return {
      lastDelivery: null,
      deliveredBlock: null,
      lastError: null,
      balanceDueAt: 0,
      submissions: new Submissions(this.clock.now()),
    };
  }

  private remember(lane: Pick<Lane, "id">, facts: Partial<Memory>): void {
    this.memories.set(lane.id, { ...this.memoryOf(lane), ...facts });
  }
}

/** Runs `work` with the monitor beside it. A store that fails under either ends both. */
export async function watched(
  monitor: Monitor,
  relay: Relay,
  signal: AbortSignal,
  work: (stop: AbortSignal) => Promise<void>,
): Promise<void> {
  const done = new AbortController();
  const stop = AbortSignal.any([signal, done.signal]);
  const results = await Promise.allSettled(
    [work(stop), monitor.run(relay, stop)].map((task) => task.finally(() => done.abort())),
  );
  await monitor.save(relay);
  // Requests that a stop has cut short are no trouble.
  if (!signal.aborted) await monitor.alert(relay);
  for (const result of results) if (result.status === "rejected") throw result.reason;
}
