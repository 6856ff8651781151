import { MaxUint256 } from "ethers";
import type { PolicyFlashVolume } from "../../../typechain-types/contracts/policy/modules/PolicyFlashVolume";
import { type Action, payout } from "../../codecs/policy/actions";
import { volumeKit } from "../contracts";
import { malformedCheck, type ModuleKind } from "./kind";
import { probeLimit, probeWindow } from "./limits";
import { type Ledger, MAX_COUNTED, pricesOf, startAfresh, startRoomy, valueChecks } from "./prices";
import type { Rig } from "./rig";
import { ASSET, loan, PROVIDER } from "./samples";
import { nobody } from "./sandbox";
import type { Subject } from "./subject";

const OTHER = nobody("another asset");
const pay = (amount: bigint): Action => payout({ asset: ASSET, amount, recipient: PROVIDER });

export const VOLUME: ModuleKind = {
  abi: volumeKit.abi,
  async parameters(chain, address) {
    const module = volumeKit.at(chain, address);
    const parameters = {
      periodDuration: await module.periodDuration(),
      globalVolumeLimit: await module.globalVolumeLimit(),
      globalVolume: await module.globalVolume(),
      ...(await pricesOf(module)),
    } as Record<string, bigint>;
    for (const asset of await module.assets()) {
      parameters[`assetVolumeLimit[${asset}]`] = await module.assetVolumeLimit(asset);
      parameters[`assetVolume[${asset}]`] = await module.assetVolume(asset);
    }
    return parameters;
  },
  checks: [
    {
      id: "volume.asset-limit",
      claim: "allows each asset up to its limit and no further",
      async run(rig, subject) {
        const { module, period, setLimits } = await volumeOf(rig, subject);
        const assets = await module.assets();
        await startAfresh(rig, subject, period);
        await setLimits(MaxUint256, 1000n, [ASSET]);
        const details = [];
        for (const asset of assets.length > 0 ? assets : [ASSET]) {
          const [max, { price, decimals }] = [await module.assetVolumeLimit(asset), await module.assetPrice(asset)];
          const name = asset === ASSET ? "a trial asset, since no other has a price" : asset;
          details.push(
            max >= MAX_COUNTED || (max + 1n) * price > MAX_COUNTED * 10n ** decimals
              ? `${asset} has no limit.`
              : await probeLimit(rig, { name, max, action: (amount) => loan(amount, asset) }),
          );
        }
        return details.join(" ");
      },
    },
    {
      id: "volume.global-limit",
      claim: "allows all assets together up to the global limit and no further",
      async run(rig, subject) {
        const { module, period, setLimits } = await volumeOf(rig, subject);
        const live = await module.globalVolumeLimit();
        const max = live < MAX_COUNTED ? live : 1000n;
        await startAfresh(rig, subject, period);
        await setLimits(max, MaxUint256, [ASSET]);
        const detail = await probeLimit(rig, { name: "the value of all", max, action: loan });
        return max === live ? detail : `There is no global limit. With a trial one, ${detail}`;
      },
    },
    {
      id: "volume.recording",
      claim: "counts flash loans and payouts against both limits",
      async run(rig, subject) {
        const volume = await volumeOf(rig, subject);
        const { module, setLimits } = volume;
        await startRoomy(rig, subject, volume);
        await rig.asOwner(module.setAssetPrice.populateTransaction(OTHER, 1, 0), subject);
        await setLimits(MaxUint256, 1000n, [ASSET, OTHER]);
        await rig.use(loan(300n, ASSET, nobody("another provider")), "A loan of 300 of 1,000");
        await rig.use(payout({ asset: ASSET, amount: 200n, recipient: nobody("recipient") }), "A payout of 200 more");
        await probeLimit(rig, {
          name: "another asset, which is unused",
          max: 1000n,
          action: (amount) => loan(amount, OTHER),
        });
        for (const [scope, global, own] of [
          ["asset's", MaxUint256, 1000n],
          ["global", 1000n, MaxUint256],
        ] as const) {
          await setLimits(global, own, [ASSET]);
          for (const action of [loan, pay])
            await probeLimit(rig, { name: `the rest of the ${scope} limit of 1,000 after 500`, max: 500n, action });
        }
        return "A loan and a payout leave that much less of either limit, for any counterparty, and all of another asset's.";
      },
    },
    {
      id: "volume.window",
      claim: "holds both limits over every interval of its period",
      async run(rig, subject) {
        const { period, setLimits } = await volumeOf(rig, subject);
        await startAfresh(rig, subject, period);
        await setLimits(MaxUint256, 1000n, [ASSET]);
        await probeWindow(rig, { limit: 1000n, period, action: loan });
        await setLimits(1000n, MaxUint256, [ASSET]);
        return probeWindow(rig, { limit: 1000n, period, action: loan });
      },
    },
    ...valueChecks("volume", volumeOf),
    malformedCheck("volume.malformed", [loan(0n), pay(0n)]),
  ],
};

interface Volume extends Ledger {
  readonly module: PolicyFlashVolume;
  readonly setLimits: (global: bigint, own: bigint, assets: readonly string[]) => Promise<void>;
}

async function volumeOf(rig: Rig, subject: Subject): Promise<Volume> {
  const module = volumeKit.at(rig.sandbox.chain, subject.address);
  const setLimits: Volume["setLimits"] = async (global, own, assets) => {
    await rig.asOwner(module.setGlobalVolumeLimit.populateTransaction(global), subject);
    for (const asset of assets) await rig.asOwner(module.setAssetVolumeLimit.populateTransaction(asset, own), subject);
  };
  return {
    module,
    setLimits,
    period: Number(await module.periodDuration()),
    limitValue: (value, assets) => setLimits(value, MaxUint256, assets),
    setPeriod: (seconds) => rig.asOwner(module.setPeriodDuration.populateTransaction(seconds), subject),
  };
}
