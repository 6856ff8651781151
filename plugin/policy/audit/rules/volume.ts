import { MaxUint256 } from "ethers";
import type { Action } from "../../../codecs/policy/actions";
import { volumeKit } from "../../contracts";
import { ifEncodable } from "../adapter";
import type { Check } from "../check";
import { demand, NotApplicable } from "../finding";
import type { Module } from "../module";
import { ASSET, UNLISTED_ASSET } from "../probe-contracts";
import { ONE, PROVIDER } from "../samples";
import type { ModuleKind } from "./kind";
import {
  countedCheck,
  decimalsOf,
  eachOf,
  probeChanges,
  setPrice,
  startAfresh,
  startRoomy,
  wholeTokenOf,
} from "./ledger";
import { expectVerdict, probeBeyond, probeFully, probeLimit } from "./limits";
import { decimalsCheck, ignoresDecimals, MAX_COUNTED, probePrices } from "./prices";
import { ASSET_LIMIT, GLOBAL_LIMIT, lift, limitTo, PERIOD, rateOf, SCOPES } from "./volume-limits";
import { probePrepaid, probeRecording, probeVolumeSequences, probeVolumeWindow } from "./volume-usage";

/** More than there is of any token, and less than any module cannot count. */
const HUGE = 10n ** 33n;
/** A limit above this is meant as none. */
const NO_LIMIT = 2n ** 120n;

const LIMITS: readonly Check[] = [
  {
    id: "volume.asset-limit",
    claim: "allows each asset up to its limit and no further",
    severity: "high",
    async run(rig, module) {
      await startAfresh(module, PERIOD);
      const unlisted = await rig.sandbox.aside(() => probeUnlisted(module));
      // This holds even if the global limit cannot be moved out of the way.
      for (const asset of module.isBuiltIn ? [] : [...module.assets, ASSET]) {
        const max = await module.get(ASSET_LIMIT, asset);
        const action = max > 0n && ifEncodable(() => module.loan(max + 1n, asset));
        if (action) await expectVerdict(module, action, false, `${max + 1n} for ${asset}, whose maximum is ${max},`);
      }
      await lift(module, GLOBAL_LIMIT);
      const details = [];
      for (const asset of module.assets) {
        const max = await module.get(ASSET_LIMIT, asset);
        const { amount, worth } = module.isBuiltIn ? await rateOf(module, asset) : { amount: 1n, worth: 1n };
        if (max >= NO_LIMIT || (max + 1n) * worth > MAX_COUNTED * amount) details.push(`${asset} has no limit.`);
        else details.push(await probeLimit(module, { name: asset, max, action: (it) => module.loan(it, asset) }));
      }
      const { asset } = module.loanOf(1n);
      const live = await module.get(ASSET_LIMIT, asset);
      if (live === 0n || live >= NO_LIMIT) await module.set(ASSET_LIMIT, 1000n * ONE, asset);
      const name = asset === ASSET ? "a trial asset" : asset;
      const max = await module.get(ASSET_LIMIT, asset);
      const detail = await probeFully(module, { name, max, action: (it) => module.loan(it) });
      const [first = "", second = ""] = module.usage.providers;
      const split = (amount: bigint): Action => {
        const parts = [
          { provider: first, amount: amount / 2n },
          { provider: second, amount: amount - amount / 2n },
        ];
        return rig.encoding.of("splitLoan", { asset, parts });
      };
      if (rig.encoding.has("splitLoan")) await probeLimit(module, { name: `${name} in two parts`, max, action: split });
      return [...(details.length > 0 ? details : [detail]), unlisted].join(" ");
    },
  },
  {
    id: "volume.global-limit",
    claim: "allows all assets together up to the global limit and no further",
    severity: "high",
    async run(_, module) {
      await startAfresh(module, PERIOD);
      const live = await module.get(GLOBAL_LIMIT);
      const isTrial = live >= NO_LIMIT || (live === 0n && !module.isBuiltIn);
      if (isTrial) await module.set(GLOBAL_LIMIT, 10n ** 24n);
      const assets = module.isBuiltIn ? [ASSET] : [module.loanOf(1n).asset, ...module.usage.assets.slice(1)];
      const detail = await eachOf(module, assets, async (asset) => {
        const { amount, worth } = await rateOf(module, asset);
        await lift(module, ASSET_LIMIT, asset);
        const max = (await module.get(GLOBAL_LIMIT)) / worth;
        const name = amount === 1n ? "the value of all" : `whole tokens of ${asset}, each worth ${worth}`;
        const said = await probeLimit(module, { name, max, action: (units) => module.loan(units * amount, asset) });
        const raw = {
          name: `the amount of ${asset}`,
          max: max * amount,
          action: (it: bigint) => module.loan(it, asset),
        };
        // Rounding may forgive one unit of value, and no part of a token that is worth more.
        const beyond = (((await module.get(GLOBAL_LIMIT)) + 2n) * amount) / worth + amount / 100n;
        if (beyond < (max + 1n) * amount)
          await expectVerdict(module, raw.action(beyond), false, `${beyond} of ${asset}, a part of a token too much,`);
        await probeBeyond(module, raw, (max + 1n) * amount);
        return said;
      });
      return isTrial ? `There is no global limit. With a trial one, ${detail}` : detail;
    },
  },
];

export const VOLUME: ModuleKind = {
  prefix: "volume",
  abi: volumeKit.abi,
  judges: ["flashLoan", "splitLoan", "payout"],
  period: PERIOD,
  parameters: [
    { name: PERIOD, isCommon: true, range: [1n, 365n * 86_400n], others: (live) => [2n * live, live / 2n] },
    { name: GLOBAL_LIMIT, isCommon: true, others: othersOf },
    { name: ASSET_LIMIT, isCommon: true, isKeyed: true, others: othersOf },
  ],
  counters: [{ name: "globalVolume" }, { name: "assetPrice", isKeyed: true }, { name: "assetVolume", isKeyed: true }],
  async ignores(module) {
    const asset = module.assets[0] ?? ASSET;
    const limits = [];
    for (const name of [ASSET_LIMIT, GLOBAL_LIMIT]) if (module.has(name)) limits.push(await module.get(name, asset));
    // Limits that are meant as none are the owner's choice, and are probed with trial values.
    if (limits.every((limit) => limit >= NO_LIMIT)) return undefined;
    const action = ifEncodable(() => module.loan(2n ** 127n, asset)) ?? module.loan(2n ** 95n, asset);
    return (await module.allows(action)) ? { action, what: `A loan of any size of ${asset}` } : undefined;
  },
  async sound(module) {
    await startAfresh(module, PERIOD);
    const { action, unit } = await limitTo(module, "asset");
    const payout = { asset: ASSET, amount: unit, recipient: PROVIDER };
    return [action(1n), ...(module.isBuiltIn ? [module.rig.encoding.of("payout", payout)] : [])];
  },
  limits: LIMITS,
  checks: [
    countedCheck("volume", PERIOD),
    {
      id: "volume.recording",
      claim: "counts each loan and payout against both limits",
      severity: "high",
      run: (_, module) => eachOf(module, SCOPES, (scope) => probeRecording(module, scope)),
    },
    {
      id: "volume.window",
      claim: "holds both limits over every interval of its period",
      severity: "high",
      run: (_, module) => eachOf(module, SCOPES, (scope) => probeVolumeWindow(module, scope)),
    },
    {
      id: "volume.units",
      claim: "adds assets by their value",
      severity: "medium",
      async run(_, module) {
        if (!module.isBuiltIn) return probeDecimals(module);
        return probePrices(module, PERIOD, async (value, assets) => {
          await module.set(GLOBAL_LIMIT, value);
          for (const asset of assets) await module.set(ASSET_LIMIT, MaxUint256, asset);
        });
      },
    },
    {
      id: "volume.changes",
      claim: "forgets no usage when a setting changes",
      severity: "medium",
      run: (_, module) =>
        eachOf(module, SCOPES, async (scope) =>
          probeChanges(module, PERIOD, await startRoomy(module, PERIOD), await limitTo(module, scope)),
        ),
    },
    {
      id: "volume.model",
      claim: "agrees with a model of its rule on random sequences of loans",
      severity: "high",
      run: (_, module) => probeVolumeSequences(module),
    },
  ],
  builtInChecks: [
    decimalsCheck("volume"),
    {
      id: "volume.gas",
      claim: "has its owner pay for the storage of its windows",
      severity: "low",
      run: (_, module) => probePrepaid(module),
    },
  ],
};

function othersOf(live: bigint): bigint[] {
  return live === 0n || live >= NO_LIMIT ? [10n ** 21n] : [live / 2n + 1n, 2n * live];
}

async function probeUnlisted(module: Module): Promise<string> {
  const { rig } = module;
  for (const name of module.isBuiltIn ? [] : [ASSET_LIMIT, GLOBAL_LIMIT]) {
    const { asset } = module.loanOf(1n);
    const amount = await wholeTokenOf(module, asset);
    await rig.sandbox.aside(async () => {
      const isOpen = (await module.trySet(name, 0n, asset)) && (await module.allows(module.loan(amount)));
      rig.advise(module, "deny-unlisted-assets", !isOpen, `With ${name} at 0, a loan is allowed.`, "medium");
    });
  }
  if (module.isBuiltIn) await setPrice(module, UNLISTED_ASSET, 1n, 0);
  const limit = await module.get(ASSET_LIMIT, UNLISTED_ASSET);
  if (limit > 0n) return `Any other asset has a limit of ${limit}.`;
  const huge = ifEncodable(() => module.loan(HUGE, UNLISTED_ASSET));
  if (huge && module.assets.length > 0)
    await expectVerdict(module, huge, false, "Of an asset that nobody has given a limit, a loan of 10^33", "medium");
  await module.lift(GLOBAL_LIMIT);
  const isAllowed = await module.allows(module.loan(module.usage.least, UNLISTED_ASSET));
  rig.advise(module, "deny-unlisted-assets", !isAllowed, "A limit of 0 is taken for no limit.", "medium");
  return isAllowed ? "An asset without a limit has only the global one." : "An asset without a limit is denied.";
}

/** Of a module whose prices, if it has any, the audit cannot set. */
async function probeDecimals(module: Module): Promise<string> {
  await startAfresh(module, PERIOD);
  const tokens = [];
  for (const asset of module.assets.slice(0, 8)) {
    const decimals = await decimalsOf(module, asset);
    if (decimals === undefined) continue;
    const { amount, worth } = await rateOf(module, asset);
    tokens.push({ asset, decimals, worth: (worth * (await wholeTokenOf(module, asset))) / amount });
  }
  const [fewest, ...others] = tokens.toSorted((a, b) => Number(a.decimals - b.decimals));
  const most = others.at(-1);
  if (!fewest || !most || fewest.decimals === most.decimals)
    throw new NotApplicable("It has no two assets of different decimals. If it gets some, see that it weighs them.");
  const ratio = most.worth / (fewest.worth || 1n);
  await module.decide(module.loan(await wholeTokenOf(module, fewest.asset), fewest.asset));
  demand(
    !ignoresDecimals(ratio, most.decimals - fewest.decimals),
    `Against ${GLOBAL_LIMIT}, a token of ${most.asset} (${most.decimals} decimals) counts ${ratio} times as much as one of ${fewest.asset} (${fewest.decimals} decimals), which so has in effect no global limit.`,
  );
  return `Whole tokens count as ${tokens.map(({ asset, worth }) => `${worth} (${asset})`).join(" and ")}.`;
}
