import { type Action, healthChange, NO_DEBT } from "../../codecs/policy/actions";
import { healthKit } from "../contracts";
import { malformedCheck, type ModuleKind } from "./kind";
import { expectVerdict, probeLimit } from "./limits";
import { ONE } from "./samples";

const from =
  (before: bigint) =>
  (after: bigint): Action =>
    healthChange({ before, after });

export const HEALTH: ModuleKind = {
  abi: healthKit.abi,
  async parameters(chain, address) {
    const module = healthKit.at(chain, address);
    return { minHFThreshold: await module.minHFThreshold(), minHFImprovement: await module.minHFImprovement() };
  },
  checks: [
    {
      id: "health.threshold",
      claim: "allows no health factor below its threshold",
      async run(rig, { address }) {
        const min = await healthKit.at(rig.sandbox.chain, address).minHFThreshold();
        return probeLimit(rig, { name: "the health factor", min, action: from(min / 4n) });
      },
    },
    {
      id: "health.improvement",
      claim: "wants the minimum improvement, rounded up",
      async run(rig, { address }) {
        const module = healthKit.at(rig.sandbox.chain, address);
        const before = 2n * (await module.minHFThreshold()) + 1n;
        const min = before + (before * (await module.minHFImprovement()) + ONE - 1n) / ONE;
        return probeLimit(rig, { name: `a health factor that was ${before}`, min, action: from(before) });
      },
    },
    {
      id: "health.trend",
      claim: "never lets the health factor fall",
      async run(rig, subject) {
        const module = healthKit.at(rig.sandbox.chain, subject.address);
        const min = 2n * (await module.minHFThreshold());
        await rig.asOwner(module.setMinHFImprovement.populateTransaction(0), subject);
        return probeLimit(rig, {
          name: `one that was ${min}, even with no improvement asked for`,
          min,
          action: from(min),
        });
      },
    },
    {
      id: "health.no-debt",
      claim: "copes with the health factor of a position without debt",
      async run(rig, { address }) {
        const threshold = await healthKit.at(rig.sandbox.chain, address).minHFThreshold();
        await expectVerdict(rig, from(threshold)(NO_DEBT), true, "A full repayment");
        await expectVerdict(rig, from(NO_DEBT - 1n)(NO_DEBT), true, "The repayment of the last dust");
        await expectVerdict(rig, from(NO_DEBT)(NO_DEBT), true, "A cycle without debt");
        await expectVerdict(rig, from(NO_DEBT)(2n * threshold), true, "A sound first loan");
        await expectVerdict(rig, from(NO_DEBT)(threshold / 2n), false, "A first loan far below the threshold");
        return "A full repayment and a sound first loan are allowed, and an unsound one is not.";
      },
    },
    malformedCheck("health.malformed", [from(ONE)(NO_DEBT)]),
  ],
};
