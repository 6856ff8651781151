/** Subscriptions that outlive their connections: after any drop they go on with no gap and no repeat. */
import { z } from "zod";
import { backoff, type Clock } from "../../clock";
import { printable } from "../../errors";
import { toQuantity } from "../evm/replies";
import type { Endpoint } from "../rpc/endpoint";
import type { Rpc } from "../rpc/rpc";
import { isRpcError, RpcError } from "../rpc/rpc-error";
import { classify } from "./classify";
import * as replies from "./replies";
import type { Frames, Monitor } from "./socket";

export interface IconEndpoint extends Endpoint {
  open(monitor: Monitor, request: object, signal: AbortSignal): Frames;
}

/** Arguments are written as in JSON-RPC, and null matches any. */
export interface EventFilter {
  readonly event: string;
  readonly addr?: string;
  readonly indexed?: readonly (string | null)[];
  readonly data?: readonly (string | null)[];
}

export interface WatchOptions {
  /** The first height. */
  readonly from: number;
  readonly filters?: readonly EventFilter[];
  /** Have the node include the events themselves. They come unproven. */
  readonly logs?: boolean;
  /** Fail after this many connections in a row have brought nothing new. By default it never gives up. */
  readonly maxFailures?: number;
}

const acknowledgement = z.object({ code: z.number(), message: z.string().default("") });

export class Monitors {
  constructor(
    private readonly rpc: Rpc<IconEndpoint>,
    private readonly clock: Clock,
  ) {}

  blocks(options: WatchOptions): AsyncGenerator<replies.BlockNotice, void> {
    let next = options.from;
    return this.follow(
      "block",
      options,
      replies.blockNotice,
      () => ({ height: toQuantity(next) }),
      ({ height }) => {
        if (height > next)
          throw new RpcError("unreachable", `The block websocket skipped from height ${next} to ${height}.`);
        return height === next && ++next > 0;
      },
    );
  }

  /** @param progressInterval Blocks between progress notices. They are also the sign that a quiet connection lives. */
  events(options: WatchOptions, progressInterval: number): AsyncGenerator<replies.EventNotice, void> {
    // Until a block's progress notice it may have more to come, so it is asked for again and what was seen is dropped.
    let [height, lastIndex] = [options.from, -1];
    const request = (): object => ({ height: toQuantity(height), progressInterval: toQuantity(progressInterval) });
    return this.follow("event", options, replies.eventNotice, request, (notice) => {
      const isProgress = "progress" in notice;
      const isNew = isProgress
        ? notice.progress >= height
        : notice.height > height || (notice.height === height && notice.index > lastIndex);
      if (isNew) [height, lastIndex] = isProgress ? [notice.progress + 1, -1] : [notice.height, notice.index];
      return isNew;
    });
  }

  private async *follow<Notice>(
    monitor: Monitor,
    { filters = [], logs, maxFailures = Infinity }: WatchOptions,
    shape: z.ZodType<Notice>,
    position: () => object,
    advance: (notice: Notice) => boolean,
  ): AsyncGenerator<Notice, void> {
    const { rpc, clock } = this;
    const wishes = { eventFilters: filters.length > 0 ? filters : undefined, logs: logs ? "0x1" : undefined };
    for (let failures = 0; ;) {
      const endpoint = rpc.current;
      try {
        await rpc.check(endpoint);
        let isAcknowledged = false;
        for await (const frame of endpoint.open(monitor, { ...position(), ...wishes }, rpc.signal)) {
          const notice = isAcknowledged ? parse(endpoint, shape, frame) : checkAcknowledgement(endpoint, frame);
          isAcknowledged = true;
          if (notice === undefined || !advance(notice)) continue;
          failures = 0;
          yield notice;
        }
      } catch (error) {
        if (!isRpcError(error) || isRpcError(error, "invalid-tx", "unsupported") || rpc.signal.aborted) throw error;
        if (++failures >= maxFailures) throw error;
        rpc.leave(endpoint);
      }
      await clock.sleep(backoff(clock, failures, 50, 5000), rpc.signal);
    }
  }
}

function checkAcknowledgement(endpoint: Endpoint, frame: unknown): undefined {
  const { code, message } = parse(endpoint, acknowledgement, frame);
  if (code === 0) return undefined;
  throw new RpcError(
    classify({ method: "monitor", code, message }),
    `${endpoint.label} refused to monitor: ${printable(message)}`,
  );
}

function parse<T>(endpoint: Endpoint, shape: z.ZodType<T>, frame: unknown): T {
  const parsed = shape.safeParse(frame);
  if (parsed.success) return parsed.data;
  throw new RpcError("unreachable", `${endpoint.label} sent a malformed notification.`);
}
