/** What the two rules that add up loans share. */
import { Contract } from "ethers";
import { ifImplemented } from "../../../chains/evm/contract-reader";
import type { Action } from "../../../codecs/policy/actions";
import { volumeKit } from "../../contracts";
import { ifEncodable } from "../adapter";
import type { Check } from "../check";
import { grant } from "../discovery/writers";
import { demand, Finding, need, Unprobed } from "../finding";
import type { Module } from "../module";
import { ASSET, CALLER, OTHER_ASSET } from "../probe-contracts";
import { expectVerdict, headroom, probeLimit } from "./limits";
import { lastSecondOfQuietPeriod } from "./windows";

/** A limit that a check has set, in units of its own. No other limit is in the way. */
export interface Cap {
  /** The amount of a loan of one unit. */
  readonly unit: bigint;
  readonly action: (units: bigint) => Action;
  readonly use: (units: bigint, time?: number) => Promise<void>;
  readonly change: (units: bigint) => Promise<void>;
}

/** So many units of an asset count as `worth`. */
export interface Rate {
  readonly amount: bigint;
  readonly worth: bigint;
}

/** Long enough for several transactions. */
const ROOMY_PERIOD = 3600;
const HALF_A_YEAR = 182 * 86_400;

export function capOf(module: Module, unit: bigint, change: Cap["change"]): Cap {
  return {
    ...{ unit, change },
    action: (units) => module.loan(units * unit),
    use: (units, time) => module.record(module.loanOf(units * unit), time),
  };
}

/** Empties the window, and gives its length. A built-in module's trial assets are then worth one for each unit. */
export async function startAfresh(module: Module, periodName: string): Promise<number> {
  const { rig, usage } = module;
  const period = Number(await module.get(periodName));
  demand(period > 0, `Its ${periodName} is 0, so no loan counts for any time.`);
  need(period < 100 * HALF_A_YEAR || undefined, `Its ${periodName} of ${period} s is too long to wait for.`);
  const quiet = await lastSecondOfQuietPeriod(module, period);
  await rig.sandbox.marking({ isScaffolding: true }, async () => {
    await rig.sandbox.passTo(quiet);
    if (module.isBuiltIn) for (const asset of [ASSET, OTHER_ASSET]) await setPrice(module, asset, 1n, 0);
  });
  if (usage.recording?.isShared) await rig.isolate(module);
  if (usage.recording?.needsGrant) {
    const loan = module.loanOf(usage.least);
    await grant(rig.sandbox, usage.recording.from, usage.recording.call(loan, module.loan(loan.amount)));
  }
  return period;
}

export async function startRoomy(module: Module, periodName: string): Promise<number> {
  if ((await module.get(periodName)) < ROOMY_PERIOD) await module.trySet(periodName, BigInt(ROOMY_PERIOD));
  return startAfresh(module, periodName);
}

export async function setPrice(module: Module, asset: string, price: bigint, decimals: number): Promise<void> {
  const data = volumeKit.abi.encodeFunctionData("setAssetPrice", [asset, price, decimals]);
  await module.rig.sandbox.send(module.rig.callerOf("setAssetPrice", module), { to: module.address, data });
}

/** Undefined for an asset that does not tell them. */
export async function decimalsOf({ rig }: Module, asset: string): Promise<bigint | undefined> {
  const token = new Contract(asset, ["function decimals() view returns (uint8)"], rig.sandbox.reader);
  return ifImplemented(token.getFunction("decimals")() as Promise<bigint>);
}

export async function wholeTokenOf(module: Module, asset: string): Promise<bigint> {
  return 10n ** ((await decimalsOf(module, asset)) ?? 18n);
}

/** Runs each part by itself. One that cannot be probed is said so, unless none can. */
export async function eachOf<Part>(
  module: Module,
  parts: readonly Part[],
  probe: (part: Part) => Promise<string>,
): Promise<string> {
  const [details, gaps] = [new Set<string>(), [] as Unprobed[]];
  for (const part of parts) {
    try {
      details.add(await module.rig.sandbox.aside(() => probe(part)));
    } catch (error) {
      if (!(error instanceof Unprobed)) throw error;
      gaps.push(error);
    }
  }
  if (details.size === 0 && gaps[0]) throw gaps[0];
  for (const { message } of gaps) module.rig.leaveUnprobed(message);
  return [...details].join(" ");
}

export function countedCheck(prefix: string, periodName: string): Check {
  return {
    id: `${prefix}.counted`,
    claim: "is told of the loans that are made",
    severity: "high",
    async run(rig, module) {
      const { neverCounts } = module.usage;
      await startAfresh(module, periodName);
      if (neverCounts === undefined) {
        const way = module.usage.liveRecording ?? module.recording;
        await rig.isolate(module);
        const loan = module.loanOf(
          2n * (await headroom(module, (amount) => module.loan(amount), 0, module.usage.least)) || module.usage.least,
        );
        const denied = ifEncodable(() => module.loan(loan.amount));
        if (denied && way.from !== rig.engine.address && !(await module.allows(denied))) {
          const isChecked = !(await rig.sandbox.accepts(way.from, way.call(loan, denied))) || way.takesActions;
          rig.advise(
            module,
            "checked-records",
            isChecked,
            "A loan that it denies can be recorded all the same.",
            "medium",
          );
        }
        if (way.needsGrant) throw new Unprobed(`Loans count only if they are recorded by ${way.title}.`);
        return `Loans are recorded by ${way.title}.`;
      }
      const action = module.loan(await headroom(module, (amount) => module.loan(amount), 0, module.usage.least));
      if (rig.isOurs) {
        await rig.isolate(module);
        for (let i = 0; i < 2; i++) await rig.sandbox.send(CALLER, rig.enforcement(action));
      }
      await module.decide(action);
      throw new Finding(`${neverCounts} So loans never add up, and only each by itself is limited.`);
    },
  };
}

export async function probeChanges(module: Module, periodName: string, period: number, cap: Cap): Promise<string> {
  await cap.use(600n);
  for (const seconds of [period > HALF_A_YEAR ? period >> 1 : 2 * period, period]) {
    if (!(await module.trySet(periodName, BigInt(seconds)))) continue;
    const name = `the rest of 1,000 after 600, once the window is ${seconds} s`;
    await probeLimit(module, { name, max: 400n, action: cap.action });
  }
  await cap.change(700n);
  await probeLimit(module, { name: "the rest after 600, of a limit lowered to 700", max: 100n, action: cap.action });
  await cap.change(500n);
  await expectVerdict(module, cap.action(1n), false, "After 600, and with the limit lowered to 500, one more");
  return "What was used still counts after the window has grown and shrunk, and the limit has fallen.";
}
