/** Reads the upstreams, each in a loop of its own, and has the replies ready. */
import type { EvmChain } from "../../chains/evm/evm-chain";
import { type Clock, systemClock } from "../../clock";
import type { FreshnessSettings, SamplerSettings } from "../../config/freshness-settings";
import type { RelaySource } from "../board/activity";
import { Feed } from "../feed";
import type { Upstream } from "../upstream";
import type { BlockIndex } from "./block-index";
import { Blockscout, type Originals } from "./blockscout";
import { BlockscoutPace } from "./blockscout-pace";
import { ChainProbe } from "./chain-probe";
import type { Evidence } from "./evidence";
import { Indexer, type IndexerOptions } from "./indexer";
import { LagWatch } from "./lag-watch";
import { type Replies, repliesOf } from "./replies";
import type { ChainSample, IndexSample } from "./samples";

export interface SamplerOptions {
  /** Called again until it succeeds, so that a node may be down at the start. */
  readonly connect: () => Promise<EvmChain>;
  readonly index:
    { readonly blockscout: Upstream } | { readonly own: BlockIndex; readonly span: IndexerOptions["span"] };
  readonly relays: readonly RelaySource[];
  readonly settings: SamplerSettings;
  readonly clock?: Clock;
}

/** Ages are in whole seconds, so replies need not be made much more often. */
const REPLY_LIFE_MS = 200;
const READY_MS = 2000;

export class Sampler {
  readonly relays: readonly RelaySource[];
  private readonly clock: Clock;
  private readonly settings: FreshnessSettings;
  private readonly chain: Feed<ChainSample>;
  private readonly index: Feed<IndexSample>;
  private readonly originals?: Feed<Originals>;
  private readonly lagWatch: LagWatch;
  private made?: { readonly at: number; readonly replies: Replies };

  constructor({ connect, index, relays, settings, clock = systemClock }: SamplerOptions) {
    [this.relays, this.settings, this.clock, this.lagWatch] = [relays, settings, clock, new LagWatch(settings)];
    let connecting: Promise<EvmChain> | undefined;
    const connected = (): Promise<EvmChain> =>
      (connecting ??= connect().catch((error: unknown) => {
        connecting = undefined;
        throw error;
      }));

    const probe = new ChainProbe(settings, clock);
    this.chain = new Feed(async () => probe.read(await connected()), clock);
    if ("blockscout" in index) {
      const pace = new BlockscoutPace(settings, clock);
      const server = new Blockscout(index.blockscout, pace, clock);
      const ifLonger = (ms: number): number | undefined => (ms > settings.sampleMs ? ms : undefined);
      const indexPause = (): number | undefined => ifLonger(pace.pauseAfter("index"));
      const statsPause = (hasFailed: boolean): number | undefined =>
        ifLonger(pace.pauseAfter(hasFailed ? "failedStats" : "stats"));
      this.index = new Feed(() => server.index(), clock, undefined, indexPause);
      this.originals = new Feed(() => server.originals(), clock, undefined, statsPause);
    } else {
      const indexer = new Indexer(index.own, { span: index.span, windowSeconds: settings.windowSeconds, clock });
      this.index = new Feed(
        async () => indexer.read(await connected()),
        clock,
        ({ isCatchingUp }) => isCatchingUp,
      );
    }
  }

  /** Reads each upstream once. Gives whether the index has more to read. */
  async sample(): Promise<boolean> {
    return (await Promise.all(this.feeds().map((feed) => this.refresh(feed)))).includes(true);
  }

  /**
   * `done` lasts until `signal` aborts, or the index turns out to be another chain's. `ready` is for a first reply to wait
   * for: until each upstream has been tried, or for two seconds.
   */
  start(signal: AbortSignal): { ready: Promise<unknown>; done: Promise<void> } {
    const failed = new AbortController();
    const stop = AbortSignal.any([signal, failed.signal]);
    const firsts = this.feeds().map((feed) => ({ feed, first: this.refresh(feed) }));
    const loops = firsts.map(async ({ feed, first }) => {
      for (let hasMore = await first; !stop.aborted; hasMore = !stop.aborted && (await this.refresh(feed)))
        await this.clock.sleep(hasMore ? 0 : (feed.pauseMs ?? this.settings.sampleMs), stop);
    });
    return {
      ready: Promise.race([Promise.allSettled(firsts.map(({ first }) => first)), this.clock.sleep(READY_MS, stop)]),
      done: Promise.all(loops.map((loop) => loop.catch((error: unknown) => failed.abort(error)))).then(() =>
        failed.signal.throwIfAborted(),
      ),
    };
  }

  /** The same object for a moment, so that its text can be kept too. It never asks an upstream. */
  replies(): Replies {
    const now = this.clock.now();
    if (!this.made || Math.abs(now - this.made.at) >= REPLY_LIFE_MS)
      this.made = { at: now, replies: repliesOf(this.evidence(now)) };
    return this.made.replies;
  }

  private feeds(): Pick<Feed<unknown>, "refresh" | "pauseMs">[] {
    return [
      this.chain,
      this.index,
      ...(this.originals ? [this.originals] : []),
      ...this.relays.map(({ feed }) => feed),
    ];
  }

  private async refresh(feed: Pick<Feed<unknown>, "refresh">): Promise<boolean> {
    const hasMore = await feed.refresh();
    this.lagWatch.observe(this.chain.reading, this.index.reading, this.clock.now());
    this.made = undefined;
    return hasMore;
  }

  private evidence(now: number): Evidence {
    const [chain, index] = [this.chain.reading, this.index.reading];
    const relays = this.relays.map(({ name, feed }) => ({ name, ...feed.reading }));
    return {
      now,
      settings: this.settings,
      chain,
      index,
      originals: this.originals?.reading,
      relays,
      lags: this.lagWatch.observe(chain, index, now),
    };
  }
}
