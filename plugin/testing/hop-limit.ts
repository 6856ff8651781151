import { CrosschainError } from "../errors";
import type { RelayEvent } from "../relay/events";
import { carriesBlocks } from "../tracing/protocol";
import { plural } from "../words";
import { DEVNET_PROTOCOLS } from "./protocols";

export const DEFAULT_MAX_HOPS = 100;

/** Replies that multiply would take for ever to get deep. So those past this depth are also counted. */
const SHALLOW = 4;
const WIDTH = 10;

export class HopLimitError extends CrosschainError {}

export function checkMaxHops(maxHops: unknown): void {
  if (maxHops === Infinity || (Number.isSafeInteger(maxHops) && (maxHops as number) > 0)) return;
  throw new CrosschainError("maxHops is a whole number above 0, or Infinity.");
}

/** Follows how far one drain has got along chains of messages that cause each other. */
export class HopLimit {
  private readonly exceeded = new AbortController();
  readonly signal: AbortSignal = this.exceeded.signal;
  /** By a delivering transaction and by its chain, the deepest message that it has had. */
  private readonly depths = new Map<string, number>();
  private readonly count = { first: 0, deep: 0 };

  constructor(private readonly maxHops: number) {}

  hear(event: RelayEvent): void {
    const { lane } = event;
    if (event.type !== "settled" || carriesBlocks(DEVNET_PROTOCOLS, lane)) return;
    for (const { item } of event.results) {
      // ICON's proofs name no transaction, so there any delivery may have been the cause.
      const depth = 1 + (this.depths.get(item.txHash === item.blockHash ? lane.source.name : item.txHash) ?? 0);
      for (const key of [event.txHash, lane.destination.chain.name])
        this.depths.set(key, Math.max(depth, this.depths.get(key) ?? 0));
      if (depth === 1) this.count.first++;
      if (depth > SHALLOW) this.count.deep++;
      if (depth > this.maxHops) this.stop(`has gone on for more than ${plural(this.maxHops, "hop")}`, lane.name);
      else if (this.count.deep > WIDTH * this.maxHops * this.count.first)
        this.stop(`has branched into more than ${plural(WIDTH * this.maxHops, "hop")}`, lane.name);
    }
  }

  private stop(finding: string, lane: string): void {
    this.exceeded.abort(
      new HopLimitError(
        `A chain of messages and replies ${finding}, the last on ${lane}. If it is meant never to end, as a ping-pong is, ` +
          "call relay.step() for as many rounds as you need, and check the contracts' state. If it does end, raise maxHops " +
          `(now ${this.maxHops}) in the options of devnet() or drain().`,
      ),
    );
  }
}
