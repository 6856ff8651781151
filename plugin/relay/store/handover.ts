import type { Lane } from "../lane";
import type { Change, Store, StoredLane } from "./store";

const PAGE = 1000;

/**
 * Copies lanes from another store, which then no longer counts them as its own. Until then a copy that is cut short is
 * made again. If a worker has begun a lane in `to` meanwhile, the two are joined, and reading goes on from the earlier cursor.
 * @returns The lanes that were copied.
 */
export async function handOver(from: Store, to: Store, sender: string, lanes: readonly Lane[]): Promise<Lane[]> {
  const current = (await from.lanes()).filter(({ isCurrent }) => isCurrent);
  const moving = current.filter(({ id }) => lanes.some((lane) => lane.id === id));
  if (moving.length === 0) return [];

  const begun = await to.lanes();
  const last: Change[] = [];
  const unread = new Set<string | null>();
  for (const lane of moving) {
    const cursor = (await to.checkpoints(lane.id, "source")).at(-1)?.number;
    if (cursor === undefined) unread.add(lane.id);
    await copyItems(from, to, lane.id, cursor);
    last.push(
      ...(await restOf(
        from,
        lane,
        begun.find(({ id }) => id === lane.id),
        cursor,
      )),
    );
  }
  // A key that has sent from `to` has its nonces there.
  if (unread.size === moving.length && (await to.transactions(sender)).length === 0) {
    for (const transaction of await from.transactions(sender))
      if (transaction.lane === null || unread.has(transaction.lane))
        last.push({ type: "put-transaction", sender, transaction });
  }
  await to.commit(last);
  await from.commit([
    { type: "retire-lanes", except: current.filter((lane) => !moving.includes(lane)).map(({ id }) => id) },
  ]);
  return lanes.filter(({ id }) => moving.some((lane) => lane.id === id));
}

/** @param cursor That of `to`. What lies beyond it will be read from the source. */
async function copyItems(from: Store, to: Store, lane: string, cursor = Infinity): Promise<void> {
  for (let page = await from.page(lane, PAGE); page.length > 0; page = await from.page(lane, PAGE, page.at(-1))) {
    const items = page.filter(({ block }) => block <= cursor);
    await to.commit(
      items.flatMap((item): Change[] => [
        { type: "add-items", lane, items: [item], now: item.foundAt },
        { type: "set-state", lane, id: item.id, state: item.state },
      ]),
    );
  }
}

async function restOf(
  from: Store,
  { id: lane, start, report }: StoredLane,
  begun: StoredLane | undefined,
  cursor = Infinity,
): Promise<Change[]> {
  const source = await from.checkpoints(lane, "source");
  const newest = source.at(-1);
  const changes: Change[] = [];
  if (newest && newest.number < cursor) {
    changes.push({ type: "rewind", lane, side: "source", to: newest.number });
    for (const block of source) changes.push({ type: "checkpoint", lane, side: "source", block });
  }
  for (const block of await from.checkpoints(lane, "destination"))
    changes.push({ type: "checkpoint", lane, side: "destination", block });
  for (const { id, askedBy } of await from.skips(lane))
    if (askedBy === "operator") changes.push({ type: "skip", lane, id });
  if (start && start.block < (begun?.start?.block ?? Infinity)) changes.push({ type: "set-start", lane, start });
  if (report && !begun?.report) changes.push({ type: "set-report", lane, report });
  return changes;
}
