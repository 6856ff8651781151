import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect } from "chai";
import fc from "fast-check";
import { openStore } from "../../../plugin/relay";
import { BlockIndex } from "../../../plugin/status/freshness/block-index";
import { seeded } from "../../support/arbitraries";
import { explorerRig } from "../../support/explorer";

describe("The built-in index", () => {
  let rig, folder, path;
  beforeEach(async () => {
    rig = await explorerRig();
    folder = mkdtempSync(join(tmpdir(), "crosschain-index-"));
    path = join(folder, "index.db");
  });
  afterEach(async () => {
    await rig.close();
    rmSync(folder, { recursive: true });
  });

  it("is partial while it catches up, and resumes from its file", async () => {
    await rig.mine(150);
    const { hash, blockNumber } = await rig.pay();
    const first = rig.explorer({ path });
    await first.sampler.sample();
    const { stats, bridge } = first.replies();
    first.close();
    expect(stats).to.nested.include({
      activity_interpretation: "limited_observability",
      transactions_today: null,
      "completeness.blocks_feed": "partial",
      "completeness.transactions_feed": "partial",
      "freshness.chain_head.block_number": blockNumber,
      "freshness.latest_indexed_block.block_number": 63,
      "freshness.latest_indexed_block.confidence": "medium",
    });
    expect([bridge.status, bridge.subsystems.tx_index.status]).to.deep.equal(["partial", "partial"]);

    const read = [];
    rig.interfere = (method, [at, isFull]) => void (method === "eth_getBlockByNumber" && isFull && read.push(+at));
    const second = rig.explorer({ path });
    expect((await second.look()).stats).to.nested.include({
      total_blocks: blockNumber + 1,
      "freshness.latest_indexed_transaction.hash": hash,
      "completeness.blocks_feed": "complete",
    });
    second.close();
    expect([Math.min(...read), read.length]).to.deep.equal([64, blockNumber - 63]);
  });

  it("agrees with a new index after any reorgs, longer and shorter", async () => {
    const branch = fc.array(fc.option(fc.integer({ min: 1, max: 4 })), { maxLength: 6 });
    const kept = rig.explorer();
    const facts = async ({ look }) => {
      const { stats } = await look();
      return { ...stats, gas_prices: undefined };
    };
    let changed = 0;
    const property = fc.asyncProperty(branch, branch, async (...branches) => {
      const [fork, seen] = [await rig.provider.send("evm_snapshot", []), []];
      for (const [i, blocks] of branches.entries()) {
        if (i === 1) await rig.provider.send("evm_revert", [fork]);
        for (const payee of blocks) await (payee ? rig.pay(`0x${`${payee}`.repeat(40)}`) : rig.mine());
        seen.push(await facts(kept));
      }
      expect(seen[1]).to.deep.equal(await facts(rig.explorer()));
      changed += seen[0].total_transactions > seen[1].total_transactions;
    });
    await fc.assert(property, seeded(12));
    expect(changed, "reorgs that took transactions away").to.be.above(0);
  });

  it("follows hardhat_mine, whose blocks do not name their parents", async () => {
    const { blockNumber } = await rig.pay();
    const { look } = rig.explorer();
    await look();
    await rig.provider.send("hardhat_mine", ["0x64", "0x1"]);
    rig.now += 100;
    expect((await look()).stats).to.nested.include({
      total_blocks: blockNumber + 101,
      "freshness.chain_latest_non_empty_block.block_number": blockNumber,
    });
  });

  it("has no totals if it begins after the first block", async () => {
    const { blockNumber, hash } = await rig.pay();
    expect((await rig.explorer({ span: { from: blockNumber } }).look()).stats).to.nested.include({
      total_blocks: null,
      total_transactions: null,
      total_addresses: null,
      "freshness.latest_indexed_transaction.hash": hash,
      "completeness.transactions_feed": "partial",
    });
  });

  it("asks an unchanged chain for nothing but its head", async () => {
    const { look } = rig.explorer();
    await look();
    rig.calls.length = 0;
    await look();
    expect(rig.calls).to.deep.equal(["eth_getBlockByNumber", "eth_getBlockByNumber"]);
  });

  it("refuses the file of another chain", async () => {
    const first = rig.explorer({ path });
    await first.look();
    first.close();
    rig.interfere = (method) => (method === "eth_chainId" ? "0x5" : undefined);
    const second = rig.explorer({ path });
    await expect(second.look()).to.be.rejectedWith("The index is of chain 31338, but alpha has chain id 5.");
    second.close();
  });

  it("leaves a file alone that is something else", async () => {
    await (await openStore(path)).close();
    writeFileSync(join(folder, "notes"), "not a database ".repeat(100));
    for (const [file, complaint] of [
      [path, "is another database"],
      [join(folder, "notes"), "Cannot open the index"],
    ]) {
      const before = readFileSync(file);
      expect(() => BlockIndex.open(file)).to.throw(complaint);
      expect(readFileSync(file).equals(before)).to.equal(true);
    }
  });
});
