import { time } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { MaxUint256 } from "ethers";
import { actions } from "../../../plugin/policy";
import { A, ALLOWED, ANY, B, C, DAY, loan, NAMES, ONE, policy } from "../../support/policy";

const MAX_128 = 2n ** 128n - 1n;

/** Each setting's getter, its default, a good value, bad ones, and the key that it is kept under. */
const SETTINGS = {
  PolicyHFTrend: [
    ["minHFThreshold", (105n * ONE) / 100n, ONE, [ONE - 1n]],
    ["minHFImprovement", ONE / 100n, ONE, [ONE + 1n]],
  ],
  PolicyFlashVolume: [
    ["periodDuration", DAY, 365 * DAY, [0, 365 * DAY + 1]],
    ["globalVolumeLimit", 0, MaxUint256, []],
    ["assetVolumeLimit", 0, 7, [], A],
  ],
  PolicyLiquiditySpread: [
    ["maxSpreadBps", 50, 10_000, [10_001]],
    ["maxLiquidityShareBps", 1000, 1, [0, 10_001]],
    ["minLiquidityDepth", 0, 7, [], A],
  ],
  PolicyProviderConcentration: [
    ["maxProviderConcentrationBps", 5000, 10_000, [0, 10_001]],
    ["trackingWindow", 7 * DAY, 1, [0, 365 * DAY + 1]],
    ["concentrationFloor", 100_000n * ONE, 1, [0]],
  ],
};

for (const [i, name] of NAMES.entries()) {
  describe(`${name}, as any module`, () => {
    it("has its name, allows what it has no opinion on, and is switched by its engine's owner", async () => {
      const { engine, modules, register, ask, enforce, stranger } = await policy();
      const module = modules[i];
      await register(module);
      expect([await module.name(), await module.engine(), await ask(ANY)]).to.deep.equal([
        name,
        engine.target,
        ALLOWED,
      ]);
      await enforce(ANY);
      await engine.transferOwnership(stranger);
      await engine.connect(stranger).acceptOwnership();
      await expect(module.setEnabled(false)).to.be.revertedWithCustomError(module, "NotPolicyOwner");
      await expect(module.connect(stranger).setEnabled(false)).to.emit(module, "EnabledSet").withArgs(false);
      expect(await module.isEnabled()).to.equal(false);
    });

    for (const [getter, initial, good, bad, ...key] of SETTINGS[name]) {
      it(`has ${getter}, ${initial} at first, which its owner alone changes, with an event`, async () => {
        const { modules, stranger } = await policy();
        const [module, title] = [modules[i], getter[0].toUpperCase() + getter.slice(1)];
        expect(await module[getter](...key)).to.equal(initial);
        await expect(module.connect(stranger)[`set${title}`](...key, good)).to.be.revertedWithCustomError(
          module,
          "NotPolicyOwner",
        );
        for (const value of bad)
          await expect(module[`set${title}`](...key, value)).to.be.revertedWithCustomError(module, "OutOfRange");
        await expect(module[`set${title}`](...key, good))
          .to.emit(module, `${title}Set`)
          .withArgs(...key, good);
        expect(await module[getter](...key)).to.equal(good);
      });
    }
  });
}

for (const which of ["volume", "concentration"]) {
  describe(`The prices of the ${which} module`, () => {
    it("are its owner's to set and to withdraw", async () => {
      const { [which]: module, register, ask, stranger } = await policy();
      await register(module);
      await expect(module.connect(stranger).setAssetPrice(B, 1, 6)).to.be.revertedWithCustomError(
        module,
        "NotPolicyOwner",
      );
      await expect(module.setAssetPrice(B, 1, 37)).to.be.revertedWithCustomError(module, "OutOfRange");
      await expect(module.setAssetPrice(B, 5, 6))
        .to.emit(module, "AssetPriceSet")
        .withArgs(B, 5, 6);
      await module.setAssetPrice(A, 0, 0);
      expect([[...(await module.assets())], [...(await module.assetPrice(B))]]).to.deep.equal([[B], [5n, 6n]]);
      expect(await ask(loan(1))).to.equal(`Asset ${A} has no price`);
    });

    it("overflow for no amount", async () => {
      const { [which]: module, register, ask } = await policy();
      await register(module);
      await module.setAssetPrice(B, MAX_128, 0);
      for (const [amount, asset] of [
        [MaxUint256, A],
        [MAX_128 + 1n, A],
        [MAX_128, B],
        [2n, B],
      ])
        expect(await ask(loan(amount, asset))).to.equal(`Amount ${amount} is too large to count`);
    });

    it("are applied to what the engine alone records", async () => {
      const { [which]: module } = await policy();
      await expect(module.record(loan(1).type, loan(1).data)).to.be.revertedWithCustomError(module, "CallerNotEngine");
      expect([
        await module.supportsInterface("0x01ffc9a7"),
        await module.supportsInterface("0x12345678"),
      ]).to.deep.equal([true, false]);
    });
  });
}

describe("PolicyHFTrend", () => {
  const { NO_DEBT } = actions;
  const hf = (hundredths) => (BigInt(hundredths) * ONE) / 100n;
  for (const [title, before, after, reason] of [
    ["allows a gain of exactly 1%", hf(200), hf(202), ALLOWED],
    [
      "denies a unit less",
      hf(200),
      hf(202) - 1n,
      `The health factor gains ${hf(2) - 1n}, less than the required ${hf(2)}`,
    ],
    ["denies no change", hf(200), hf(200), `The health factor gains 0, less than the required ${hf(2)}`],
    ["denies a fall", hf(200), hf(199), `The health factor falls from ${hf(200)} to ${hf(199)}`],
    ["allows the threshold itself", hf(50), hf(105), ALLOWED],
    [
      "denies any gain that ends below it",
      hf(50),
      hf(105) - 1n,
      `The health factor is ${hf(105) - 1n}, below the threshold of ${hf(105)}`,
    ],
    ["allows a full repayment", NO_DEBT - 1n, NO_DEBT, ALLOWED],
    ["allows a sound first loan", NO_DEBT, hf(105), ALLOWED],
    [
      "does not overflow near the top",
      NO_DEBT - 2n,
      NO_DEBT - 1n,
      `The health factor gains 1, less than the required ${(NO_DEBT - 2n) / 100n + 1n}`,
    ],
  ]) {
    it(title, async () => {
      const { health, register, ask } = await policy();
      await register(health);
      expect(await ask(actions.healthChange({ before, after }))).to.equal(reason);
    });
  }
});

describe("PolicyLiquiditySpread", () => {
  for (const [title, changed, reason] of [
    ["allows each limit itself", {}, ALLOWED],
    ["denies a wider spread", { spreadBps: 51 }, "The spread is 51 bps, above the maximum of 50"],
    ["denies a shallower market", { liquidity: 1008n }, "The liquidity is 1008, below the minimum of 1009"],
    ["denies more than a tenth of it", { amount: 101n }, "The amount is 101, and its liquidity allows 100"],
    ["does not overflow", { amount: MaxUint256 / 10n, liquidity: MaxUint256 }, ALLOWED],
  ]) {
    it(title, async () => {
      const { spread, register, ask } = await policy();
      await register(spread);
      await spread.setMinLiquidityDepth(A, 1009);
      expect(await ask(actions.swap({ asset: A, amount: 100n, liquidity: 1009n, spreadBps: 50, ...changed }))).to.equal(
        reason,
      );
      expect(await spread.assets()).to.deep.equal([A]);
    });
  }
});

describe("PolicyFlashVolume", () => {
  const limited = async () => {
    const it = await policy();
    await it.register(it.volume);
    await it.volume.setAssetVolumeLimit(A, 1000);
    await it.volume.setGlobalVolumeLimit(MaxUint256);
    return it;
  };

  it("blocks with a limit of zero", async () => {
    const { volume, register, ask } = await policy();
    await register(volume);
    expect(await ask(loan(1))).to.equal("Asset volume would be 1 in 86400 s, above the limit of 0");
    await volume.setAssetVolumeLimit(A, 1);
    expect(await ask(loan(1))).to.equal("Global volume would be 1 in 86400 s, above the limit of 0");
  });

  it("lets nothing more through across midnight, and all again after exactly a period", async () => {
    const { enforce, ask, volume } = await limited();
    const start = (Math.floor((await time.latest()) / DAY) + 2) * DAY - 1;
    await enforce(loan(1000), start);
    for (const later of [1, DAY - 1]) {
      await time.increaseTo(start + later);
      expect(await ask(loan(1))).to.equal("Asset volume would be 1001 in 86400 s, above the limit of 1000");
    }
    await time.increaseTo(start + DAY);
    expect([await ask(loan(1000)), await volume.assetVolume(A)]).to.deep.equal([ALLOWED, 0n]);
  });

  it("adds a million dollars and one ether by their value, payouts too", async () => {
    const { enforce, ask, volume } = await limited();
    await volume.setAssetPrice(B, ONE, 6);
    await volume.setAssetPrice(C, 2000n * ONE, 18);
    for (const asset of [B, C]) await volume.setAssetVolumeLimit(asset, MaxUint256);
    await volume.setGlobalVolumeLimit(1_002_000n * ONE);
    await enforce(loan(10n ** 12n, B));
    await enforce(actions.payout({ asset: C, amount: ONE, recipient: A }));
    expect(await volume.globalVolume()).to.equal(1_002_000n * ONE);
    expect(await ask(loan(1, C))).to.match(/^Global volume would be 1002000000000000000002000 /);
  });

  it("blocks again with a limit of zero, and has forgotten nothing when that is raised", async () => {
    const { enforce, ask, volume } = await limited();
    const start = (await time.latest()) + 10;
    for (const hours of [0, 1, 2]) await enforce(loan(300), start + 3600 * hours);
    await volume.setAssetVolumeLimit(A, 0);
    expect(await ask(loan(1))).to.equal("Asset volume would be 901 in 86400 s, above the limit of 0");
    await volume.setAssetVolumeLimit(A, 1000);
    expect(await volume.assetVolume(A)).to.equal(900);
    await time.increaseTo(start + DAY);
    expect(await volume.assetVolume(A)).to.equal(600);
  });

  it("holds a global limit of any size to the unit", async () => {
    const { enforce, ask, volume } = await limited();
    await volume.setAssetVolumeLimit(A, MaxUint256);
    for (let i = 0; i < 3; i++) await enforce(loan(MAX_128));
    await volume.setGlobalVolumeLimit(3n * MAX_128 + 7n);
    expect([await ask(loan(7)), await ask(loan(8))]).to.deep.equal([
      ALLOWED,
      `Global volume would be ${3n * MAX_128 + 8n} in 86400 s, above the limit of ${3n * MAX_128 + 7n}`,
    ]);
    for (const limit of [2n ** 168n - 1n, 2n ** 168n, 2n ** 255n]) {
      await volume.setGlobalVolumeLimit(limit);
      expect([await ask(loan(MAX_128)), await volume.globalVolumeLimit()]).to.deep.equal([ALLOWED, limit]);
    }
  });

  it("counts from nothing after a whole period without a use, wherever its ring stood", async () => {
    const { enforce, volume } = await limited();
    await volume.setPeriodDuration(320);
    const start = (await time.latest()) + 10;
    for (let i = 0; i < 40; i++) await enforce(loan(7), start + 10 * i);
    for (let i = 0; i < 36; i++) {
      await enforce(loan(1), start + 390 + 320 + 10 * i);
      expect(await volume.assetVolume(A)).to.equal(Math.min(i + 1, 32));
    }
  });

  for (const [when, later] of [
    ["just", 100],
    ["long", 200],
  ]) {
    it(`does not bring back a use that has ${when} left when the next comes within a 32nd of a longer period`, async () => {
      const { enforce, volume } = await limited();
      await volume.setPeriodDuration(100);
      const start = (await time.latest()) + 10;
      await enforce(loan(900), start);
      await time.setNextBlockTimestamp(start + later);
      await volume.setPeriodDuration(DAY);
      await enforce(loan(500), start + 300);
      expect([await volume.assetVolume(A), await volume.globalVolume()]).to.deep.equal([500n, 500n]);
    });
  }

  it("has an asset's first limit above zero pay for the slots of its window, and no other", async () => {
    const { volume } = await policy();
    const slotsPaidBy = async (limit) =>
      Number((await (await volume.setAssetVolumeLimit(A, limit)).wait()).gasUsed / 22_100n);
    // The transaction itself and the limit cost as much as a few slots, and a window has 35.
    expect(await slotsPaidBy(0)).to.be.below(5);
    expect(await slotsPaidBy(1)).to.be.at.least(35);
    expect(await slotsPaidBy(2)).to.be.below(5);
  });

  it("leaves a window as it is when its limit changes", async () => {
    const { enforce, volume } = await limited();
    const start = (await time.latest()) + 10;
    await enforce(loan(1), start);
    await volume.setAssetVolumeLimit(A, 2000);
    await enforce(loan(20), start + 100);
    // Both are of one group, which leaves with its last use.
    await time.increaseTo(start + DAY + 99);
    expect(await volume.assetVolume(A)).to.equal(21);
  });

  it("forgets nothing when the period grows so much that its ring is full, and counts too much of the old period alone", async () => {
    const { enforce, volume } = await limited();
    await volume.setPeriodDuration(320);
    const start = (await time.latest()) + 10;
    for (let i = 0; i < 40; i++) await enforce(loan(1), start + 10 * i);
    await volume.setPeriodDuration(32_000);
    expect(await volume.assetVolume(A), "what had left stays out").to.equal(32);
    for (let i = 1; i <= 60; i++) {
      await enforce(loan(10), start + 400 + 1000 * i);
      expect(await volume.assetVolume(A)).to.equal(i < 32 ? 32 + 10 * i : 320);
    }
  });
});

describe("PolicyProviderConcentration", () => {
  it("lets a first provider up to the floor, and beyond that up to half of all", async () => {
    const { concentration, register, ask, enforce } = await policy();
    await register(concentration);
    await concentration.setConcentrationFloor(100);
    expect(await ask(loan(101))).to.equal(
      "The provider would have 101 of 101, which is 10000 bps and above the cap of 5000",
    );
    for (const provider of [A, B, C]) await enforce(loan(100, A, provider));
    expect([await ask(loan(100)), await ask(loan(101))]).to.deep.equal([
      ALLOWED,
      "The provider would have 201 of 401, which is 5013 bps and above the cap of 5000",
    ]);
    expect([await concentration.providerVolume(A), await concentration.totalVolume()]).to.deep.equal([100n, 300n]);
  });

  it("does not let a longer window bring a loan back into the total alone", async () => {
    const { concentration, register, ask, enforce } = await policy();
    await register(concentration);
    await concentration.setConcentrationFloor(1000);
    const start = (await time.latest()) + 10;
    for (const [amount, provider, later] of [
      [999, A, 0],
      [1, A, DAY],
      [10, B, 7 * DAY - 100],
      [1, A, 7 * DAY + 1],
    ])
      await enforce(loan(amount, A, provider), start + later);
    await concentration.setTrackingWindow(14 * DAY);
    expect(await ask(loan(1005))).to.match(/^The provider would have 1007 of 1017/);
  });

  it("neither brings back a loan that has left nor leaves the next out of the total, once the window has grown", async () => {
    const { concentration, register, enforce } = await policy();
    await register(concentration);
    await concentration.setTrackingWindow(100);
    const start = (await time.latest()) + 10;
    await enforce(loan(900), start);
    await time.increaseTo(start + 200);
    await concentration.setTrackingWindow(DAY);
    await enforce(loan(500), start + 300);
    expect([await concentration.providerVolume(A), await concentration.totalVolume()]).to.deep.equal([500n, 500n]);
  });

  it("counts a closed group that is partly outside the window for its provider, and not in the total", async () => {
    const { concentration, register, enforce } = await policy();
    await register(concentration);
    const start = (await time.latest()) + 10;
    await enforce(loan(1), start);
    await enforce(loan(20), start + 5);
    await enforce(loan(300), start + DAY);
    for (const [later, own, total] of [
      [-1, 321n, 321n],
      [0, 321n, 300n],
      [5, 300n, 300n],
    ]) {
      await time.increaseTo(start + 7 * DAY + later);
      expect([await concentration.providerVolume(A), await concentration.totalVolume()]).to.deep.equal([own, total]);
    }
  });

  it("does not let a loan that has left the window dilute a share, though its group has not", async () => {
    const { concentration, register, ask, enforce } = await policy();
    await register(concentration);
    await concentration.setConcentrationFloor(100);
    const start = (await time.latest()) + 10;
    await enforce(loan(100, A, B), start);
    await enforce(loan(100, A, C), start + 5);
    await time.increaseTo(start + 7 * DAY - 1);
    expect(await ask(loan(200))).to.equal(ALLOWED);
    await time.increaseTo(start + 7 * DAY);
    expect(await ask(loan(101))).to.match(/^The provider would have 101 of /);
  });
});
