import { time } from "@nomicfoundation/hardhat-toolbox/network-helpers";
import { expect } from "chai";
import { MaxUint256, ZeroAddress } from "ethers";
import fc from "fast-check";
import { actions } from "../../../plugin/policy";
import { seeded } from "../../support/arbitraries";
import { A, B, C, loan, ONE, policy } from "../../support/policy";
import { PolicyModel } from "../../support/policy-model";

const MODULES = ["health", "volume", "spread", "concentration"];
const between = (min, max) => fc.noBias(fc.bigInt(BigInt(min), BigInt(max)));
const often = (weight, arbitrary) => ({ weight, arbitrary });
const kind = (name, fields) => fc.record({ kind: fc.constant(name), ...fields });

const asset = fc.constantFrom(A, A, A, B, B, C);
const party = fc.constantFrom(A, B, C);
const factor = fc.oneof(
  often(
    6,
    between(100, 112).map((it) => (it * ONE) / 100n),
  ),
  often(1, fc.constant(actions.NO_DEBT)),
);
const action = fc.oneof(
  often(6, kind("flashLoan", { asset, amount: between(0, 120), provider: party })),
  often(1, kind("payout", { asset, amount: between(0, 120), recipient: party })),
  often(
    1,
    kind("swap", { asset, amount: between(95, 103), liquidity: between(990, 1030), spreadBps: between(47, 51) }),
  ),
  often(1, kind("healthChange", { before: factor, after: factor })),
);

const setting = (module, name, value) => kind("set", { module: fc.constant(module), name: fc.constant(name), value });
const change = fc.oneof(
  setting("volume", "periodDuration", between(30, 1500)),
  setting("volume", "globalVolumeLimit", between(200, 900)),
  setting("concentration", "trackingWindow", between(30, 1500)),
  setting("concentration", "maxProviderConcentrationBps", fc.constantFrom(3400n, 5000n, 7000n, 10_000n)),
  setting("concentration", "concentrationFloor", between(1, 200)),
  setting("health", "minHFImprovement", fc.constantFrom(0n, ONE / 50n)),
  setting("spread", "maxSpreadBps", between(48, 52)),
  kind("toggle", { module: fc.constantFrom(...MODULES) }),
);
const pause = fc.oneof(often(5, between(1, 12)), often(3, between(12, 120)), often(1, between(120, 700))).map(Number);
const steps = fc.array(fc.tuple(pause, fc.oneof(often(8, action), often(1, change))), { minLength: 90, maxLength: 90 });

describe("The policy", () => {
  it("gives the verdicts of an independent model, for any actions, pauses, changes and order of modules", async () => {
    const seen = new Set();
    await fc.assert(
      fc.asyncProperty(fc.shuffledSubarray(MODULES, { minLength: 4 }), steps, async (order, steps) => {
        const it = await policy();
        const model = new PolicyModel(order);
        const set = async ({ module, name, value }) => {
          await it[module][`set${name[0].toUpperCase()}${name.slice(1)}`](value);
          model.set(name, value, await time.latest());
        };
        await it.register(...order.map((name) => it[name]));
        Object.assign(model, {
          prices: { [A]: [1n, 0], [B]: [27n, 1] },
          limits: { [A]: 400n, [B]: 250n },
          depths: { [A]: 1000n },
        });
        for (const module of [it.volume, it.concentration]) await module.setAssetPrice(B, 27, 1);
        for (const token of [A, B]) await it.volume.setAssetVolumeLimit(token, model.limits[token]);
        await it.spread.setMinLiquidityDepth(A, 1000);
        await set({ module: "volume", name: "periodDuration", value: 640n });
        await set({ module: "volume", name: "globalVolumeLimit", value: 700n });
        await set({ module: "concentration", name: "trackingWindow", value: 960n });
        await set({ module: "concentration", name: "concentrationFloor", value: 150n });

        const names = new Map([[ZeroAddress, "nobody"], ...MODULES.map((name) => [it[name].target, name])]);
        let now = await time.latest();
        for (const [i, [seconds, step]] of steps.entries()) {
          await time.setNextBlockTimestamp((now += seconds));
          if (step.kind === "set") await set(step);
          else if (step.kind === "toggle")
            await it[step.module].setEnabled(model.disabled.delete(step.module) || !model.disabled.add(step.module));
          else {
            const [{ eventName, args }] = (await (await it.tryEnforce(actions[step.kind](step))).wait()).logs;
            const verdict = model.enforce(step, now);
            expect(eventName === "ActionAllowed" ? null : names.get(args.module), `step ${i}`).to.equal(verdict);
            seen.add(`${step.kind} ${verdict}`);
          }
        }
      }),
      { ...seeded(8), endOnFailure: true },
    );
    expect([...seen]).to.include.members([
      ...["flashLoan null", "flashLoan volume", "flashLoan concentration", "payout null", "payout volume"],
      ...["swap null", "swap spread", "healthChange null", "healthChange health"],
    ]);
  });

  it("never counts less than the true volume of the last period, nor more than that of a 32nd longer", async () => {
    const uses = fc.array(
      fc.tuple(fc.oneof(often(20, between(1, 25)), often(1, between(100, 400))).map(Number), between(1, 1000)),
      { minLength: 100, maxLength: 100 },
    );
    await fc.assert(
      fc.asyncProperty(uses, async (uses) => {
        const { volume, register, enforce } = await policy();
        await register(volume);
        await volume.setPeriodDuration(320);
        await volume.setAssetVolumeLimit(A, MaxUint256);
        await volume.setGlobalVolumeLimit(MaxUint256);
        const past = [];
        let now = await time.latest();
        const within = (seconds) => past.reduce((sum, [at, amount]) => (at + seconds > now ? sum + amount : sum), 0n);
        for (const [seconds, amount] of uses) {
          await enforce(loan(amount), (now += seconds));
          past.push([now, amount]);
          expect(await volume.assetVolume(A)).to.be.within(within(320), within(330));
        }
      }),
      { ...seeded(3), endOnFailure: true },
    );
  });
});
