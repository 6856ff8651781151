/** What every store does, whatever its database. */
import { expect } from "chai";
import { QUEUED } from "../../plugin/relay/item-state";

export const item = (id, block, position = 0) => ({
  id,
  block,
  blockHash: `0x${block}`,
  position,
  txHash: "0xt",
  data: Uint8Array.of(block, 0, 255),
});
export const add = (lane, ...items) => ({ type: "add-items", lane, items, now: 1000 * items[0].block });
export const checkpoint = (side, number) => ({
  type: "checkpoint",
  lane: "l",
  side,
  block: { number, hash: `0x${number}` },
});
export const transaction = {
  nonce: 4,
  lane: "l",
  items: ["b"],
  isLast: true,
  isCancelled: false,
  raw: "0x01",
  hashes: ["0xa", "0xb"],
};
export const ids = (items) => items.map(({ id }) => id);

export const settle = (id, settledAt, outcome = null) => ({
  type: "set-state",
  lane: "l",
  id,
  state: { ...QUEUED, settledAt, outcome },
});
export const setLanes = (sender, ...lanes) => ({
  type: "set-lanes",
  sender,
  lanes: lanes.map((lane) => ({ name: `lane ${lane.id}`, ordered: false, ...lane })),
});

/** @param open Gives an empty store. */
export function behavesAsStore(open) {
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

  it("keeps a detail that quotes odd text, and data of any size", async () => {
    const data = new Uint8Array(3_000_000).map((_, i) => i);
    const state = { ...QUEUED, hold: "held", detail: "a\0b \\' $1 ?1 $$ \u{1f600}" };
    await store.commit([
      add("l", { ...item("d", 3), data }, { ...item("e", 4), data: new Uint8Array() }),
      { type: "set-state", lane: "l", id: "d", state },
    ]);
    const [large, empty] = await store.items("l", ["d", "e"]);
    expect([large.state.detail, Buffer.compare(large.data, data), empty.data.length]).to.deep.equal([
      "a\ufffdb \\' $1 ?1 $$ \u{1f600}",
      0,
      0,
    ]);
  });

  it("pages through a lane, and finds items and blocks by their place", async () => {
    await store.commit([settle("b", 7)]);
    const [a] = await store.page("l", 1);
    expect([ids(await store.page("l", 9, a)), ids(await store.unsettled("l", 9, a))]).to.deep.equal([
      ["b", "c"],
      ["c"],
    ]);
    expect([(await store.lastItemBefore("l", 2)).id, await store.lastItemBefore("l", 1)]).to.deep.equal([
      "b",
      undefined,
    ]);
    expect(await store.itemBlocksAfter("l", 0)).to.deep.equal([
      { number: 1, hash: "0x1" },
      { number: 2, hash: "0x2" },
    ]);
    await store.commit([{ type: "drop-items", lane: "l", ids: ["a", "c"] }]);
    expect([ids(await store.page("l", 9)), ids(await store.page("other", 9))]).to.deep.equal([["b"], ["a"]]);
  });

  it("puts each item in one group, and counts them", async () => {
    const state = (id, facts) => ({ type: "set-state", lane: "l", id, state: { ...QUEUED, ...facts } });
    await store.commit([
      add("l", ...[..."defghi"].map((id, i) => item(id, 3, i))),
      state("b", { hold: "unfunded", detail: "poor" }),
      state("c", { attempts: 3, retryAt: 99, detail: "reverts" }),
      state("d", { hold: "elsewhere" }),
      state("e", { hold: "unroutable" }),
      { type: "skip", lane: "l", id: "f" },
      settle("g", 5, "failed"),
      settle("h", 5, "failed"),
      { type: "skip", lane: "l", id: "h" },
      settle("i", 5, "delivered"),
    ]);
    const groups = { due: "a", held: "bc", elsewhere: "d", unroutable: "e", skipped: "f", failed: "g" };
    for (const [group, members] of Object.entries(groups))
      expect(ids(await store.group("l", group, 9)).join(""), group).to.equal(members);
    expect(await store.census("l")).to.deep.equal({
      due: 1,
      held: 2,
      elsewhere: 1,
      unroutable: 1,
      skipped: 1,
      failed: 1,
      unfunded: 1,
      oldestAt: 2000,
    });

    await store.commit([{ type: "retry-now", lane: "l", id: "b" }]);
    expect(
      (await store.items("l", ["b", "c"])).map(({ state }) => [state.hold, state.retryAt, state.detail]),
    ).to.deep.equal([
      [null, 0, null],
      [null, 99, "reverts"],
    ]);
  });

  it("stores no transaction for an item that has been skipped meanwhile", async () => {
    const put = [{ type: "put-transaction", sender: "s", transaction }];
    await store.commit([{ type: "skip", lane: "l", id: "b" }]);
    expect([await store.commitUnlessSkipped("l", ["a", "b"], put), await store.transactions("s")]).to.deep.equal([
      false,
      [],
    ]);
    await store.commit([{ type: "unskip", lane: "l", id: "b" }]);
    expect([await store.commitUnlessSkipped("l", ["a", "b"], put), await store.transactions("s")]).to.deep.equal([
      true,
      [transaction],
    ]);
    expect([await store.isInFlight("l", "a"), await store.isInFlight("l", "b")]).to.deep.equal([false, true]);
  });

  it("keeps a lane's start, report and operator's skips over a restart, and replaces its own skips", async () => {
    await store.commit([
      setLanes("s", { id: "l", skips: ["a"] }, { id: "gone" }),
      setLanes("t", { id: "other" }),
      { type: "set-start", lane: "l", start: { setting: "latest", block: 4 } },
      { type: "set-report", lane: "l", report: { head: 5 } },
      { type: "skip", lane: "l", id: "b" },
    ]);
    await store.commit([setLanes("s", { id: "l", labels: { x: "y" }, skips: ["c"] })]);
    const [lane, ...others] = await store.lanes();
    expect(lane).to.deep.equal({
      id: "l",
      name: "lane l",
      ordered: false,
      isCurrent: true,
      labels: { x: "y" },
      start: { setting: "latest", block: 4 },
      report: { head: 5 },
    });
    expect(others.map(({ id, isCurrent }) => [id, isCurrent])).to.deep.equal([
      ["gone", false],
      ["other", true],
    ]);
    expect(await store.skips("l")).to.have.deep.members([
      { id: "b", askedBy: "operator" },
      { id: "c", askedBy: "lane" },
    ]);

    await store.commit([{ type: "retire-lanes", except: ["other"] }]);
    expect(ids((await store.lanes()).filter(({ isCurrent }) => isCurrent))).to.deep.equal(["other"]);
  });

  it("has an item due again when its lane changes keys, whatever the old key goes on to store", async () => {
    const put = { type: "put-transaction", sender: "s", transaction };
    await store.commit([setLanes("s", { id: "l" }), put]);
    expect(ids(await store.queue("l", 0, 9))).to.deep.equal(["a", "c"]);
    await store.commit([setLanes("t", { id: "l" })]);
    expect(await store.transactions("s")).to.deep.equal([]);
    await store.commit([put]);
    expect(ids(await store.queue("l", 0, 9))).to.deep.equal(["a", "b", "c"]);
  });

  describe("when it is pruned", () => {
    const LATER = 2 ** 50;
    beforeEach(() => store.commit([settle("c", 7)]));
    const left = async () => ids(await store.page("l", 9)).join("");

    it("loses what was settled before the time, however long ago that was found", async () => {
      const before = Date.now() - 600_000;
      await store.commit([
        settle("a", 7),
        add("other", item("z", 10)),
        ...["a", "z"].map((id) => ({ ...settle(id, 7), lane: "other" })),
      ]);
      expect(await store.prune({ id: "l", ordered: true }, before)).to.equal(0);
      expect([await store.prune({ id: "l", ordered: true }, LATER), await left()]).to.deep.equal([1, "bc"]);
      expect(ids(await store.page("other", 9))).to.deep.equal(["a", "z"]);
    });

    it("keeps the newest block of those, and what a reorg has queued again", async () => {
      await store.commit([
        settle("a", 7),
        settle("b", 8),
        add("l", item("d", 3)),
        { type: "rewind", lane: "l", side: "destination", to: 7 },
      ]);
      expect([await store.prune({ id: "l", ordered: true }, LATER), await left()]).to.deep.equal([1, "bcd"]);
    });

    it("keeps a failed message while it may be retried", async () => {
      await store.commit([settle("a", 7, "failed"), settle("b", 7, "failed"), { type: "skip", lane: "l", id: "b" }]);
      expect([await store.prune({ id: "l", ordered: false }, LATER), await left()]).to.deep.equal([1, "ac"]);
      expect([await store.prune({ id: "l", ordered: true }, LATER), await left()]).to.deep.equal([1, "c"]);
    });

    it("goes through more rows than it deletes at once", async () => {
      const many = Array.from({ length: 2100 }, (_, i) => item(`m${i}`, 1, 10 + i));
      await store.commit([add("l", ...many), ...many.map(({ id }) => settle(id, 7))]);
      expect([await store.prune({ id: "l", ordered: true }, LATER), await left()]).to.deep.equal([2100, "abc"]);
    });
  });
}
