import { expect } from "chai";
import { openStore } from "../../../plugin/relay";
import { anchorRig } from "../../support/anchor-rig";
import { refusal } from "../../support/node";

describe("An anchoring lane of every tenth block freezes its tether for a false anchor", () => {
  async function rig(options) {
    const it = await anchorRig({ schedule: { every: 10 }, ...options });
    await it.besu.mine(18);
    await it.relay.drain();
    return it;
  }
  async function expectFreeze(it, number) {
    await expect(it.relay.drain()).to.be.rejectedWith("The tether on mainnet is frozen");
    const conflicts = await it.tether.queryFilter("ConflictDetected");
    expect(conflicts.map(({ args }) => args.blockNumber)).to.deep.equal([number]);
    expect(it.warnings.join()).to.include(`has an anchor at block ${number} that is not besu's`);
  }

  for (const isReleased of [false, true]) {
    it(`just below a block that is due${isReleased ? ", on a tether of the first release" : ""}`, async () => {
      const it = await rig({ isReleased });
      await it.forge(19);
      await it.besu.mine();
      await expectFreeze(it, 19);
    });
  }

  it("at an old height, while nothing is due", async () => {
    const it = await rig();
    await it.forge(4);
    await expectFreeze(it, 4);
  });

  it("that was sent while no relay ran, however many ranges of logs ago", async () => {
    const it = await rig();
    await it.forge(4);
    await it.mainnet.rpc("hardhat_mine", "0x40");
    await it.restart({ store: await openStore(), settings: { maxLogBlocks: 10 } });
    await expectFreeze(it, 4);
  });

  it("during a pause", async () => {
    const it = await rig();
    await it.forge(4);
    await it.tether.pause();
    await expectFreeze(it, 4);
  });

  it("ahead of the source, once that gets there", async () => {
    const it = await rig();
    await it.forge(23);
    await it.besu.mine(2);
    await it.relay.drain();
    expect(await it.tether.frozen()).to.equal(false);
    await it.besu.mine(2);
    await expectFreeze(it, 23);
  });

  it("unless no trusted set would believe the true header, and then it asks for the admin", async () => {
    const it = await rig({ trustingPeriod: 1000 });
    await it.forge(4);
    await it.mainnet.rpc("evm_increaseTime", 2000).then(() => it.mainnet.mine());
    await expect(it.relay.drain()).to.be.rejectedWith(/anchor at block 4 that is not besu's.*must call freeze/);
  });

  it("behind one that no trusted set can judge any more", async () => {
    const it = await rig({ trustingPeriod: 1000 });
    await it.forge(4);
    await it.mainnet.rpc("evm_increaseTime", 2000);
    await it.tether.setValidators(12, await it.besu.validators(), false);
    await it.forge(15);
    await expectFreeze(it, 15);
  });

  it("whose log its node is late to show", async () => {
    const it = await rig();
    await it.relay.step();
    await it.forge(4);
    it.mainnet.fail("eth_getLogs", 1, () => []);
    await it.relay.step();
    await expectFreeze(it, 4);
  });

  it("unless it is far ahead of the source, and then it stops though blocks are due", async () => {
    const it = await rig();
    await it.forge(10 ** 12);
    await it.besu.mine();
    await expect(it.relay.drain()).to.be.rejectedWith(
      /is at block 1000000000000, but besu is only at 20.*must call freeze/,
    );
    expect(await it.tether.isAnchored(20)).to.equal(false);
  });

  it("unless its node serves no logs, and then it says so and goes on anchoring", async () => {
    const it = await rig();
    it.mainnet.faults.eth_getLogs = () => Promise.reject(refusal("the method does not exist", -32601));
    await it.restart();
    await it.besu.mine(11);
    await it.relay.drain();
    expect(await it.tether.isAnchored(30)).to.equal(true);
    expect(it.warnings.filter((line) => line.includes("cannot be checked against the source"))).to.have.length(1);
  });
});
