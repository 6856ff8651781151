import { setTimeout as sleep } from "node:timers/promises";
import type { IconProvider } from "../../chains/icon/icon-chain";
import type { Frames, Monitor } from "../../chains/icon/socket";
import { RpcError } from "../../chains/rpc/rpc-error";
import type { Methods } from "./history-methods";
import type { History } from "./ledger";
import { type Feed, feedFor } from "./monitor-feed";
import { NodeError } from "./rpc-params";

/** How often a subscription that has reached the last block looks for another. */
const WATCH_INTERVAL_MS = 20;

/** Answers as goloop does, with no network in between. */
export class IconNode implements IconProvider {
  /** @param refresh Brings `history` up to date. */
  constructor(
    private readonly history: History,
    private readonly methods: Methods,
    private readonly refresh: () => Promise<void> = () => Promise.resolve(),
  ) {}

  async request({ method, params }: { method: string; params?: unknown }): Promise<unknown> {
    if (!Object.hasOwn(this.methods, method)) throw new NodeError(-32601, "MethodNotFound");
    await this.refresh();
    // Through JSON, so that a caller in this process gets and gives nothing that one outside could not.
    return viaJson(await this.methods[method]?.(viaJson(params)));
  }

  async *open(monitor: Monitor, request: unknown, signal: AbortSignal): Frames {
    let feed: Feed;
    try {
      feed = feedFor(monitor, viaJson(request));
    } catch (error) {
      if (!(error instanceof NodeError)) throw error;
      yield { code: error.code, message: error.message };
      return;
    }
    yield { code: 0 };
    for (let height = feed.from; !signal.aborted;) {
      if (height >= this.history.blocks.length) await this.refresh();
      const block = this.history.blocks[height];
      if (block) yield* feed.framesFor(block);
      if (block) height++;
      else await sleep(WATCH_INTERVAL_MS);
    }
    throw new RpcError("unreachable", "The connection was closed.");
  }
}

function viaJson(value: unknown): unknown {
  return value === undefined ? undefined : JSON.parse(JSON.stringify(value));
}
