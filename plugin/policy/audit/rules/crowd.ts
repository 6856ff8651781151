/** A share means nothing in an empty window, so a concentration module is probed beside other providers' loans. */
import type { Loan } from "../adapter";
import { need } from "../finding";
import type { Module } from "../module";
import { BPS } from "../samples";
import { wholeTokenOf } from "./ledger";
import { headroom, UNLIMITED } from "./limits";

export const [WINDOW, CAP, FLOOR] = ["trackingWindow", "maxProviderConcentrationBps", "concentrationFloor"];

export interface Crowd {
  readonly cap: bigint;
  /** Whether the module has no cap, and was given this one. */
  readonly isTrial: boolean;
  /** Of other providers than the module's first. Far more than any allowance for the first loans of a window. */
  readonly loans: readonly Loan[];
  readonly total: bigint;
  /** What the first provider may lend beside them. */
  readonly room: bigint;
  /** How much more makes its share a whole basis point too large. */
  readonly slack: bigint;
  /** Amounts are multiples of it, so that no price has to round them. */
  readonly grain: bigint;
  /** At least half of what an empty window takes. */
  readonly first: bigint;
}

const MAX_LOANS = 300;
/** More than any module exempts by count. */
const MIN_LOANS = 12n;

/** Plans the loans, and makes none. The window must be empty. */
export async function crowdFor(module: Module): Promise<Crowd> {
  const { sandbox } = module.rig;
  const live = await module.get(CAP);
  const isTrial = live === 0n || live >= BPS - 1n;
  if (isTrial) await module.set(CAP, BPS / 2n);
  const cap = isTrial ? BPS / 2n : live;
  if (module.isBuiltIn && (await module.get(FLOOR)) >= 2n ** 100n) await module.set(FLOOR, 1000n);

  const { asset } = module.loanOf(1n);
  const most = await headroom(module, (amount) => module.loan(amount), 0, module.usage.least);
  // So large a bound is that of an integer type.
  const first = most >= 2n ** 94n && !module.isBuiltIn ? UNLIMITED : most;
  const whole = module.isBuiltIn ? 1n : await wholeTokenOf(module, asset);
  const least = 64n * (first === UNLIMITED || first === 0n ? 10n ** 6n * whole : first);
  const part = (least / ((cap < BPS / 2n ? cap : BPS - cap) * whole) + 1n) * whole * 4n;
  const [total, room] = [(BPS - cap) * part, cap * part];
  const slack = ((cap + 1n) * total) / (BPS - cap - 1n) + whole - room;
  const crowd = { cap, isTrial, total, room, slack, first, grain: whole };

  const rival = need(module.usage.providers[1], "It allows loans of only one provider. Give the adapter `providers`.");
  const single = module.loanOf(total, asset, rival);
  const isBinding = (loans: readonly Loan[]): Promise<boolean> =>
    sandbox.aside(async () => {
      await gather(module, loans);
      return !(await module.allows(module.loan(100n * room)));
    });
  const takesSingle =
    module.isBuiltIn || (await sandbox.aside(() => uncapped(module, single).then(() => module.canRecord(single))));
  if (module.isBuiltIn || (takesSingle && (await isBinding([single])))) return { ...crowd, loans: [single] };
  const ladder = await sandbox.aside(() => ladderOf(module, crowd));
  if (ladder && (!takesSingle || (await isBinding(ladder)))) return { ...crowd, loans: ladder };
  need(takesSingle || undefined, "It refuses to record the other providers' loans that a share is probed beside.");
  return { ...crowd, loans: [single] };
}

/** @param start The time of the first. */
export async function gather(module: Module, loans: readonly Loan[], start?: number): Promise<void> {
  const cap = await module.get(CAP);
  const isLifted = !module.isBuiltIn && loans[0] !== undefined && (await uncapped(module, loans[0]));
  for (const [i, loan] of loans.entries()) await module.record(loan, start === undefined ? undefined : start + i);
  if (isLifted) await module.set(CAP, cap);
}

/** Lifts the cap, if the module records no loan that it would deny. */
async function uncapped(module: Module, loan: Loan): Promise<boolean> {
  return !(await module.canRecord(loan)) && module.trySet(CAP, BPS);
}

/** A loan of equal parts from as few providers as the cap allows, the module's first among them. */
export function evenParts(module: Module, cap: bigint, amount: bigint): Omit<Loan, "asset">[] {
  const count = Number((BPS + cap - 1n) / cap);
  need(module.usage.providers[count - 1], `A loan must be split among ${count} providers, and fewer are known.`);
  return module.usage.providers.slice(0, count).map((provider) => ({ provider, amount }));
}

/** Loans that are each within the rule, for a module that records no other, or that exempts the first few. */
async function ladderOf(
  module: Module,
  { cap, total, first, grain }: Omit<Crowd, "loans">,
): Promise<Loan[] | undefined> {
  const rivals = module.usage.providers.slice(1);
  const loans: Loan[] = [];
  for (let sum = 0n, misses = 0, turn = 0; sum < total; turn++) {
    const provider = rivals[turn % rivals.length];
    const own = loans.reduce((all, loan) => (loan.provider === provider ? all + loan.amount : all), 0n);
    const wanted = [(cap * (sum - own)) / (BPS - cap) - own, first - own].map((amount) => {
      const most = [amount, total / MIN_LOANS, total - sum].reduce((a, b) => (a < b ? a : b));
      return module.loanOf(most > grain ? most - (most % grain) : most, undefined, provider);
    });
    let taken;
    for (const loan of wanted.filter(({ amount }) => amount > 0n).sort((a, b) => (a.amount > b.amount ? -1 : 1)))
      if (!taken && (await module.canRecord(loan))) taken = loan;
    misses = taken ? 0 : misses + 1;
    if (misses > rivals.length || loans.length === MAX_LOANS) return undefined;
    if (!taken) continue;
    await module.record(taken);
    loans.push(taken);
    sum += taken.amount;
  }
  return loans;
}
