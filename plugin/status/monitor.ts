import { type Clock, systemClock } from "../clock";
import type { RelayEvent } from "../relay/events";
import type { Lane } from "../relay/lane";
import type { LaneCondition } from "../relay/lane-runner";
import type { Relay } from "../relay/relay";
import type { Change, Store } from "../relay/store/store";
import { activityOf, type Health, healthOf, laneHealthOf, type LaneReport, storedReport } from "./health";

interface Memory extends Pick<LaneReport, "lastDelivery" | "lastError"> {
  readonly balance?: bigint;
  /** When the balance is next asked for. Never, while the answer is awaited. */
  readonly balanceDueAt: number;
  readonly saved?: string;
}

const SAVE_INTERVAL_MS = 500;
const BALANCE_INTERVAL_POLLS = 15;
/** Requests within this time share one answer, so that they cannot keep the relay busy. */
const SAMPLE_LIFE_MS = 100;

/** Follows a relay's lanes. A question about their health never waits for a node. */
export class Monitor {
  private readonly memories = new Map<string, Memory>();
  private sample?: { readonly health: Promise<Health>; readonly at: number };

  private constructor(
    private readonly store: Store,
    private readonly clock: Clock,
  ) {}

  /** Takes up what the last relay on the store remembered. */
  static async open(store: Store, clock = systemClock): Promise<Monitor> {
    const monitor = new Monitor(store, clock);
    for (const lane of await store.lanes()) {
      const { lastDelivery, lastError } = storedReport(lane, false);
      monitor.memories.set(lane.id, { lastDelivery, lastError, balanceDueAt: 0 });
    }
    return monitor;
  }

  readonly hear = (event: RelayEvent): void => {
    const at = new Date(this.clock.now()).toISOString();
    if (event.type === "warning") this.remember(event.lane, { lastError: { at, message: event.message } });
    if (event.type === "mined") this.remember(event.lane, { balanceDueAt: 0 });
    if (event.type !== "settled") return;
    for (const { item, outcome } of event.results) {
      if (outcome.ok) this.remember(event.lane, { lastDelivery: { at, id: item.id, txHash: event.txHash } });
      else
        this.remember(event.lane, { lastError: { at, message: `Message ${item.id} ${outcome.detail ?? "failed"}.` } });
    }
  };

  health(relay: Relay): Promise<Health> {
    const now = this.clock.now();
    if (!this.sample || now - this.sample.at >= SAMPLE_LIFE_MS) {
      const lanes = relay.conditions().map((condition) => {
        const { id, name, ordered, labels = {} } = condition.lane;
        return laneHealthOf(this.store, { id, name, ordered, labels }, this.reportOf(condition), now);
      });
      this.sample = { at: now, health: Promise.all(lanes).then((all) => healthOf(all, now)) };
    }
    return this.sample.health;
  }

  /** Keeps the balances fresh and the reports in the store, until `signal` aborts. */
  async run(relay: Relay, signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      void this.readBalances(relay);
      await this.save(relay);
      await this.clock.sleep(SAVE_INTERVAL_MS, signal);
    }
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

  async save(relay: Relay): Promise<void> {
    const changes = relay.conditions().flatMap((condition): Change[] => {
      const report = this.reportOf(condition);
      const saved = JSON.stringify(report);
      if (saved === this.memoryOf(condition.lane).saved) return [];
      this.remember(condition.lane, { saved });
      return [{ type: "set-report", lane: condition.lane.id, report }];
    });
    await this.store.commit(changes);
  }

  private reportOf(condition: LaneCondition): LaneReport {
    const { lane, tip } = condition;
    const { lastDelivery, lastError, balance } = this.memoryOf(lane);
    const relayer = { address: lane.destination.address, balance: balance?.toString() ?? null };
    return { ...activityOf(condition, this.clock.now()), head: tip?.head ?? null, lastDelivery, lastError, relayer };
  }

  private memoryOf(lane: Lane): Memory {
    return this.memories.get(lane.id) ?? { lastDelivery: null, lastError: null, balanceDueAt: 0 };
  }

  private remember(lane: Lane, facts: Partial<Memory>): void {
    this.memories.set(lane.id, { ...this.memoryOf(lane), ...facts });
  }
}
