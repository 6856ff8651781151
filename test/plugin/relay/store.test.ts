import { copyFileSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { openStore } from "../../../plugin/relay";
import { QUEUED, transition } from "../../../plugin/relay/item-state";
import { Sqlite } from "../../../plugin/relay/store/sqlite/sqlite";
import { add, behavesAsStore, item, transaction } from "../../support/store-suite";

describe("The relay store", () => {
  let folder, path;
  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), "crosschain-store-"));
    path = join(folder, "relay.db");
  });
  afterEach(() => rmSync(folder, { recursive: true }));

  describe("in memory", () => behavesAsStore(() => openStore()));
  describe("in a file", () => behavesAsStore(() => openStore(path)));

  it("has all in the file itself once it is closed", async () => {
    const first = await openStore(path);
    await first.commit([add("l", item("b", 1)), { type: "put-transaction", sender: "s", transaction }]);
    await first.close();
    copyFileSync(path, join(folder, "copy.db"));
    const second = await openStore(join(folder, "copy.db"));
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
      () => sql("PRAGMA application_id = 0x5843484e; PRAGMA user_version = 3"),
      "has format 3",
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
