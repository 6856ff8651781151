/** A volume module's two limits, and the unit of the global one. */
import { MaxUint256 } from "ethers";
import { shapeOf } from "../discovery/functions";
import { need } from "../finding";
import type { Module } from "../module";
import { type Cap, capOf, type Rate, wholeTokenOf } from "./ledger";
import { headroom, UNLIMITED } from "./limits";
import { priceOf } from "./prices";

export const [PERIOD, ASSET_LIMIT, GLOBAL_LIMIT] = ["periodDuration", "assetVolumeLimit", "globalVolumeLimit"];
export const SCOPES = ["asset", "global"] as const;
export type Scope = (typeof SCOPES)[number];

const RAW: Rate = { amount: 1n, worth: 1n };

export async function lift(module: Module, name: string, asset?: string): Promise<void> {
  if (!module.has(name) || (await module.get(name, asset)) === MaxUint256) return;
  need((await module.lift(name, asset)) || undefined, `${name} cannot be raised, and hides the other limit.`);
}

/** Sets one of the limits to so many units of the module's first asset, and lifts the other. */
export async function limitTo(module: Module, scope: Scope, units = 1000n): Promise<Cap> {
  const { asset, amount: least } = module.loanOf(module.usage.least);
  const { amount, worth } = scope === "asset" ? RAW : await rateOf(module, asset);
  const name = scope === "asset" ? ASSET_LIMIT : GLOBAL_LIMIT;
  await lift(module, scope === "asset" ? GLOBAL_LIMIT : ASSET_LIMIT, asset);

  // A setter may refuse a limit that is too small to be meant.
  let scale = amount >= least ? 1n : least / amount;
  if (!(await module.trySet(name, units * scale * worth, asset))) {
    scale = (await wholeTokenOf(module, asset)) / amount || 1n;
    await module.set(name, units * scale * worth, asset);
  }
  return capOf(module, scale * amount, (changed) => module.set(name, changed * scale * worth, asset));
}

/** How an asset counts against the global limit. The window must be empty. */
export async function rateOf(module: Module, asset: string): Promise<Rate> {
  if (module.isBuiltIn) return priceOf(module, asset);
  const { rig } = module;
  const amount = await wholeTokenOf(module, asset);
  const given = rig.adapter.units?.worth?.(asset, amount);
  if (given !== undefined) return given === amount ? RAW : { amount, worth: given };
  if (!(await canConvert(module, asset))) return RAW;

  const worth = await rig.sandbox.aside(async () => {
    await lift(module, ASSET_LIMIT, asset);
    const live = await module.get(GLOBAL_LIMIT);
    if (live === 0n || live >= UNLIMITED) await module.set(GLOBAL_LIMIT, 10n ** 24n);
    const most = await headroom(module, (it) => module.loan(it, asset), 12, module.usage.least);
    return most === 0n || most === UNLIMITED ? amount : ((await module.get(GLOBAL_LIMIT)) * amount) / most;
  });
  // Raw, as a count of whole tokens, or by a price that the module gives for the asset, in any power of ten.
  const prices = [1n];
  for (const profile of [module.profile, ...module.sources]) {
    for (const getter of profile.getters("address").filter(({ name }) => name !== ASSET_LIMIT))
      prices.push(...(await profile.words(getter, asset)).filter((it) => it > 1n));
  }
  const candidates = prices.flatMap((price) => {
    const shift = worth.toString().length - price.toString().length;
    const shifts = price === 1n ? [amount.toString().length - 1, 18] : [shift - 1, shift, shift + 1];
    return shifts.map((by) => (by < 0 ? price / 10n ** BigInt(-by) : price * 10n ** BigInt(by)));
  });
  const found = need(
    candidates.find((it) => 500n * (it > worth ? it - worth : worth - it) <= worth),
    `One token of ${asset} counts as about ${worth} against ${GLOBAL_LIMIT}, and why is unknown. Give the adapter \`units.worth\`.`,
  );
  return found === amount ? RAW : { amount, worth: found };
}

/** To know what an asset is worth, it must be told, or ask. */
async function canConvert(module: Module, asset: string): Promise<boolean> {
  const { rig, writers, setters, usage } = module;
  const recorder = usage.recording?.call(module.loanOf(1n), module.loan(1n)).data.slice(0, 10);
  const isLimitOnly = (selector: string, shape: string): boolean =>
    selector === setters.get(ASSET_LIMIT)?.writer.selector && shape === "address,uint";
  const isTold = writers.some((it) => {
    const shape = shapeOf(it);
    return /address.*uint/.test(shape) && it.selector !== recorder && !isLimitOnly(it.selector, shape);
  });
  if (isTold) return true;
  const { calls } = await rig.sandbox.trace(rig.engine.address, module.evaluation(module.loan(usage.least, asset)));
  return calls.some(({ op }) => op !== "DELEGATECALL");
}
