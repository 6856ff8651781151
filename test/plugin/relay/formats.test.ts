import { copyFileSync, mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { anchoringRecordsIn } from "../../../plugin/anchoring/records";
import { recordFileIn } from "../../../plugin/btp/records";
import { ccipRecordsIn } from "../../../plugin/ccip/records";
import { policyRecordsIn } from "../../../plugin/policy/records";
import { openStore } from "../../../plugin/relay";
import { visitStore } from "../../../plugin/relay/store/open-store";
import { takeLock } from "../../../plugin/relay/store/sqlite/lock";
import { Sqlite } from "../../../plugin/relay/store/sqlite/sqlite";
import { contentsOf, FORMATS, recorded } from "../../support/store-contents";

describe("What earlier releases have stored", () => {
  let folder, path;
  const stores = readdirSync(FORMATS).flatMap((file) => /^(sqlite-\d+)\.db$/.exec(file)?.[1] ?? []);
  const restore = (name) => copyFileSync(join(FORMATS, `${name}.db`), path);
  beforeEach(() => (path = join((folder = mkdtempSync(join(tmpdir(), "crosschain-format-"))), "relay.db")));
  afterEach(() => rmSync(folder, { recursive: true }));

  it("includes a store of each format up to today's", async () => {
    await (await openStore(path)).close();
    const sqlite = new Sqlite(path);
    const [{ user_version: format }] = sqlite.all("PRAGMA user_version");
    sqlite.close();
    expect(stores).to.have.members(Array.from({ length: format }, (_, i) => `sqlite-${i + 1}`));
  });

  for (const name of stores) {
    for (const [who, open] of [
      ["a relay", openStore],
      ["another task", visitStore],
    ]) {
      it(`opens whole for ${who}, and again: ${name}`, async () => {
        const { sender, contents } = recorded(name);
        restore(name);
        for (let starts = 0; starts < 2; starts++) {
          const store = await open(path);
          expect(await contentsOf(store, sender).finally(() => store.close())).to.deep.equal(contents);
        }
      });
    }
  }

  it("is pruned by the time of its migration, since format 1 has no other", async () => {
    restore("sqlite-1");
    const store = await openStore(path);
    const [lane] = await store.lanes();
    const { settled } = await store.count(lane.id);
    expect([await store.prune(lane, Date.now() - 600_000), await store.prune(lane, Date.now() + 1)]).to.deep.equal([
      0,
      settled - 1,
    ]);
    await store.close();
  });

  it("is not migrated under a relay that still runs on it", async () => {
    restore("sqlite-1");
    const lock = takeLock(path);
    await expect(visitStore(path).finally(() => lock.close())).to.be.rejectedWith(
      "A relay of an earlier release is running",
    );
  });

  for (const [protocol, fileIn] of Object.entries({
    btp: recordFileIn,
    ccip: ccipRecordsIn,
    anchoring: anchoringRecordsIn,
    policy: policyRecordsIn,
  })) {
    it(`opens whole: the record of ${protocol}, format 1`, () => {
      const records = join(FORMATS, "deployments-1");
      const { chains } = JSON.parse(readFileSync(join(records, `${protocol}.json`), "utf8"));
      expect(Object.fromEntries(fileIn(records).read()))
        .to.deep.equal(chains)
        .and.have.property("beta");
    });
  }
});
