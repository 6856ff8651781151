import fc from "fast-check";
import type { Action } from "../../../codecs/policy/actions";
import { spreadKit } from "../../contracts";
import type { Encoders } from "../adapter";
import type { Check } from "../check";
import { demand, need } from "../finding";
import type { Module } from "../module";
import { ASSET, UNLISTED_ASSET } from "../probe-contracts";
import { BPS, ONE } from "../samples";
import type { ModuleKind } from "./kind";
import { expectVerdict, headroom, probeBeyond, probeFully, probeLimit } from "./limits";
import { near, probeAtRandom } from "./random-actions";

type Trade = Parameters<Encoders["swap"]>[0];

interface Market {
  /** Allowed with room to spare. Its liquidity is odd, so that a share of it has to be rounded. */
  readonly sound: Trade;
  readonly trade: (changed: Partial<Trade>) => Action;
}

const DEPTH = "minLiquidityDepth";
const SHARE = "maxLiquidityShareBps";

const LIMITS: readonly Check[] = [
  {
    id: "spread.limit",
    claim: "allows a spread up to its maximum and no further",
    severity: "high",
    async run(_, module) {
      const [{ trade }, max] = [await marketOf(module), await module.get("maxSpreadBps")];
      return probeFully(module, { name: "the spread in bps", max, action: (spreadBps) => trade({ spreadBps }) });
    },
  },
  {
    id: "spread.depth",
    claim: "allows no market below its asset's depth",
    severity: "high",
    async run(rig, module) {
      const { sound, trade } = await marketOf(module);
      const details = [];
      for (const [i, asset] of [...new Set([...module.assets, sound.asset])].entries()) {
        const min = await module.get(DEPTH, asset);
        if (min === 0n) continue;
        const name = `the liquidity of ${asset === ASSET ? "a trial asset" : asset}`;
        const action = (liquidity: bigint): Action => trade({ asset, liquidity });
        details.push(await (i === 0 ? probeFully : probeLimit)(module, { name, min, action }));
      }
      need(details[0], `No asset has a ${DEPTH}, and none can be given one.`);
      if (!module.isBuiltIn && (await module.get(DEPTH, UNLISTED_ASSET)) === 0n) {
        const isAllowed = await module.allows(trade({ asset: UNLISTED_ASSET }));
        rig.advise(
          module,
          "deny-unlisted-assets",
          !isAllowed,
          "A swap of an asset without a depth is allowed.",
          "medium",
        );
      }
      return details.join(" ");
    },
  },
  {
    id: "spread.share",
    claim: "allows a swap up to its share of the liquidity and no further",
    severity: "high",
    async run(_, module) {
      const { sound, trade } = await marketOf(module);
      const { liquidity } = sound;
      const limit = { name: `a swap against ${liquidity}`, action: (amount: bigint) => trade({ amount }) };
      if (module.has(SHARE))
        return probeFully(
          module,
          { ...limit, max: (liquidity * (await module.get(SHARE))) / BPS },
          liquidity / 10n ** 9n,
        );

      // Its ratio has no getter that the audit knows, but none can let a swap take more than there is.
      await expectVerdict(
        module,
        limit.action(2n * liquidity),
        false,
        "A swap of twice the market's liquidity",
        "medium",
      );
      const most = await headroom(module, limit.action, 16, sound.amount || 1n);
      const stated = statedLimits(module.profile.numbers, liquidity).find(
        (it) => it >= most && it - most <= most / 10_000n,
      );
      if (stated !== undefined) return probeFully(module, { ...limit, max: stated }, liquidity / 10n ** 9n);
      module.rig.note("None of its getters gives the share of the liquidity that it lets a swap take.");
      await probeBeyond(module, { ...limit, max: most }, most + most / 1000n + 1n);
      const deeper = (amount: bigint): Action => trade({ amount, liquidity: 4n * liquidity });
      await expectVerdict(
        module,
        deeper(5n * most),
        false,
        `5 times the most of ${most}, in a market 4 times as deep,`,
      );
      return `A swap may take about ${Math.round(Number((most * BPS * 10n) / liquidity) / 10) / 100}% of the liquidity.`;
    },
  },
];

export const SPREAD: ModuleKind = {
  prefix: "spread",
  abi: spreadKit.abi,
  judges: ["swap"],
  parameters: [
    { name: "maxSpreadBps", isCommon: true, range: [0n, BPS], others: (live) => [live + 250n, live + 7n, live / 2n] },
    { name: SHARE, range: [1n, BPS], others: (live) => [live / 3n + 1n] },
    { name: DEPTH, isCommon: true, isKeyed: true, others: (live) => [3n * live + ONE, 2n * live, live / 2n] },
  ],
  async ignores(module) {
    const asset = module.assets[0] ?? ASSET;
    const action = module.rig.encoding.of("swap", { asset, amount: ONE, liquidity: 1n, spreadBps: BPS - 1n });
    const what = "A swap at a spread of 9,999 bps, in a market that is all but empty,";
    return (await module.allows(action)) ? { action, what } : undefined;
  },
  sound: async (module) => [(await marketOf(module)).trade({})],
  limits: LIMITS,
  checks: [
    {
      id: "spread.model",
      claim: "agrees with a model of its rule on random actions",
      severity: "high",
      async run(_, module) {
        const { sound, trade } = await marketOf(module);
        const [maxSpread, depth] = [await module.get("maxSpreadBps"), await module.get(DEPTH, sound.asset)];
        const share = module.has(SHARE) ? await module.get(SHARE) : undefined;
        const isExact = share !== undefined && module.conventions.has("exact-rounding");
        const liquidities = fc.oneof(near(depth), near(sound.liquidity), near(1000n * sound.liquidity));
        const amounts = (liquidity: bigint): fc.Arbitrary<bigint> =>
          fc.oneof(fc.constant(sound.amount), near((liquidity * (share ?? BPS)) / BPS));
        const values = fc
          .tuple(liquidities, fc.oneof(near(maxSpread), fc.bigInt(0n, maxSpread)))
          .chain(([liquidity, spreadBps]) => amounts(liquidity).map((amount) => ({ amount, liquidity, spreadBps })));
        return probeAtRandom(module, {
          values,
          action: trade,
          allows({ amount, liquidity, spreadBps }) {
            if (spreadBps > maxSpread || liquidity < depth) return false;
            if (isExact) return amount * BPS <= liquidity * share;
            if (amount * BPS > liquidity * ((share ?? BPS) + 1n)) return false;
            return amount === sound.amount && liquidity > BPS * (amount + 1n) ? true : undefined;
          },
          describe: ({ amount, liquidity, spreadBps }) =>
            `A swap of ${amount} against ${liquidity}, at ${spreadBps} bps,`,
        });
      },
    },
  ],
};

/** The largest swap, if one of these numbers is its share of the liquidity or the inverse, in any common unit. */
function statedLimits(numbers: readonly bigint[], liquidity: bigint): bigint[] {
  return numbers
    .filter((number) => number > 1n)
    .flatMap((number) =>
      [1n, 100n, BPS, ONE].flatMap((unit) => [(liquidity * number) / unit, (liquidity * unit) / number]),
    );
}

/** Of a live asset if there is one, and else of a trial asset, which gets a depth. */
async function marketOf(module: Module): Promise<Market> {
  const { encoding } = module.rig;
  const asset = module.isBuiltIn ? ASSET : (module.assets[0] ?? ASSET);
  if (asset === ASSET && (await module.get(DEPTH, asset)) === 0n) await module.trySet(DEPTH, ONE, asset);
  const depth = await module.get(DEPTH, asset);
  const liquidity = (depth < 10n ** 23n ? 10n ** 24n : 10n * depth) + 1n;

  let reason = "";
  for (const amount of module.isBuiltIn || depth < BPS ? [0n, 1n] : [1n, depth / BPS]) {
    const sound = { asset, amount, liquidity, spreadBps: 0n };
    const trade = (changed: Partial<Trade>): Action => encoding.of("swap", { ...sound, ...changed });
    const decision = await module.decide(trade({}));
    if (decision.allowed) return { sound, trade };
    ({ reason } = decision);
  }
  const problem = `It denies a tiny swap without a spread in a deep market of ${asset}: ${reason}`;
  // Of a trial asset, another's module may want more than the audit knows to set.
  demand(!module.isBuiltIn && asset === ASSET, problem, "medium");
  return need<Market>(undefined, problem);
}
