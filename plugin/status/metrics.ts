/** A relay's figures for Prometheus. */
import { Counter, Gauge, Histogram, Registry } from "prom-client";
import type { Clock } from "../clock";
import type { RelayEvent } from "../relay/events";
import type { Lane } from "../relay/lane";
import { carriesBlocks, type Protocol } from "../tracing/protocol";
import type { Health, LaneHealth } from "./health";
import type { Routes } from "./http";

type Labels = Record<"lane" | "protocol", string>;

const LABELS = ["lane", "protocol"] as const;
const DELIVERY_BUCKETS = [0.1, 0.5, 1, 2, 5, 15, 30, 60, 120, 300, 900, 3600];

/** A value that is not known is left out, rather than zero. */
const GAUGES: readonly [name: string, help: string, valueOf: (lane: LaneHealth, ofBlocks: boolean) => number | null][] =
  [
    ["lane_healthy", "0 if the lane is unhealthy, and otherwise 1", ({ status }) => +(status !== "unhealthy")],
    ["queue_depth", "Messages yet to deliver", ({ queue }) => queue.depth],
    ["queue_held", "Undelivered messages that are held", ({ queue }) => queue.held],
    [
      "queue_oldest_age_seconds",
      "Seconds since the oldest undelivered message was read",
      ({ queue }) => queue.oldestAgeSeconds ?? 0,
    ],
    [
      "source_lag_blocks",
      "How far the source's head is ahead of what has been read",
      ({ state, lag }) => (state === "failing" ? null : lag),
    ],
    [
      "relayer_balance_coins",
      "The relayer's balance on the destination",
      ({ relayer }) => (relayer?.balance ? Number(relayer.balance) / 1e18 : null),
    ],
    [
      "anchor_block",
      "The latest block that is known to be anchored",
      (lane, ofBlocks) => (ofBlocks ? lane.deliveredBlock : null),
    ],
    [
      "anchor_lag_blocks",
      "How far the source's head is ahead of the latest anchored block",
      (lane, ofBlocks) => (ofBlocks && lane.state !== "failing" ? lane.deliveryLag : null),
    ],
  ];

export class Metrics {
  private readonly registry = new Registry();
  private readonly gauges = GAUGES.map(([name, help, valueOf]) => ({
    gauge: new Gauge(this.options(name, help)),
    valueOf,
  }));
  private readonly states = new Gauge(this.options("lane_state", "1 for the state that the lane is in", "state"));
  private readonly deliveries = new Counter(
    this.options("deliveries_total", "Messages that this relay has delivered, and blocks that it has anchored"),
  );
  private readonly failures = new Counter(
    this.options("failures_total", "Messages that their receiver refused, and transactions that reverted", "kind"),
  );
  private readonly transactions = new Counter(
    this.options("transactions_total", "Transactions of this relay that were mined"),
  );
  private readonly gas = new Counter(this.options("gas_used_total", "Gas used by this relay's mined transactions"));
  private readonly times = new Histogram({
    ...this.options("delivery_seconds", "Seconds from reading a message to seeing it delivered"),
    buckets: DELIVERY_BUCKETS,
  });
  private readonly rpcErrors = new Counter({
    ...this.options("rpc_errors_total", "Failed RPC requests"),
    labelNames: ["chain", "kind"],
  });

  constructor(
    private readonly lanes: readonly Lane[],
    private readonly protocols: readonly Protocol[],
    private readonly clock: Clock,
  ) {
    // A counter that appears only with its first event hides that event from `rate`.
    for (const labels of lanes.map(labelsOf)) {
      for (const counter of [this.deliveries, this.transactions, this.gas]) counter.inc(labels, 0);
      for (const kind of ["message", "transaction"]) this.failures.inc({ ...labels, kind }, 0);
      this.times.zero(labels);
    }
  }

  readonly hear = (event: RelayEvent): void => {
    const labels = labelsOf(event.lane);
    if (event.type === "mined") {
      this.transactions.inc(labels);
      this.gas.inc(labels, Number(event.gasUsed));
      if (!event.ok) this.failures.inc({ ...labels, kind: "transaction" });
    }
    if (event.type !== "settled") return;
    for (const { item, outcome } of event.results) {
      if (outcome.ok) this.deliveries.inc(labels);
      else this.failures.inc({ ...labels, kind: "message" });
      this.times.observe(labels, Math.max(0, this.clock.now() - item.foundAt) / 1000);
    }
  };

  routes(health: () => Promise<Health>): Routes {
    return {
      "/metrics": async () => ({
        body: await this.text(await health()),
        headers: { "content-type": this.registry.contentType },
      }),
    };
  }

  private text({ lanes }: Health): Promise<string> {
    for (const metric of [this.states, this.rpcErrors, ...this.gauges.map(({ gauge }) => gauge)]) metric.reset();
    for (const lane of lanes) {
      this.states.set({ ...labelsOf(lane), state: lane.state }, 1);
      for (const { gauge, valueOf } of this.gauges) {
        const value = valueOf(lane, carriesBlocks(this.protocols, lane));
        if (value !== null) gauge.set(labelsOf(lane), value);
      }
    }
    for (const { name: chain, rpcErrors } of new Set(
      this.lanes.flatMap(({ source, destination }) => [source, destination.chain]),
    )) {
      this.rpcErrors.inc({ chain, kind: "unreachable" }, 0);
      for (const [kind, count] of rpcErrors ?? []) this.rpcErrors.inc({ chain, kind }, count);
    }
    return this.registry.metrics();
  }

  private options(
    name: string,
    help: string,
    ...more: string[]
  ): { name: string; help: string; labelNames: string[]; registers: Registry[] } {
    return { name: `crosschain_${name}`, help, labelNames: [...LABELS, ...more], registers: [this.registry] };
  }
}

function labelsOf({ name, labels }: Pick<Lane, "name" | "labels">): Labels {
  return { lane: name, protocol: labels?.protocol ?? "" };
}
