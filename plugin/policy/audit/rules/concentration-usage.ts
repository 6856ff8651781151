/** How a concentration module lets go of loans. */
import { NotApplicable } from "../finding";
import type { Module } from "../module";
import { BPS } from "../samples";
import { CAP, crowdFor, evenParts, FLOOR, gather, WINDOW } from "./crowd";
import { capOf, startAfresh, startRoomy } from "./ledger";
import { expectVerdict, UNLIMITED } from "./limits";
import { priceOf } from "./prices";
import { type LoanModel, probeSequences } from "./sequences";
import { lastSecondOfQuietPeriod, probeWindow } from "./windows";

const larger = (a: bigint, b: bigint): bigint => (a > b ? a : b);
const smaller = (a: bigint, b: bigint): bigint => (a < b ? a : b);

/** Of a built-in module, to the second. */
export async function probeFloorWindow(
  module: Module,
  limitValue: (module: Module, value: bigint, cap: bigint) => Promise<void>,
): Promise<string> {
  const { sandbox } = module.rig;
  const period = await startAfresh(module, WINDOW);
  const change = (value: bigint): Promise<void> => limitValue(module, value, 6000n);
  await change(1000n);
  const detail = await probeWindow(module, { ...capOf(module, 1n, change), limit: 1000n, period, isExact: true });

  const start = await lastSecondOfQuietPeriod(module, period);
  await module.record(module.loanOf(1000n, undefined, module.usage.providers[1]), start);
  await sandbox.passTo(start + period - 1);
  await expectVerdict(module, module.loan(1200n), true, "At a cap of 60%, 1,200 in the last second of another's 1,000");
  await sandbox.passTo(start + period);
  await expectVerdict(
    module,
    module.loan(1200n),
    false,
    "At a cap of 60%, 1,200 once another's 1,000 have left the window",
  );
  return detail;
}

/** Of any module: a provider above its cap is refused while its loans count, and starts anew when they do not. */
export async function probeShareWindow(module: Module): Promise<string> {
  const { rig } = module;
  const period = await startRoomy(module, WINDOW);
  const { cap, loans, room, slack, first, grain } = await crowdFor(module);
  const start = (await lastSecondOfQuietPeriod(module, period)) - loans.length;
  const { asset } = module.loanOf(1n);
  // Where every loan must be split, one that is can be denied only for what came before it.
  const isSplit = first === 0n && rig.encoding.has("splitLoan");
  const more = isSplit
    ? rig.encoding.of("splitLoan", { asset, parts: evenParts(module, cap, grain) })
    : module.loan(slack);
  await gather(module, [...loans, module.loanOf(isSplit ? 2n * room : room)], start);
  const newcomer = isSplit
    ? undefined
    : module.usage.providers.findLast((it, i) => i > 0 && loans.every(({ provider }) => provider !== it));
  const ofNewcomer = module.loan(room, undefined, newcomer);

  for (const later of [loans.length + 2, period >> 1, period - Math.ceil(period / 4)]) {
    await rig.sandbox.passTo(start + later);
    const when = `${later} s into a window of ${period} s`;
    await expectVerdict(module, more, false, `${when}, more from a provider at its cap`);
    if (newcomer) await expectVerdict(module, ofNewcomer, true, `${when}, a new provider's loan within its share`);
  }
  await rig.sandbox.passTo(start + period - 1);
  const isWhole = !(await module.allows(more)) && (!newcomer || (await module.allows(ofNewcomer)));
  rig.advise(module, "exact-expiry", isWhole, `A loan may stop counting before ${period} s have passed.`);

  await rig.sandbox.passTo(start + loans.length + 2 * period + 1);
  const when = "Two windows after the last loan";
  if (isSplit || first > 0n)
    await expectVerdict(
      module,
      isSplit ? more : module.loan(smaller(first, 100n * room)),
      true,
      `${when}, a loan that an empty window allows`,
    );
  if (first < UNLIMITED && newcomer)
    await expectVerdict(module, ofNewcomer, false, `${when}, a loan that only those could outweigh`);
  return `Loans count for ${isWhole ? "" : "nearly "}${period} s, and at most twice that, across the calendar's boundaries.`;
}

export async function probeShareSequences(module: Module): Promise<string> {
  const period = module.isBuiltIn ? await startAfresh(module, WINDOW) : await startRoomy(module, WINDOW);
  const model = module.isBuiltIn ? await builtInModel(module) : await anyModel(module);
  return probeSequences(module, { ...model, period, periodName: WINDOW, limitName: CAP, appetite: 100n });
}

type ShareModel = Omit<LoanModel, "period" | "periodName" | "limitName" | "appetite">;

async function builtInModel(module: Module): Promise<ShareModel> {
  if ((await module.get(CAP)) === BPS) await module.set(CAP, BPS / 2n);
  const [cap, live] = [await module.get(CAP), await module.get(FLOOR)];
  const floor = live >= 1000n && live < 2n ** 100n ? live : 10n ** 6n;
  await module.set(FLOOR, floor);
  const asset = module.assets[0] ?? module.loanOf(1n).asset;
  const { amount: whole, worth } = await priceOf(module, asset);
  return {
    sources: module.usage.providers.slice(0, 4).map((provider) => ({ asset, provider })),
    grain: () => 1n,
    add(windows, { provider, amount }, now) {
      for (const key of [provider, "all"]) windows.add(key, (amount * worth + whole - 1n) / whole, now);
    },
    room(windows, { provider }, now) {
      const [[own], [total]] = [windows.most(provider, now), windows.least("all", now)];
      const most = (larger(floor - own, (cap * total - BPS * own) / (BPS - cap)) * whole) / worth;
      // Loans that each take all the room would soon be too large to count.
      return { sure: smaller(most, (2n ** 120n * whole) / larger(worth, whole)), most };
    },
  };
}

/** Says nothing of the first loans of a window, which each module exempts in its own way. */
async function anyModel(module: Module): Promise<ShareModel> {
  const { cap, loans, total, first, grain } = await crowdFor(module);
  if (first === 0n) throw new NotApplicable("It allows no first loan from one provider, and the model makes no other.");
  const { asset } = module.loanOf(1n);
  return {
    sources: module.usage.providers.slice(0, 4).map((provider) => ({ asset, provider })),
    opening: loans,
    grain: () => grain,
    add(windows, { provider, amount }, now) {
      for (const key of [provider, "all"]) windows.add(key, amount, now);
      windows.add("count", 1n, now);
    },
    room(windows, { provider }, now) {
      const [[ownLow, ownHigh], [low, high]] = [windows.most(provider, now), windows.most("all", now)];
      const sure = smaller((cap * (low - ownLow)) / (BPS - cap) - ownHigh, total);
      const isCrowded = low >= total && windows.most("count", now)[0] >= BigInt(Math.min(loans.length, 12));
      const most =
        larger(((cap + 1n) * (high - ownHigh)) / (BPS - cap - 1n), first < UNLIMITED ? 2n * first : total / 16n) -
        ownLow;
      return { sure, most: isCrowded ? most : undefined };
    },
  };
}
