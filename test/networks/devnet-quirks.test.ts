import { expect } from "chai";
import hre from "hardhat";
import { QUIRK_NAMES } from "../../plugin/testing/faults/quirks/table";
import { textOf } from "../support/manual";

describe("faults.quirk", () => {
  const threeKinds = () =>
    hre.crosschain.devnet({ chains: ["alpha", "beta", "besu", "icon"], hub: "alpha", ccip: false });
  const setUp = () => hre.crosschain.loadFixture(threeKinds);
  const baseFeeOf = async ({ provider }) => (await provider.getBlock("latest")).baseFeePerGas;

  it("changes what the relay is told, and not what the test is", async () => {
    const { alpha, beta, faults } = await setUp();
    const quirk = await faults.quirk(alpha, "duplicateLogs");
    const before = await alpha.bmc.queryFilter("Message");
    expect([new Set(before.map((it) => `${it.blockNumber}.${it.index}`)).size, quirk.hits]).to.deep.equal([
      before.length,
      0,
    ]);
    await expect(alpha.echo.send(beta.btpNetwork, "0x01")).to.be.delivered;
    expect(quirk.hits).to.be.above(0);
  });

  it("lasts for its rounds, or until heal, and gives the chain its base fee back", async () => {
    const { beta, faults, relay } = await setUp();
    const usual = await baseFeeOf(beta);
    await faults.quirk(beta, "feeCap", 2);
    await relay.step();
    expect(await baseFeeOf(beta)).to.equal(200e9);
    await relay.step();
    expect(await baseFeeOf(beta)).to.equal(usual);
    await faults.quirk("beta", "freeGas");
    await relay.drain();
    expect(await baseFeeOf(beta)).to.equal(0);
    await faults.heal();
    expect(await baseFeeOf(beta)).to.equal(usual);
  });

  it("is part of a snapshot", async () => {
    const { alpha, beta, faults, snapshot } = await setUp();
    const sound = await snapshot();
    const quirk = await faults.quirk(alpha, "duplicateLogs");
    const quirky = await snapshot();
    const hitsAfter = async ({ restore }) => {
      const before = quirk.hits;
      await restore();
      await expect(alpha.echo.send(beta.btpNetwork, "0x01")).to.be.delivered;
      return quirk.hits - before;
    };
    await faults.heal();
    expect(await hitsAfter(quirky)).to.be.above(0);
    expect(await hitsAfter(sound)).to.equal(0);
  });

  it("refuses what a chain cannot have, and lists what it can", async () => {
    const { faults } = await setUp();
    await expect(faults.quirk("beta", "lostLogs")).to.be.rejectedWith(
      /no quirk "lostLogs". beta can have .*feeCap, .*removedLogs, /,
    );
    await expect(faults.quirk("besu", "removedLogs")).to.be.rejectedWith(
      /since its blocks are final. It can have .*freeGas/,
    );
    await expect(faults.quirk("icon", "freeGas")).to.be.rejectedWith("ICON chain cannot have a quirk");
    await expect(faults.quirk("beta", "freeGas", 0)).to.be.rejectedWith("1 to 10,000");
  });

  it("has the quirks that the manual lists", () => {
    const section = textOf("docs/testing.md").split("### Quirks of real nodes")[1].split("\n## ")[0];
    expect([...section.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, cell]) => cell.match(/\w+/g))).to.have.members(
      QUIRK_NAMES,
    );
  });
});
