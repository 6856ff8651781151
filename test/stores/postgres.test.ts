import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { openStore } from "../../plugin/relay";
import { QUEUED } from "../../plugin/relay/item-state";
import { query, startPostgres } from "../support/postgres";
import { deadUrl } from "../support/server";
import { contentsOf, FORMATS, recorded } from "../support/store-contents";
import { add, behavesAsStore, item, transaction } from "../support/store-suite";

describe("The relay store in PostgreSQL", () => {
  let server, url, opened;
  const open = async (location = url) => opened[opened.push(await openStore(location)) - 1];
  const setDefault = (setting) => query(url, `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET ${setting}`);
  const failureOf = (promise) =>
    promise.then(
      () => expect.fail("It succeeded."),
      (error) => error,
    );

  before(async () => ({ url } = server = await startPostgres()));
  beforeEach(async () => {
    opened = [];
    await query(url, "DROP SCHEMA IF EXISTS crosschain CASCADE");
  });
  afterEach(() => Promise.all(opened.map((store) => store.close())));
  after(() => server.stop());

  describe("as any store", () => behavesAsStore(open));

  it("is made once by workers that start together, beside other programs' tables", async () => {
    await query(url, "CREATE TABLE transactions (hash text); INSERT INTO transactions VALUES ('theirs')");
    const [first, ...others] = await Promise.all([open(), open(), open(), open()]);
    await first.commit([{ type: "put-transaction", sender: "s", transaction }]);
    for (const store of others) expect(await store.transactions("s")).to.deep.equal([transaction]);
    expect(await query(url, "SELECT * FROM transactions")).to.deep.equal([{ hash: "theirs" }]);
  });

  it("has all that was committed after the server has crashed, and says meanwhile that it is away", async () => {
    const store = await open();
    await store.commit([add("l", item("b", 1))]);
    await server.halt();
    const error = await failureOf(store.items("l", ["b"])).finally(() => server.resume());
    expect([error.name, error.message]).to.match(
      /^Interruption,The relay store postgres:\/\/127.0.0.1:\d+\/store1 does not answer/,
    );
    expect(await store.items("l", ["b"])).to.deep.equal([{ ...item("b", 1), foundAt: 1000, state: QUEUED }]);
  });

  it("keeps text as text on a server that reads backslashes in the old way", async () => {
    await setDefault("standard_conforming_strings = off");
    const store = await open();
    const id = "\\'; DROP SCHEMA crosschain CASCADE; --";
    await store.commit([add("l", item(id, 1))]).finally(() => setDefault("standard_conforming_strings = DEFAULT"));
    expect((await store.items("l", [id]))[0].id).to.equal(id);
  });

  it("opens whole in each format up to today's", async () => {
    await open();
    const [{ version }] = await query(url, "SELECT version FROM crosschain.format");
    for (let format = 1; format <= version; format++) {
      const restored = await server.create();
      await query(restored, readFileSync(join(FORMATS, `postgres-${format}.sql`), "utf8"));
      const { sender, contents } = recorded(`postgres-${format}`);
      expect(await contentsOf(await open(restored), sender)).to.deep.equal(contents);
    }
  });

  it("refuses a later format, also when that comes while it is open", async () => {
    const store = await open();
    await query(url, "UPDATE crosschain.format SET version = 2");
    for (const action of [() => open(), () => store.commit([add("l", item("a", 1))])])
      await expect(action()).to.be.rejectedWith("has format 2, but this release reads up to 1");
    expect(await query(url, "SELECT * FROM crosschain.items")).to.deep.equal([]);
  });

  it("refuses a database that cannot keep all text", async () => {
    await query(url, "CREATE DATABASE latin ENCODING LATIN1 TEMPLATE template0");
    await expect(open(url.replace("store1", "latin"))).to.be.rejectedWith("has the encoding LATIN1");
  });

  it("refuses another program's schema of that name", async () => {
    await query(url, "CREATE SCHEMA crosschain; CREATE TABLE crosschain.items (x int)");
    await expect(open()).to.be.rejectedWith("is another program's");
  });

  for (const [title, statement, complaint] of [
    ["a changed message", "UPDATE crosschain.items SET data = 'forged'", /is damaged.*checksum/],
    ["a missing table", "DROP TABLE crosschain.skips", /is damaged.*skips/],
  ]) {
    it(`stops at ${title}`, async () => {
      const store = await open();
      await store.commit([add("l", item("a", 1))]);
      await query(url, statement);
      expect(await failureOf(store.queue("l", 0, 1))).to.have.property("name", "StoreError");
      await expect(store.queue("l", 0, 1)).to.be.rejectedWith(complaint);
    });
  }

  it("stops at a server that only reads", async () => {
    await open();
    const store = await open(`${url}?options=-c%20default_transaction_read_only%3Don`);
    await expect(store.commit([add("l", item("a", 1))])).to.be.rejectedWith(
      /cannot be written. Nothing is lost.*read-only/,
    );
  });

  it("names what is wrong with a URL, and never its password", async () => {
    const { port } = new URL(await deadUrl());
    for (const [wrong, complaint] of [
      [url.replace("SECRET", "SECRETx"), "password authentication failed"],
      [url.replace("store1", "nowhere"), 'database "nowhere" does not exist'],
      [url.replace(/:\d+\//, `:${port}/`), "does not answer: connect ECONNREFUSED"],
      [decodeURIComponent(url), "percent-encoded"],
      [`postgres://relay:${port}/SECRET@127.0.0.1:${port}/db`, "percent-encoded"],
    ]) {
      const { name, message } = await failureOf(open(wrong));
      expect(`${name}: ${message}`)
        .to.match(/^StoreError/)
        .and.include(complaint)
        .and.not.include("SECRET");
    }
  });
});
