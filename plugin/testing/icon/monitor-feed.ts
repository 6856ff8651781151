/** What goloop's `/block` and `/event` websockets send for a request. */
import { z } from "zod";
import { toQuantity } from "../../chains/evm/replies";
import { fromIconInteger, matcherOf, toJsonLog } from "../../chains/icon/filters";
import type { Monitor } from "../../chains/icon/socket";
import { attempt } from "../../codecs/codec-error";
import type { EventLog } from "../../codecs/icon/event-log";
import type { Block } from "./ledger";
import { NodeError } from "./rpc-params";

export interface Feed {
  readonly from: number;
  /** Call it for each block in turn. */
  framesFor(block: Block): object[];
}

type Matcher = (log: EventLog) => boolean;

const integer = z.union([
  z.int(),
  z
    .string()
    .transform((text) => attempt(() => Number(fromIconInteger(text))))
    .pipe(z.int()),
]);
const values = z.array(z.string().nullable()).optional();
const filter = z.strictObject({
  addr: z.string().optional(),
  event: z.string().default(""),
  indexed: values,
  data: values,
});
const common = {
  height: integer.default(0),
  eventFilters: z.array(filter.nullable()).optional(),
  logs: z.enum(["0x0", "0x1"]).optional(),
};
const blockRequest = z.strictObject(common);
const eventRequest = filter.extend({ ...common, progressInterval: integer.default(0) });

/** Throws what the node would answer a bad request with. */
export function feedFor(monitor: Monitor, request: unknown): Feed {
  const feed = monitor === "block" ? blockFeed(parse(blockRequest, request)) : eventFeed(parse(eventRequest, request));
  if (feed.from < 0) throw new NodeError(-32602, `given height(${feed.from}) is lower than genesis height(0)`);
  return feed;
}

function blockFeed({ height, eventFilters = [], logs }: z.infer<typeof blockRequest>): Feed {
  const matchers = eventFilters.map((it, i) => {
    if (!it) throw new NodeError(-32602, `null filter idx:${i}`);
    const matcher = attempt(() => matcherOf(it));
    if (!matcher) throw new NodeError(-32602, `fail to compile idx:${i}, err:E1002:bad event signature`);
    return matcher;
  });
  return {
    from: height,
    framesFor(block) {
      const found = matchers.map((matcher) => matchesIn(block, [matcher]));
      if (found.every((matches) => matches.length === 0)) return [placeOf(block)];
      const each = <Key extends "index" | "events" | "logs">(key: Key): unknown =>
        found.map((matches) => matches.map((match) => match[key]));
      return [
        {
          ...placeOf(block),
          indexes: each("index"),
          events: each("events"),
          ...(logs === "0x1" && { logs: each("logs") }),
        },
      ];
    },
  };
}

function eventFeed({
  height,
  eventFilters = [],
  logs,
  progressInterval,
  ...single
}: z.infer<typeof eventRequest>): Feed {
  const filters = eventFilters.length > 0 ? eventFilters : [single];
  const matchers = filters.flatMap((it) => (it && attempt(() => matcherOf(it))) ?? []);
  if (matchers.length < filters.length || (eventFilters.length > 0 && single.event !== "")) {
    throw new NodeError(-32602, "bad event request parameter");
  }
  let reported = -Infinity;
  return {
    from: height,
    framesFor(block) {
      const frames: object[] = matchesIn(block, matchers).map(({ logs: found, ...match }) => ({
        ...placeOf(block),
        ...match,
        ...(logs === "0x1" && { logs: found }),
      }));
      const { height: now } = block.header;
      // goloop takes a last report at height 0 for none at all.
      if (progressInterval > 0 && (frames.length > 0 || reported === 0 || now - reported >= progressInterval)) {
        frames.push({ progress: toQuantity((reported = now)) });
      }
      return frames;
    },
  };
}

function matchesIn(
  { receipts }: Block,
  matchers: readonly Matcher[],
): { index: string; events: string[]; logs: object[] }[] {
  return [...receipts].flatMap(([index, { events }]) => {
    const found = [...events.entries()].filter(([, log]) => matchers.some((isMatch) => isMatch(log)));
    if (found.length === 0) return [];
    return [
      {
        index: toQuantity(index),
        events: found.map(([i]) => toQuantity(i)),
        logs: found.map(([, log]) => toJsonLog(log)),
      },
    ];
  });
}

function placeOf({ header }: Block): object {
  return { hash: header.hash, height: toQuantity(header.height) };
}

function parse<T>(shape: z.ZodType<T>, request: unknown): T {
  const parsed = shape.safeParse(request);
  if (!parsed.success) throw new NodeError(-32700, "bad event request");
  return parsed.data;
}
