import { expect } from "chai";
import { MaxUint256 } from "ethers";
import { ethers } from "hardhat";
import { actions } from "../../../plugin/policy";
import { ONE, policy } from "../../support/policy";

const Phase = { Before: 0, During: 1, After: 2 };

/** A position of 2,000 against 1,000, whose health factor is 1.6. */
async function deploy() {
  const it = await policy();
  const { engine, owner, volume, concentration } = it;
  const [collateral, debt] = [await ethers.deployContract("MockToken"), await ethers.deployContract("MockToken")];
  const pool = await ethers.deployContract("MockLendingPool", [collateral, debt]);
  const market = await ethers.deployContract("MockMarket", [collateral, debt]);
  const lender = await ethers.deployContract("MockFlashLender");
  const vault = await ethers.deployContract("GuardedVault", [engine, owner, pool, market, collateral, debt, [lender]]);
  await collateral.transfer(pool, 2000);
  for (const holder of [market, lender]) await debt.transfer(holder, 20_000);
  await pool.setPosition(vault, 2000, 1000);
  await it.register(...it.modules);
  await engine.setAuthorizedCaller(vault, true);
  for (const module of [volume, concentration]) await module.setAssetPrice(debt, 1, 0);
  await volume.setAssetVolumeLimit(debt, 1000);
  await volume.setGlobalVolumeLimit(MaxUint256);
  const expectDenial = (amount, type, module, reason) =>
    expect(vault.amortize(lender, amount))
      .to.be.revertedWithCustomError(engine, "PolicyDenied")
      .withArgs(engine, actions.custom(type).type, module, false, reason);
  return { ...it, debt, pool, market, lender, vault, expectDenial };
}

describe("A guarded vault", () => {
  it("pays off debt with a flash loan, which is counted, up to the last of it", async () => {
    const { vault, lender, volume, debt, engine } = await deploy();
    await expect(vault.amortize(lender, 200))
      .to.emit(vault, "Amortized")
      .withArgs(lender, 200, (16n * ONE) / 10n, (18n * ONE) / 10n);
    await expect(vault.amortize(lender, 800))
      .to.emit(vault, "Amortized")
      .withArgs(lender, 800, (18n * ONE) / 10n, actions.NO_DEBT);
    expect([await volume.assetVolume(debt), await debt.balanceOf(lender), await vault.policyEngine()]).to.deep.equal([
      1000n,
      20_000n,
      engine.target,
    ]);
  });

  it("is stopped before, during and after a cycle, by what it reads on chain", async () => {
    const { market, volume, spread, health, debt, expectDenial } = await deploy();
    await expectDenial(1001, "FLASH_LOAN", volume, "Asset volume would be 1001 in 86400 s, above the limit of 1000");
    await expectDenial(
      10,
      "HEALTH_CHANGE",
      health,
      "The health factor gains 8080808080808080, less than the required 16000000000000000",
    );
    await market.setSpread(51);
    await expectDenial(200, "SWAP", spread, "The spread is 51 bps, above the maximum of 50");
    expect(await volume.assetVolume(debt)).to.equal(0);
  });

  it("warns instead in the later phases, where the policy's owner has said so", async () => {
    const { vault, lender, market, spread, health, stranger, expectDenial } = await deploy();
    await expect(vault.connect(stranger).setWarnOnly(Phase.After, true)).to.be.revertedWithCustomError(
      vault,
      "NotPolicyOwner",
    );
    await expect(vault.setWarnOnly(Phase.Before, true)).to.be.revertedWithCustomError(vault, "MustDenyBeforeExecution");
    for (const phase of [Phase.During, Phase.After])
      await expect(vault.setWarnOnly(phase, true)).to.emit(vault, "WarnOnlySet").withArgs(phase, true);
    await expect(vault.amortize(lender, 200)).not.to.emit(vault, "PolicyWarning");

    await market.setSpread(60);
    await vault.amortize(lender, 1);
    expect((await vault.queryFilter("PolicyWarning")).map(({ args }) => [args.phase, args.module])).to.deep.equal([
      [1n, spread.target],
      [2n, health.target],
    ]);
    await vault.setWarnOnly(Phase.During, false);
    await expectDenial(1, "SWAP", spread, "The spread is 60 bps, above the maximum of 50");
    expect(await vault.isWarnOnly(Phase.After)).to.equal(true);
  });

  it("lets its operator pay no lender of their own, and none a fee above 0.3%", async () => {
    const { vault, lender, stranger, debt } = await deploy();
    await expect(vault.amortize(stranger, 1000)).to.be.revertedWithCustomError(vault, "UnknownLender");
    await lender.setFee(4);
    await expect(vault.amortize(lender, 1000)).to.be.revertedWithCustomError(vault, "FeeTooHigh");
    await lender.setFee(3);
    await expect(vault.amortize(lender, 1000)).to.changeTokenBalance(debt, lender, 3);
  });

  it("has no second way into a cycle", async () => {
    const { vault, lender, debt, stranger } = await deploy();
    await expect(vault.connect(stranger).amortize(lender, 200)).to.be.revertedWithCustomError(vault, "NotOperator");
    await expect(lender.flashLoan(vault, debt, 200, "0x")).to.be.revertedWithCustomError(vault, "UnexpectedLoan");
    for (const calls of [0, 2]) {
      await lender.setCalls(calls);
      await expect(vault.amortize(lender, 200)).to.be.revertedWithCustomError(vault, "UnexpectedLoan");
    }
  });
});
