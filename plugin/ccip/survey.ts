import type { Item } from "../relay/lane";
import type { VisitedLane } from "../relay/store/registry";
import { isFor, itemsIn } from "./items";
import type { Neighbours } from "./neighbours";
import type { Route } from "./route";
import { statesOf } from "./settlement";

export interface SurveyOptions {
  readonly route: Route;
  readonly neighbours: Neighbours;
  readonly skips: readonly string[];
  /** The lane in its relay's store, if it has ever run. */
  readonly stored?: VisitedLane;
}

/** How a lane's messages stand, by the chains' own word. */
export interface Survey {
  /** Which messages were looked at. */
  readonly scope: string;
  readonly delivered: number;
  readonly skipped: number;
  readonly pending: readonly Item[];
  readonly failed: readonly Item[];
  /** A sentence for each. */
  readonly unroutable: readonly string[];
}

/** The source is read backwards for this many of its node's log windows. */
const MAX_WINDOWS = 10;
const MAX_FROM_STORE = 10_000;

/** Looks at the source's recent messages, and at the older ones that the relay's store still has open. */
export async function survey({ route, neighbours, skips, stored }: SurveyOptions): Promise<Survey> {
  const { source, dest } = route;
  const items = new Map<string, Item>();
  let from = (await source.chain.head()).number + 1;
  for (let windows = 0; windows < MAX_WINDOWS && from > 0; windows++) {
    const to = from - 1;
    // A small window first, since a node that allows no more would need a request for every part of a large one.
    from = Math.max(0, from - Math.min(source.chain.span(), 100 * 4 ** windows));
    for (const item of await itemsIn(source, from, to)) items.set(item.id, item);
  }

  const skipped = new Set(skips);
  const closed = new Set<string>();
  if (stored) {
    const { store, id: lane } = stored;
    for (const { id } of await store.skips(lane)) skipped.add(id);
    for (const { id, state } of await store.items(lane, [...items.keys()]))
      if (state.settledAt !== null) closed.add(id);
    for (const group of ["due", "held", "unroutable", "elsewhere", "failed"] as const) {
      for (const item of await store.group(lane, group, MAX_FROM_STORE)) items.set(item.id, item);
    }
  }

  const all = [...items.values()].sort((a, b) => a.block - b.block || a.position - b.position);
  const isOwn = (item: Item): boolean => isFor(dest, item);
  const own = all.filter(isOwn);
  const states = await statesOf(
    dest,
    own.map(({ id }) => id),
  );
  const open = (state: string): Item[] => own.filter(({ id }, i) => states[i] === state && !skipped.has(id));
  const [pending, failed] = [open("untouched"), open("failure")];
  const delivered = states.filter((state) => state === "success").length;
  const fates = await neighbours.fates(
    all.filter((item) => !isOwn(item) && !skipped.has(item.id) && !closed.has(item.id)),
    dest,
  );
  return {
    scope: `Since block ${from}${stored && from > 0 ? ", plus the open messages in the store" : ""}`,
    ...{ delivered, pending, failed, skipped: own.length - delivered - pending.length - failed.length },
    unroutable: [...fates.values()].flatMap((fate) =>
      fate !== "settled" && fate.kind === "unroutable" ? fate.reason : [],
    ),
  };
}
