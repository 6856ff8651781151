import type { PolicyProviderConcentration } from "../../../typechain-types/contracts/policy/modules/PolicyProviderConcentration";
import { concentrationKit } from "../contracts";
import { malformedCheck, type ModuleKind } from "./kind";
import { expectVerdict, lastSecondOfQuietPeriod, probeLimit, probeWindow } from "./limits";
import { type Ledger, MAX_COUNTED, pricesOf, startAfresh, startRoomy, valueChecks } from "./prices";
import type { Rig } from "./rig";
import { ASSET, loan } from "./samples";
import { nobody } from "./sandbox";
import type { Subject } from "./subject";

const BPS = 10_000n;
const RIVAL = nobody("rival provider");

export const CONCENTRATION: ModuleKind = {
  abi: concentrationKit.abi,
  async parameters(chain, address) {
    const module = concentrationKit.at(chain, address);
    return {
      maxProviderConcentrationBps: await module.maxProviderConcentrationBps(),
      trackingWindow: await module.trackingWindow(),
      concentrationFloor: await module.concentrationFloor(),
      totalVolume: await module.totalVolume(),
      ...(await pricesOf(module)),
    };
  },
  checks: [
    {
      id: "concentration.limit",
      claim: "allows a provider up to its share and no further",
      async run(rig, subject) {
        const concentration = await concentrationOf(rig, subject);
        const { module, setLimits } = concentration;
        const live = await module.maxProviderConcentrationBps();
        const cap = live < BPS ? live : BPS / 2n;
        await startRoomy(rig, subject, concentration);
        await setLimits(MAX_COUNTED, cap);
        await rig.use(loan((BPS - cap) * 1000n, ASSET, RIVAL), "Another provider's loan below the floor");
        await setLimits(1n, cap);
        const name = `a provider beside others with ${(BPS - cap) * 1000n}, at a cap of ${cap} bps`;
        const detail = await probeLimit(rig, { name, max: cap * 1000n, action: loan });
        return cap === live ? detail : `There is no cap. With a trial one, ${detail}`;
      },
    },
    {
      id: "concentration.floor",
      claim: "lets the first loans of a window through, up to the floor",
      async run(rig, subject) {
        const { module, period, limitValue } = await concentrationOf(rig, subject);
        const live = await module.concentrationFloor();
        await startAfresh(rig, subject, period);
        await expectVerdict(rig, loan(1n), true, "The first loan of a window, of one unit,");
        const max = live < MAX_COUNTED ? live : 1000n;
        await limitValue(max, []);
        const detail = await probeLimit(rig, { name: "the value of the only provider", max, action: loan });
        return max === live ? detail : `The floor exempts everything. With a trial one, ${detail}`;
      },
    },
    {
      id: "concentration.window",
      claim: "counts each loan for its provider and in the total over every interval of its window",
      async run(rig, subject) {
        const { period, setLimits } = await concentrationOf(rig, subject);
        await startAfresh(rig, subject, period);
        await setLimits(1000n, 6000n);
        const detail = await probeWindow(rig, { limit: 1000n, period, action: loan });

        const start = await lastSecondOfQuietPeriod(rig, period);
        await rig.use(loan(1000n, ASSET, RIVAL), "Another provider's loan", start);
        await rig.sandbox.passTo(start + period - 1);
        await expectVerdict(rig, loan(1200n), true, "At a cap of 60%, 1,200 in the last second of another's 1,000");
        await rig.sandbox.passTo(start + period);
        await expectVerdict(
          rig,
          loan(1200n),
          false,
          "At a cap of 60%, 1,200 once another's 1,000 have left the window",
        );
        return detail;
      },
    },
    ...valueChecks("concentration", concentrationOf),
    malformedCheck("concentration.malformed", [loan(0n)]),
  ],
};

interface Concentration extends Ledger {
  readonly module: PolicyProviderConcentration;
  readonly setLimits: (floor: bigint, cap: bigint) => Promise<void>;
}

async function concentrationOf(rig: Rig, subject: Subject): Promise<Concentration> {
  const module = concentrationKit.at(rig.sandbox.chain, subject.address);
  const setLimits: Concentration["setLimits"] = async (floor, cap) => {
    await rig.asOwner(module.setConcentrationFloor.populateTransaction(floor), subject);
    await rig.asOwner(module.setMaxProviderConcentrationBps.populateTransaction(cap), subject);
  };
  return {
    module,
    setLimits,
    period: Number(await module.trackingWindow()),
    // A provider that is alone is above any cap, so the floor is its limit.
    limitValue: (value) => setLimits(value, BPS / 2n),
    setPeriod: (seconds) => rig.asOwner(module.setTrackingWindow.populateTransaction(seconds), subject),
  };
}
