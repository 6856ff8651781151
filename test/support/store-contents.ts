import { readFileSync } from "node:fs";
import { join } from "node:path";

export const FORMATS = join(__dirname, "../fixtures/formats");

/** What the release that wrote one of those stores read from it. */
export const recorded = (name) => JSON.parse(readFileSync(join(FORMATS, `${name}.json`), "utf8"));

/** All that a store tells of its lanes and of one key, as JSON would keep it. */
export async function contentsOf(store, sender) {
  const lanes = [];
  for (const lane of await store.lanes()) {
    const ids = (await store.latest(lane.id, 10_000)).map(({ id }) => id);
    lanes.push({
      ...lane,
      items: (await store.items(lane.id, ids)).map((item) => ({
        ...item,
        data: Buffer.from(item.data).toString("hex"),
      })),
      queue: (await store.queue(lane.id, Number.MAX_SAFE_INTEGER, 10_000)).map(({ id }) => id),
      skips: await store.skips(lane.id),
      source: await store.checkpoints(lane.id, "source"),
      destination: await store.checkpoints(lane.id, "destination"),
    });
  }
  return JSON.parse(JSON.stringify({ lanes, transactions: await store.transactions(sender) }));
}
