import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import { openStore } from "../../../plugin/relay";
import { StoreRegistry } from "../../../plugin/relay/store/registry";
import { ccipRig } from "../../support/ccip-rig";

describe("A CCIP message for another destination than its relay's", () => {
  let folder, registry, stores;
  const storeOf = async (name) => {
    const path = join(folder, `${name}.db`);
    stores.push(await openStore(path));
    registry.add(path);
    return stores.at(-1);
  };
  const rig = async (options) =>
    ccipRig({ registry, ...options }).then(async (it) => (await it.restart({ store: await storeOf("beta") }), it));

  beforeEach(() => {
    folder = mkdtempSync(join(tmpdir(), "crosschain-stores-"));
    [registry, stores] = [new StoreRegistry(folder), []];
  });
  afterEach(async () => {
    for (const store of [registry, ...stores]) await store.close();
    rmSync(folder, { recursive: true });
  });

  for (const [title, options] of [
    ["delivers", {}],
    ["sheds", { shedding: { sourcePollMs: 5000, queuePollMs: 1000 } }],
  ]) {
    it(`is kept, and reported at each start, by a relay that ${title}`, async () => {
      const it = await rig(options);
      const { id } = await it.transfer(1n, it.gamma);
      for (let starts = 0; starts < 2; starts++) {
        await it.restart();
        await it.relay.drain();
        await it.steps(2);
        expect(it.warnings).to.have.length(1);
        expect(it.warnings[0]).to.match(
          new RegExp(`${id} is unroutable.*Arbitrum \\(selector 4949039107694359620\\).*hub`),
        );
      }
      expect(await it.health()).to.nested.include({
        status: "degraded",
        "queue.unroutable": 1,
        "queue.depth": 0,
        "unroutable[0].id": id,
      });
      expect(it.beta.broadcasts()).to.deep.equal([]);
    });
  }

  it("is reported while the router is paused, and holds back no other once it is not", async () => {
    const it = await rig({ pausedWaitMs: 0 });
    await it.beta.router.pause();
    await it.transfer(2n);
    await it.transfer(1n, it.gamma);
    await it.relay.step();
    expect(await it.health()).to.nested.include({ state: "paused", "queue.unroutable": 1 });
    await it.beta.router.unpause();
    await it.relay.drain();
    expect([await it.paid(), (await it.health()).state]).to.deep.equal([2n, "unroutable"]);
  });

  it("is delivered by a profile that is added later, even one that starts from the latest block", async () => {
    const it = await rig();
    await it.transfer(5n, it.gamma);
    await it.relay.drain();
    await it.alpha.mine(10);
    // Which forgets what it had found out about the message, until its first round.
    await it.restart();

    const later = await it.relayTo(it.gamma, { registry, store: await storeOf("gamma"), startBlock: "latest" });
    await later.relay.drain();
    await later.store.close();
    await it.relay.drain();
    expect([await it.paid(it.gamma), await it.paid(it.beta)]).to.deep.equal([5n, 0n]);
    expect(await it.health()).to.nested.include({ state: "idle", status: "ok", "queue.unroutable": 0 });
  });

  it("is no cause for alarm while its own relay runs, and is one when that stops", async () => {
    const it = await rig();
    const other = await it.relayTo(it.gamma, { registry, store: await storeOf("gamma") });
    await it.transfer(5n, it.gamma);
    await it.relay.drain();
    expect([it.warnings, (await it.health()).state]).to.deep.equal([[], "idle"]);

    await other.store.close();
    await it.relay.drain();
    expect(it.warnings.join()).to.include("run `npx hardhat ccip:relay --profile gamma`");
  });

  it("is reported if its relay began to read after it, and delivered when that restarts", async () => {
    const it = await rig();
    await it.transfer(5n, it.gamma);
    await it.alpha.mine(10);
    const options = { registry, store: await storeOf("gamma"), startBlock: "latest" };
    await (await it.relayTo(it.gamma, options)).relay.drain();
    await it.relay.drain();
    expect(it.warnings.join()).to.include("whose relay began to read after it");

    await (await it.relayTo(it.gamma, options)).relay.drain();
    expect(await it.paid(it.gamma)).to.equal(5n);
  });

  it("is no cause for alarm if its own relay has skipped it", async () => {
    const it = await rig();
    const { id } = await it.transfer(5n, it.gamma);
    await (await it.relayTo(it.gamma, { registry, store: await storeOf("gamma"), skips: [id] })).store.close();
    await it.relay.drain();
    expect([it.warnings, (await it.health()).status]).to.deep.equal([[], "ok"]);
  });

  it("is left alone if a relay on another machine is said to serve it", async () => {
    const it = await rig({ servedElsewhere: [4949039107694359620n] });
    await it.transfer(5n, it.gamma);
    await it.relay.drain();
    expect([it.warnings, (await it.health()).status]).to.deep.equal([[], "ok"]);
  });

  it("is reported as ever beside another relay's damaged store", async () => {
    const it = await rig();
    writeFileSync(join(folder, "bad.db"), "this is not what it once was");
    registry.add(join(folder, "bad.db"));
    await it.transfer(5n, it.gamma);
    await it.relay.drain();
    expect((await it.health()).state).to.equal("unroutable");
  });
});
