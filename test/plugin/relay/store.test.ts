import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { openStore } from "../../../plugin/relay";
import { QUEUED, transition } from "../../../plugin/relay/item-state";
import { Sqlite } from "../../../plugin/relay/store/sqlite";

const item = (id, block, position = 0) => ({
  id,
  block,
  blockHash: `0x${block}`,
  position,
  txHash: "0xt",
  data: Uint8Array.of(block, 0, 255),
});
const add = (lane, ...items) => ({ type: "add-items", lane, items, now: 1000 * items[0].block });
const checkpoint = (side, number) => ({ type: "checkpoint", lane: "l", side, block: { number, hash: `0x${number}` } });
const transaction = {
  nonce: 4,
  lane: "l",
  items: ["b"],
  isLast: true,
  isCancelled: false,
  raw: "0x01",
  hashes: ["0xa", "0xb"],
};
const ids = (items) => items.map(({ id }) => id);

describe("The relay store", () => {
  let folder, path;
  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), "crosschain-store-"));
    path = join(folder, "relay.db");
  });
  afterEach(() => rmSync(folder, { recursive: true }));

  for (const [kind, open] of [
    ["in memory", () => openStore()],
    ["in a file", () => openStore(path)],
  ]) {
    describe(kind, () => {
      let store;
      beforeEach(async () => {
        store = await open();
        await store.commit([add("l", item("c", 2), item("b", 1, 5), item("a", 1, 4)), add("other", item("a", 9))]);
      });
      afterEach(() => store.close());

      it("queues a lane's items in source order, leaving out the settled, the paused and those in flight", async () => {
        expect(await store.queue("l", 0, 1)).to.deep.equal([{ ...item("a", 1, 4), state: QUEUED, foundAt: 2000 }]);
        await store.commit([
          { type: "set-state", lane: "l", id: "a", state: { ...QUEUED, settledAt: 3 } },
          { type: "put-transaction", sender: "s", transaction },
          { type: "set-state", lane: "l", id: "c", state: { ...QUEUED, retryAt: 50 } },
          add("l", item("a", 1, 4)),
        ]);
        expect([ids(await store.queue("l", 49, 9)), ids(await store.queue("l", 50, 9))]).to.deep.equal([[], ["c"]]);
        expect(await store.count("l")).to.deep.equal({ unsettled: 2, settled: 1 });

        await store.commit([
          { type: "delete-transaction", sender: "s", nonce: 4 },
          { type: "retry-now", lane: "l" },
        ]);
        expect(ids(await store.queue("l", 0, 9))).to.deep.equal(["b", "c"]);
      });

      it("gives a lane's latest items, and those of one transaction", async () => {
        expect(ids(await store.latest("l", 2))).to.deep.equal(["c", "b"]);
        expect(ids(await store.itemsOfTransaction("l", "0xt"))).to.deep.equal(["a", "b", "c"]);
      });

      it("commits all or nothing", async () => {
        await expect(store.commit([checkpoint("source", 5), add("l", item("d", 3), item(null, 3))])).to.be.rejectedWith(
          "The relay store",
        );
        expect([await store.checkpoints("l", "source"), await store.items("l", ["d"])]).to.deep.equal([[], []]);
      });

      it("rewinds each side of one lane", async () => {
        const settle = (id, settledAt) => ({ type: "set-state", lane: "l", id, state: { ...QUEUED, settledAt } });
        await store.commit([
          settle("a", 7),
          settle("b", 8),
          checkpoint("source", 1),
          checkpoint("source", 2),
          checkpoint("destination", 8),
        ]);
        await store.commit([
          { type: "rewind", lane: "l", side: "source", to: 1 },
          { type: "rewind", lane: "l", side: "destination", to: 7 },
        ]);
        expect(ids(await store.queue("l", 0, 9))).to.deep.equal(["b"]);
        expect([await store.checkpoints("l", "source"), await store.checkpoints("l", "destination")]).to.deep.equal([
          [{ number: 1, hash: "0x1" }],
          [],
        ]);
        expect(ids(await store.queue("other", 0, 9))).to.deep.equal(["a"]);
      });

      it("keeps the newest 128 checkpoints", async () => {
        await store.commit(Array.from({ length: 130 }, (_, i) => checkpoint("source", i)));
        const kept = await store.checkpoints("l", "source");
        expect([kept.length, kept[0].number]).to.deep.equal([128, 2]);
      });

      it("takes any text for an id", async () => {
        const id = `'"); DROP TABLE items; -- ü`;
        await store.commit([add("l", item(id, 3))]);
        expect(ids(await store.items("l", [id, "a"]))).to.deep.equal(["a", id]);
      });
    });
  }

  it("has all again after it is reopened", async () => {
    const first = await openStore(path);
    await first.commit([add("l", item("b", 1)), { type: "put-transaction", sender: "s", transaction }]);
    await first.close();
    const second = await openStore(path);
    expect([await second.transactions("s"), await second.items("l", ["b"])]).to.deep.equal([
      [transaction],
      [{ ...item("b", 1), foundAt: 1000, state: QUEUED }],
    ]);
    await second.close();
  });

  it("is refused to a second relay, under any name", async () => {
    const store = await openStore(path);
    symlinkSync(path, join(folder, "alias.db"));
    for (const name of [path, join(folder, "alias.db")])
      await expect(openStore(name)).to.be.rejectedWith("Another relay is already running");
    await store.close();
  });

  for (const [title, prepare, complaint] of [
    [
      "a file that is no database",
      () => writeFileSync(path, '{"queue": ["something that matters to somebody"]}'),
      "not a database",
    ],
    ["another program's database", () => sql("CREATE TABLE mine (x)"), "another program's database"],
    [
      "a store of a later format",
      () => sql("PRAGMA application_id = 0x5843484e; PRAGMA user_version = 2"),
      "has format 2",
    ],
  ]) {
    it(`refuses ${title}, and leaves it as it is`, async () => {
      prepare();
      const before = readFileSync(path);
      await expect(openStore(path)).to.be.rejectedWith(complaint);
      expect(readFileSync(path)).to.deep.equal(before);
    });
  }

  function sql(statements) {
    const sqlite = new Sqlite(path);
    sqlite.exec(statements);
    sqlite.close();
  }
});

describe("An item's state", () => {
  it("is retried at once, then after pauses that double up to five minutes", () => {
    const pauses = [];
    for (let state = QUEUED; pauses.length < 12; pauses.push(state.retryAt / 1000))
      state = transition(state, { type: "failed", now: 0, reason: "" });
    expect(pauses).to.deep.equal([0, 1, 2, 4, 8, 16, 32, 64, 128, 256, 300, 300]);
  });

  it("leaves settlement only through a reorg", () => {
    const settled = transition(QUEUED, { type: "settled", block: 5 });
    expect(transition(settled, { type: "failed", now: 0, reason: "" }).settledAt).to.equal(5);
    expect(transition(settled, { type: "reorged" }).settledAt).to.be.null;
  });
});
