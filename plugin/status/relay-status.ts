/** All that a process with a relay in it serves: health, metrics, the freshness API and the page. */
import { EvmChain } from "../chains/evm/evm-chain";
import { systemClock as clock } from "../clock";
import type { FreshnessSettings } from "../config/freshness-settings";
import { CrosschainError } from "../errors";
import { Board } from "./board/board";
import { type LocalParts, LocalRelay } from "./board/local-relay";
import { QueueHistory } from "./board/queue-history";
import { boardRoutes } from "./board/routes";
import { BlockIndex } from "./freshness/block-index";
import { freshnessRoutes } from "./freshness/routes";
import { Sampler } from "./freshness/sampler";
import type { Health } from "./health";
import { healthRoutes } from "./health-server";
import { json, type Route, type Routes } from "./http";
import { Metrics } from "./metrics";

export interface StatusParts extends Omit<LocalParts, "clock"> {
  readonly settings: FreshnessSettings;
  /** For a chain in this process, whose blocks cost nothing to read. */
  readonly indexesAll?: boolean;
}

const RECENT_BLOCKS = 256;
/** Readings cost requests to a node, so they stop when nobody has looked for this long. */
const IDLE_MS = 60_000;

export class RelayStatus {
  readonly routes: Routes;
  readonly metrics: Metrics;
  private readonly history = new QueueHistory();
  private readonly sampler: Sampler;
  private readonly closed = new AbortController();
  private awake?: { readonly ready: Promise<unknown>; readonly idle: NodeJS.Timeout };

  constructor(parts: StatusParts) {
    const { lanes, health, settings, indexesAll, scope } = parts;
    const chain = [...lanes.map((it) => it.source), ...lanes.map((it) => it.destination.chain)].find(
      (it) => it instanceof EvmChain,
    );
    const relay = new LocalRelay({ ...parts, clock });
    this.metrics = new Metrics(lanes, scope.protocols, clock);
    this.sampler = new Sampler({
      connect: () =>
        chain ? Promise.resolve(chain) : Promise.reject(new CrosschainError("This relay has no EVM chain.")),
      index: { own: BlockIndex.open(), span: indexesAll ? { from: 0 } : { latest: RECENT_BLOCKS } },
      relays: [relay],
      settings,
    });
    const board = new Board(chain?.name ?? "", scope.protocols, this.sampler, this.history, clock);
    const waking = Object.entries(freshnessRoutes(this.sampler)).map(([path, route]): [string, Route] => [
      path,
      (request) => this.wake().then(() => route(request)),
    ]);
    this.routes = {
      ...healthRoutes(health),
      ...this.metrics.routes(health),
      ...Object.fromEntries(waking),
      ...boardRoutes(board, () => void this.wake()),
      // An explorer asks for this all day, which is no reason to read the chain.
      "/api/recent": async () => {
        if (clock.now() - (relay.feed.reading.at ?? 0) >= settings.sampleMs) await relay.feed.refresh();
        return json(board.recent());
      },
    };
  }

  readonly note = ({ lanes }: Health): void =>
    this.history.add(
      clock.now(),
      lanes.reduce((sum, { queue }) => sum + queue.depth, 0),
    );

  close(): void {
    this.closed.abort();
  }

  private wake(): Promise<unknown> {
    if (this.awake) this.awake.idle.refresh();
    else {
      const sleepy = new AbortController();
      const { ready, done } = this.sampler.start(AbortSignal.any([sleepy.signal, this.closed.signal]));
      // The relay goes on whatever becomes of this, and the next request starts it again.
      void done.catch(() => undefined).finally(() => (this.awake = undefined));
      this.awake = { ready, idle: setTimeout(() => sleepy.abort(), IDLE_MS).unref() };
    }
    return this.awake.ready;
  }
}
