/** How a volume module adds loans up, and lets go of them. */
import { MaxUint256 } from "ethers";
import type { Action } from "../../../codecs/policy/actions";
import { ifEncodable } from "../adapter";
import { Unprobed } from "../finding";
import type { Module } from "../module";
import { sendTwice } from "../probe-contracts";
import { ONE } from "../samples";
import { type Cap, type Rate, startAfresh, startRoomy } from "./ledger";
import { expectVerdict, probeLimit } from "./limits";
import { probeSequences } from "./sequences";
import { ASSET_LIMIT, GLOBAL_LIMIT, lift, limitTo, PERIOD, rateOf, type Scope } from "./volume-limits";
import { lastSecondOfQuietPeriod, probeWindow } from "./windows";

/** More than a ring of 128 entries holds. */
const MANY_USES = 140;

export async function probeRecording(module: Module, scope: Scope): Promise<string> {
  const { rig, usage } = module;
  await startRoomy(module, PERIOD);
  await rig.sandbox.aside(() => probeLargeUses(module, scope));
  const cap = await limitTo(module, scope);
  const { asset, provider } = module.loanOf(1n);
  const pay = (units: bigint): Action =>
    rig.encoding.of("payout", { asset, amount: units * cap.unit, recipient: provider });
  const judgesPayouts =
    module.isBuiltIn ||
    (rig.encoding.has("payout") && (await module.allows(pay(1n))) && !(await module.allows(pay(1001n))));
  const countsPayouts = judgesPayouts && module.recording.takesActions;
  const expectLeft = async (max: bigint, after: string): Promise<void> => {
    for (const action of judgesPayouts ? [cap.action, pay] : [cap.action])
      await probeLimit(module, { name: `the rest of the ${scope} limit of 1,000 after ${after}`, max, action });
  };

  await module.record(module.loanOf(300n * cap.unit, asset, usage.providers.at(-1)));
  await module.record(module.loanOf(200n * cap.unit), undefined, countsPayouts ? pay(200n) : undefined);
  await expectLeft(500n, `a loan of 300 and ${countsPayouts ? "a payout" : "another provider's"} of 200`);
  for (const amount of [MaxUint256, MaxUint256 - 499n * cap.unit]) {
    const action = ifEncodable(() => module.loan(amount));
    if (action) await expectVerdict(module, action, false, `A loan of ${amount}, which overflows the sum,`);
  }

  const small = module.loanOf(50n * cap.unit);
  if (module.recording.takesActions && rig.encoding.has("swap")) {
    const swap = rig.encoding.of("swap", {
      asset,
      amount: small.amount,
      liquidity: 1000n * small.amount,
      spreadBps: 0n,
    });
    if (swap.type !== cap.action(1n).type) await module.record(small, undefined, swap);
    await expectLeft(500n, "500 and a swap");
  }
  await rig.sandbox.aside(async () => {
    const parts = usage.providers.slice(0, 2).map((it) => ({ provider: it, amount: small.amount }));
    if (await module.recordSplit(parts)) await expectLeft(500n - 50n * BigInt(parts.length), "500, and a split loan");
  });
  await sendTwice(rig.sandbox, module.recording.from, module.recording.call(small, cap.action(50n)));
  await expectLeft(400n, "500, and two loans of 50 in one block");
  await probeOtherAsset(module, scope, cap);
  return "Each use leaves that much less of either limit, from any provider, and another asset's limit whole.";
}

/** 400 of the cap's 1,000 are left. */
async function probeOtherAsset(module: Module, scope: Scope, cap: Cap): Promise<void> {
  const [asset = "", other] = module.usage.assets;
  if (other === undefined) return module.rig.note("It allows loans of only one asset that the audit knows.");
  if (scope === "asset") {
    await module.set(ASSET_LIMIT, 1000n * cap.unit, other);
    const action = (units: bigint): Action => module.loan(units * cap.unit, other);
    return void (await probeLimit(module, { name: "another asset, which is unused", max: 1000n, action }));
  }
  const [own, others] = await module.rig.sandbox.aside(async () => {
    await startAfresh(module, PERIOD);
    return [await rateOf(module, asset), await rateOf(module, other)];
  });
  const unitWorth = (cap.unit * own.worth) / own.amount;
  const count = (100n * unitWorth) / others.worth;
  if (count === 0n) return;
  await lift(module, ASSET_LIMIT, other);
  await module.record(module.loanOf(count * others.amount, other));
  const max = (400n * unitWorth - count * others.worth) / unitWorth;
  await probeLimit(module, {
    name: "the rest of the global limit after a loan of another asset",
    max,
    action: cap.action,
  });
}

/** Catches an amount, or a sum, that is stored in too narrow a type. */
async function probeLargeUses(module: Module, scope: Scope): Promise<void> {
  const cap = await limitTo(module, scope);
  for (const bits of [32n, 64n, 96n, 128n]) {
    const units = 2n ** bits / cap.unit + 1n;
    if (units < 4n) continue;
    await module.rig.sandbox.aside(async () => {
      const isSet = await cap.change(2n * units).then(
        () => true,
        (error: unknown) => (error instanceof Unprobed ? false : Promise.reject(error as Error)),
      );
      for (const parts of isSet ? [[units], [units - 2n, 2n]] : []) {
        await module.rig.sandbox.aside(async () => {
          for (const part of parts) {
            const action = ifEncodable(() => cap.action(part));
            if (!action || !(await module.allows(action)) || !(await module.canRecord(module.loanOf(part * cap.unit))))
              return;
            await cap.use(part);
          }
          const what = `With half of the ${scope} limit used, which is just above 2^${bits}, more than the other half`;
          await expectVerdict(module, cap.action(units + 1n), false, what);
        });
      }
    });
  }
}

export async function probeVolumeWindow(module: Module, scope: Scope): Promise<string> {
  const period = await startAfresh(module, PERIOD);
  const cap = await limitTo(module, scope);
  const isExact = module.conventions.has("exact-expiry");
  const detail = await probeWindow(module, { ...cap, limit: 1000n, period, isExact });
  // A built-in module's groups are probed by the model.
  if (!module.isBuiltIn && period >= 4 * MANY_USES) await probeManyUses(module, cap, period);
  return detail;
}

/** Catches a history that small loans can push a large one out of. */
async function probeManyUses(module: Module, cap: Cap, period: number): Promise<void> {
  const start = (await lastSecondOfQuietPeriod(module, period)) + 1;
  await cap.use(800n, start);
  let count = 0;
  for (; count < MANY_USES && (await module.canRecord(module.loanOf(cap.unit))); count++)
    await cap.use(1n, start + Math.ceil(((count + 1) * period) / (2 * MANY_USES)));
  const what = `After a loan of 800 of 1,000, and ${count} loans of 1, another of 800`;
  await expectVerdict(module, cap.action(800n), false, what);
  const { allowed, reason } = await module.decide(cap.action(1n));
  if (!allowed) module.rig.note(`${count} small loans are enough to block the next, with room left: ${reason}`);
}

/** A guarded call may have only so much gas, as a bridge's payout does, and an empty slot costs 17,100 more. */
export async function probePrepaid(module: Module): Promise<string> {
  const { rig, recording } = module;
  const period = await startRoomy(module, PERIOD);
  const cap = await limitTo(module, "asset");
  for (const use of ["first", "second"]) {
    const call = recording.call(module.loanOf(cap.unit), cap.action(1n));
    let empty = 0;
    for (const { address, slot, value } of (await rig.sandbox.trace(recording.from, call)).writes)
      if (value !== 0n && (await rig.sandbox.storage(address, slot)) === 0n) empty++;
    await cap.use(1n);
    rig.advise(module, "prepaid-slots", empty === 0, `An asset's ${use} loan pays for new storage.`);
    await rig.sandbox.passTo((await rig.sandbox.now()) + (period >> 2));
  }
  return "The first loans of an asset were tried for writes to empty slots.";
}

/** On the live limits of up to two assets, and on trial limits where those are none, or block everything. */
export async function probeVolumeSequences(module: Module): Promise<string> {
  const period = await startAfresh(module, PERIOD);
  const isUsable = (limit: bigint): boolean => limit >= 1000n && limit < 2n ** 100n;
  const live = [];
  for (const asset of module.isBuiltIn ? module.assets : [])
    if (isUsable(await module.get(ASSET_LIMIT, asset))) live.push(asset);
  const assets = new Map<string, Rate & { limit: bigint }>();
  if ((await module.get(GLOBAL_LIMIT)) < 1000n) await module.set(GLOBAL_LIMIT, 1500n * ONE);
  for (const asset of [...live, module.loanOf(1n).asset, ...module.usage.assets.slice(1)].slice(0, 2)) {
    if (!isUsable(await module.get(ASSET_LIMIT, asset))) await module.set(ASSET_LIMIT, 1000n * ONE, asset);
    assets.set(asset, { ...(await rateOf(module, asset)), limit: await module.get(ASSET_LIMIT, asset) });
  }
  const globalLimit = await module.get(GLOBAL_LIMIT);
  const of = (asset: string): Rate & { limit: bigint } => assets.get(asset) ?? { amount: 1n, worth: 1n, limit: 0n };

  return probeSequences(module, {
    ...{ period, periodName: PERIOD, limitName: ASSET_LIMIT, appetite: 30n },
    sources: [...assets.keys()].flatMap((asset) =>
      module.usage.providers.slice(0, 2).map((provider) => ({ asset, provider })),
    ),
    // How another's module rounds a value is its own affair.
    grain: (asset) =>
      module.isBuiltIn ? 1n : of(asset).amount > module.usage.least ? of(asset).amount : module.usage.least,
    add(windows, { asset, amount }, now) {
      windows.add(asset, amount, now);
      windows.add("all", (amount * of(asset).worth + of(asset).amount - 1n) / of(asset).amount, now);
    },
    room(windows, { asset }, now) {
      const { amount, worth, limit } = of(asset);
      const [most, sure] = [0, 1].map((side) => {
        const own = limit - (windows.most(asset, now)[side] ?? 0n);
        const shared = ((globalLimit - (windows.most("all", now)[side] ?? 0n)) * amount) / worth;
        return own < shared ? own : shared;
      });
      return { sure: sure ?? 0n, most };
    },
  });
}
