import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { Client } from "pg";
import { PostgresDatabase } from "../../plugin/relay/store/postgres/database";
import { SqlStore } from "../../plugin/relay/store/sql-store";
import { query, startPostgres } from "../support/postgres";
import { until } from "../support/project";
import { add, ids, item, transaction } from "../support/store-suite";

/** So long that only a test ends it, and that no renewal tells its holder. */
const FOR_EVER_MS = 3_600_000;

describe("A lease", () => {
  let server, url, opened;
  const worker = async (leaseMs = FOR_EVER_MS) =>
    opened[opened.push(new SqlStore(await PostgresDatabase.open(url, leaseMs))) - 1];
  const take = async (sender, lanes, leaseMs) => (await worker(leaseMs)).leases.claim(sender, lanes)();
  const expire = () => query(url, "UPDATE crosschain.leases SET expires_at = now()");
  const waiting = async () => (await query(url, "SELECT FROM pg_locks WHERE NOT granted")).length;

  before(async () => ({ url } = server = await startPostgres()));
  beforeEach(async () => {
    opened = [];
    await query(url, "DROP SCHEMA IF EXISTS crosschain CASCADE");
  });
  afterEach(() => Promise.all(opened.map((store) => store.close())));
  after(() => server.stop());

  it("goes to exactly one of the workers that ask at once, when it is new and when it has run out", async () => {
    const workers = await Promise.all(Array.from({ length: 6 }, () => worker()));
    for (let round = 0; round < 5; round++, await expire()) {
      const results = await Promise.allSettled(workers.map((store, i) => store.leases.claim(`key${i % 2}`, ["l"])()));
      expect(results.map(({ reason }) => reason?.name ?? "taken").sort()).to.deep.equal([
        ...Array(5).fill("Leased"),
        "taken",
      ]);
    }
  });

  it("covers the key and each of its lanes, and no others", async () => {
    await take("key", ["l", "m"]);
    for (const [sender, lanes] of [
      ["key", ["n"]],
      ["other key", ["n", "m"]],
    ])
      await expect(take(sender, lanes)).to.be.rejectedWith(`:${process.pid} has the lease`);
    await take("other key", ["n"]);
    expect([...(await opened[0].leases.holders()).keys()]).to.have.members(["l", "m", "n"]);
    await expire();
    expect((await opened[0].leases.holders()).size).to.equal(0);
  });

  it("lets its last holder write nothing, though that one believes it still has it", async () => {
    const old = await take("key", ["l"]);
    await old.commit([add("l", item("a", 1))]);
    await expire();
    const successor = await take("key", ["l"]);
    await expect(
      old.commitUnlessSkipped(
        "l",
        ["b"],
        [add("l", item("b", 2)), { type: "put-transaction", sender: "key", transaction }],
      ),
    ).to.be.rejectedWith("not renewed in time");
    await expect(old.queue("l", 0, 9)).to.be.rejectedWith("not renewed in time");
    await old.close();
    await successor.commit([add("l", item("c", 3))]);
    expect([ids(await successor.page("l", 9)), await successor.transactions("key")]).to.deep.equal([["a", "c"], []]);
  });

  it("changes hands only after a write that is under way, so that the successor sees it", async () => {
    const old = await take("key", ["l"]);
    const obstacle = new Client({ connectionString: url });
    await obstacle.connect();
    await obstacle.query("BEGIN; LOCK crosschain.transactions");
    const write = old.commit([{ type: "put-transaction", sender: "key", transaction }]);
    await until("the write to wait", waiting);
    await expire();
    const takeover = take("key", ["l"]);
    await until("the successor to wait", async () => (await waiting()) === 2);
    await obstacle.end();
    await write;
    expect(await (await takeover).transactions("key")).to.deep.equal([transaction]);
  });

  it("is not held for ever by a write that somebody's open transaction blocks", async () => {
    const old = await take("key", ["l"], 6000);
    const obstacle = new Client({ connectionString: url });
    await obstacle.connect();
    await obstacle.query("BEGIN; LOCK crosschain.transactions");
    const error = await old.commit([{ type: "put-transaction", sender: "key", transaction }]).catch((it) => it);
    const left = await waiting().finally(() => obstacle.end());
    expect([error.name, left]).to.deep.equal(["Interruption", 0]);
    expect(error.message).to.include("lock timeout");
  });

  it("is taken again by its own holder at once, which fences off that one's earlier view", async () => {
    const acquire = (await worker()).leases.claim("key", ["l"]);
    const [first, second] = [await acquire(), await acquire()];
    await expect(first.commit([add("l", item("a", 1))])).to.be.rejectedWith("not renewed in time");
    await second.commit([add("l", item("b", 1))]);
    expect(ids(await second.page("l", 9))).to.deep.equal(["b"]);
  });

  it("is renewed without any work, and is free as soon as its store is closed", async () => {
    await take("key", ["l"], 3000);
    const expiry = async () => +(await query(url, "SELECT expires_at FROM crosschain.leases"))[0].expires_at;
    const first = await expiry();
    await until("a renewal", async () => (await expiry()) > first);
    await opened[0].close();
    expect(await query(url, "SELECT FROM crosschain.leases")).to.deep.equal([]);
  });

  it("is given up by a holder that cannot renew it, before it asks the database for anything", async () => {
    const held = await take("key", ["l"], 300);
    await server.halt();
    await sleep(300);
    await expect(held.queue("l", 0, 1).finally(() => server.resume())).to.be.rejectedWith("not renewed in time");
  });
});
