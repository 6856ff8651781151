import { type Action, swap } from "../../codecs/policy/actions";
import { spreadKit } from "../contracts";
import { malformedCheck, type ModuleKind } from "./kind";
import { probeLimit } from "./limits";
import { ASSET } from "./samples";

/** Odd, so that a share of it has to be rounded. */
const DEEP = 10n ** 24n + 1n;

const trade = (changed: Partial<Parameters<typeof swap>[0]>): Action =>
  swap({ asset: ASSET, amount: 0n, liquidity: DEEP, spreadBps: 0, ...changed });

export const SPREAD: ModuleKind = {
  abi: spreadKit.abi,
  async parameters(chain, address) {
    const module = spreadKit.at(chain, address);
    const parameters: Record<string, bigint> = {
      maxSpreadBps: await module.maxSpreadBps(),
      maxLiquidityShareBps: await module.maxLiquidityShareBps(),
    };
    for (const asset of await module.assets())
      parameters[`minLiquidityDepth[${asset}]`] = await module.minLiquidityDepth(asset);
    return parameters;
  },
  checks: [
    {
      id: "spread.limit",
      claim: "allows a spread up to its maximum and no further",
      async run(rig, { address }) {
        const max = await spreadKit.at(rig.sandbox.chain, address).maxSpreadBps();
        return probeLimit(rig, { name: "the spread in bps", max, action: (spreadBps) => trade({ spreadBps }) });
      },
    },
    {
      id: "spread.depth",
      claim: "allows no market below its asset's depth",
      async run(rig, subject) {
        const module = spreadKit.at(rig.sandbox.chain, subject.address);
        const assets = await module.assets();
        await rig.asOwner(module.setMinLiquidityDepth.populateTransaction(ASSET, 1000), subject);
        const details = [];
        for (const asset of assets.length > 0 ? assets : [ASSET]) {
          const name = `the liquidity of ${asset === ASSET ? "a trial asset, since no other has a depth" : asset}`;
          const min = await module.minLiquidityDepth(asset);
          details.push(await probeLimit(rig, { name, min, action: (liquidity) => trade({ asset, liquidity }) }));
        }
        return details.join(" ");
      },
    },
    {
      id: "spread.share",
      claim: "allows a swap up to its share of the liquidity and no further",
      async run(rig, { address }) {
        const max = (DEEP * (await spreadKit.at(rig.sandbox.chain, address).maxLiquidityShareBps())) / 10_000n;
        return probeLimit(rig, { name: `a swap against ${DEEP}`, max, action: (amount) => trade({ amount }) });
      },
    },
    malformedCheck("spread.malformed", [trade({})]),
  ],
};
