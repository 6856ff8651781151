import type { Lane } from "../lane";
import type { Change, Store } from "./store";

const PAGE = 1000;

/**
 * Copies the lanes that `to` has never read from another store, with their key's transactions. The cursors go last, so
 * a copy that is cut short is made again.
 * @returns Those lanes.
 */
export async function handOver(from: Store, to: Store, sender: string, lanes: readonly Lane[]): Promise<Lane[]> {
  const copied: Lane[] = [];
  const last: Change[] = [];
  for (const { id: lane, start, report } of await from.lanes()) {
    const own = lanes.find(({ id }) => id === lane);
    if (!own || (await to.checkpoints(lane, "source")).length > 0) continue;
    copied.push(own);
    for (let page = await from.page(lane, PAGE); page.length > 0; page = await from.page(lane, PAGE, page.at(-1))) {
      await to.commit(
        page.flatMap((item): Change[] => [
          { type: "add-items", lane, items: [item], now: item.foundAt },
          { type: "set-state", lane, id: item.id, state: item.state },
        ]),
      );
    }
    if (start) last.push({ type: "set-start", lane, start });
    if (report) last.push({ type: "set-report", lane, report });
    for (const { id, askedBy } of await from.skips(lane))
      if (askedBy === "operator") last.push({ type: "skip", lane, id });
    for (const side of ["source", "destination"] as const)
      for (const block of await from.checkpoints(lane, side)) last.push({ type: "checkpoint", lane, side, block });
  }
  if (copied.length === 0) return copied;

  const taken = new Set((await to.transactions(sender)).map(({ nonce }) => nonce));
  for (const transaction of await from.transactions(sender)) {
    if (
      !taken.has(transaction.nonce) &&
      (transaction.lane === null || copied.some(({ id }) => id === transaction.lane))
    )
      last.push({ type: "put-transaction", sender, transaction });
  }
  await to.commit(last);
  return copied;
}
