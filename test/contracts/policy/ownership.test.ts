import { time } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { ZeroAddress, ZeroHash } from "ethers";
import { ethers } from "hardhat";
import { A, DAY, ONE, policy } from "../../support/policy";
import { deploySafe } from "../../support/safe";

/** Each with the check that it has taken effect. */
const criticalChanges = ({ engine, health, volume }) => [
  [engine.registerPolicyModule.populateTransaction(health), async () => (await engine.moduleName(health)) !== ""],
  [volume.setAssetVolumeLimit.populateTransaction(A, 5), async () => (await volume.assetVolumeLimit(A)) === 5n],
  [health.setMinHFThreshold.populateTransaction(2n * ONE), async () => (await health.minHFThreshold()) === 2n * ONE],
];

describe("A policy that is handed over", () => {
  it("to a Safe changes with two of its three keys, and not with one or with the deployer's", async () => {
    const it = await policy();
    const { safe, execute } = await deploySafe(it.owner);
    await it.engine.transferOwnership(safe);
    await execute(it.engine.acceptOwnership.populateTransaction());
    for (const [call, isDone] of criticalChanges(it)) {
      await expect(it.owner.sendTransaction(await call)).to.be.reverted;
      await expect(execute(call, 1)).to.be.revertedWith("GS020");
      expect(await isDone()).to.equal(false);
      await execute(call);
      expect(await isDone()).to.equal(true);
    }
  });

  it("to a timelock changes when its Safe has proposed that and the delay is over", async () => {
    const it = await policy();
    const { safe, execute } = await deploySafe(it.owner);
    const timelock = await ethers.deployContract("Timelock", [DAY, [safe], ZeroAddress]);
    await it.engine.transferOwnership(timelock);
    const accepting = [
      it.engine.acceptOwnership.populateTransaction(),
      async () => (await it.health.owner()) === timelock.target,
    ];
    for (const [call, isDone] of [accepting, ...criticalChanges(it)]) {
      const { to, data } = await call;
      const operation = [to, 0, data, ZeroHash, ZeroHash];
      await expect(timelock.schedule(...operation, DAY)).to.be.revertedWithCustomError(
        timelock,
        "AccessControlUnauthorizedAccount",
      );
      await execute(timelock.schedule.populateTransaction(...operation, DAY));
      await expect(timelock.execute(...operation)).to.be.revertedWithCustomError(
        timelock,
        "TimelockUnexpectedOperationState",
      );
      await time.increase(DAY);
      await timelock.execute(...operation);
      expect(await isDone()).to.equal(true);
    }
  });
});
