import { expect } from "chai";
import hre from "hardhat";
import { audit } from "../../plugin/policy/audit/audit";
import { startSandbox } from "../../tasks/hosts/hardhat2/local-chain";
import { deployForeign } from "./foreign";

describe("An audit of a sound implementation that was written from the specification alone", () => {
  for (const [name, title] of [
    ["first", "with our encoding and prices in a contract of their own"],
    ["second", "with its own encoding, roles, a proxy and a ledger, through the example adapter"],
    ["third", "with its own ownership, and no adapter"],
  ]) {
    it(`has no finding on one ${title}`, async () => {
      const { sandbox, engine, adapter } = await deployForeign(await startSandbox(hre), name);
      const { checks, unprobed, modules, ok } = await audit(sandbox, engine, { adapter });
      expect([checks.filter((check) => !check.ok), unprobed, ok]).to.deep.equal([[], [], true]);
      expect(modules.map(({ like }) => like)).to.have.members([
        ...["PolicyHFTrend", "PolicyFlashVolume", "PolicyLiquiditySpread", "PolicyProviderConcentration"],
      ]);
    }).timeout(300_000);
  }
});
