import type { Action } from "../../../codecs/policy/actions";
import { concentrationKit } from "../../contracts";
import { ifEncodable } from "../adapter";
import type { Check } from "../check";
import { demand, NotApplicable } from "../finding";
import type { Module } from "../module";
import { ASSET, sendTwice } from "../probe-contracts";
import { BPS } from "../samples";
import { probeShareSequences, probeShareWindow, probeFloorWindow } from "./concentration-usage";
import { CAP, crowdFor, evenParts, FLOOR, gather, WINDOW } from "./crowd";
import type { ModuleKind } from "./kind";
import { capOf, countedCheck, decimalsOf, probeChanges, startAfresh, startRoomy, wholeTokenOf } from "./ledger";
import { expectVerdict, headroom, probeFully, probeLimit } from "./limits";
import { decimalsCheck, MAX_COUNTED, probePrices } from "./prices";

const LIMITS: readonly Check[] = [
  {
    id: "concentration.limit",
    claim: "allows a provider up to its share and no further",
    severity: "high",
    async run(_, module) {
      await startRoomy(module, WINDOW);
      const { cap, isTrial, loans, total, room, slack } = await crowdFor(module);
      await gather(module, loans);
      const name = `a provider beside others with ${total}, at a cap of ${cap} bps`;
      const detail = await probeFully(module, { name, max: room, action: (it) => module.loan(it) }, slack);
      await expectVerdict(module, module.loan(room), true, `${room} for ${name}, which is just the cap,`, "low");
      return isTrial ? `There is no cap. With a trial one, ${detail}` : detail;
    },
  },
  {
    id: "concentration.floor",
    claim: "lets the first loans of a window through",
    severity: "medium",
    async run(rig, module) {
      await startAfresh(module, WINDOW);
      const { least } = module.usage;
      if (rig.encoding.has("splitLoan") && !(await module.allows(module.loan(least)))) return probeSplitLoans(module);
      await expectVerdict(module, module.loan(least), true, `The first loan of a window, of ${least},`);
      if (!module.isBuiltIn) return "The first loan of a window is allowed.";
      const live = await module.get(FLOOR);
      const max = live < MAX_COUNTED ? live : 1000n;
      await limitValue(module, max);
      const detail = await probeLimit(module, {
        name: "the value of the only provider",
        max,
        action: (it) => module.loan(it),
      });
      return max === live ? detail : `The floor exempts everything. With a trial one, ${detail}`;
    },
  },
];

export const CONCENTRATION: ModuleKind = {
  prefix: "concentration",
  abi: concentrationKit.abi,
  judges: ["flashLoan", "splitLoan"],
  period: WINDOW,
  parameters: [
    {
      name: CAP,
      isCommon: true,
      range: [1n, BPS],
      others: (live) => [7000n, 6000n, 4000n].filter((it) => it !== live),
    },
    { name: WINDOW, isCommon: true, range: [1n, 365n * 86_400n], others: (live) => [2n * live, live / 2n] },
    { name: FLOOR, range: [1n, MAX_COUNTED], others: (live) => [live / 3n + 2n] },
  ],
  counters: [{ name: "totalVolume" }, { name: "assetPrice", isKeyed: true }],
  async ignores(module) {
    const { sandbox, engine } = module.rig;
    const action = module.loan(2n ** 95n, module.usage.assets[0] ?? ASSET);
    if (!(await module.allows(action)) || (await module.get(CAP)) >= BPS) return undefined;
    // The first loan of a window may be exempt, but to know that it is the first, a module must look.
    const { reads, calls } = await sandbox.trace(engine.address, module.evaluation(action));
    const looks = calls.length > 0 || reads.length > 2 || reads.some(({ value }) => value === 0n);
    return looks ? undefined : { action, what: "Without a look at earlier loans, one of any size" };
  },
  async sound(module) {
    await startAfresh(module, WINDOW);
    return [module.loan(module.usage.least)];
  },
  limits: LIMITS,
  checks: [
    countedCheck("concentration", WINDOW),
    {
      id: "concentration.recording",
      claim: "counts each loan for its provider and in the total",
      severity: "high",
      async run(rig, module) {
        await startRoomy(module, WINDOW);
        const { cap, loans, total, room, slack } = await crowdFor(module);
        const quarter = module.loanOf(room / 4n);
        const action = (amount: bigint): Action => module.loan(amount);
        await gather(module, loans);
        await module.record(quarter);
        await probeLimit(
          module,
          { name: `a provider that has lent a quarter of ${room}`, max: room - room / 4n, action },
          slack,
        );
        await rig.sandbox.aside(async () => {
          // Beside a quarter of the others' loans, another quarter of its room leaves it as much as before.
          const parts = [quarter, ...loans.slice(0, 1).map((loan) => ({ ...loan, amount: total / 4n }))];
          const isLifted = rig.encoding.has("splitLoan") && (await module.trySet(CAP, BPS));
          if (!isLifted || !(await module.recordSplit(parts))) return;
          await module.set(CAP, cap);
          const name = "that provider, after a split loan";
          await probeLimit(module, { name, max: room - room / 4n, action }, 2n * slack);
        });
        await sendTwice(rig.sandbox, module.recording.from, module.recording.call(quarter, action(quarter.amount)));
        await probeLimit(module, { name: "that provider, after two more in one block", max: room / 4n, action }, slack);

        const newcomer = module.usage.providers.findLast((it) =>
          [quarter, ...loans].every(({ provider }) => provider !== it),
        );
        const max = (cap * (total + 3n * quarter.amount)) / (BPS - cap);
        const ofNewcomer = (amount: bigint): Action => module.loan(amount, undefined, newcomer);
        if (newcomer)
          await probeLimit(module, { name: "a new provider beside those", max, action: ofNewcomer }, 20n * slack);
        if (module.recording.takesActions && rig.encoding.has("swap")) {
          const swap = rig.encoding.of("swap", {
            asset: quarter.asset,
            amount: total,
            liquidity: 1000n * total,
            spreadBps: 0n,
          });
          if (swap.type !== action(1n).type) await module.record(quarter, undefined, swap);
          await probeLimit(module, { name: "that provider, after a swap", max: room / 4n, action }, slack);
        }
        return "A loan leaves its provider that much less, and the others more.";
      },
    },
    {
      id: "concentration.window",
      claim: "counts each loan over every interval of its window",
      severity: "high",
      run: (_, module) => (module.isBuiltIn ? probeFloorWindow(module, limitValue) : probeShareWindow(module)),
    },
    {
      id: "concentration.units",
      claim: "adds assets by their value",
      severity: "medium",
      run: (_, module) =>
        module.isBuiltIn ? probePrices(module, WINDOW, (value) => limitValue(module, value)) : probeDecimals(module),
    },
    {
      id: "concentration.changes",
      claim: "forgets no usage when a setting changes",
      severity: "medium",
      async run(_, module) {
        const period = await startRoomy(module, WINDOW);
        if (module.isBuiltIn) {
          await limitValue(module, 1000n);
          return probeChanges(
            module,
            WINDOW,
            period,
            capOf(module, 1n, (value) => limitValue(module, value)),
          );
        }
        const { cap, loans, room, slack } = await crowdFor(module);
        await gather(module, [...loans, module.loanOf(room / 2n)]);
        for (const [name, value] of [
          [WINDOW, 2 * period],
          [WINDOW, period],
          [CAP, cap],
        ] as const) {
          if (!(await module.trySet(name, BigInt(value)))) continue;
          const title = `a provider that has lent half of ${room}, once ${name} is set to ${value}`;
          await probeLimit(module, { name: title, max: room / 2n, action: (it) => module.loan(it) }, slack);
        }
        return "Earlier loans still count after the window has grown and shrunk, and the cap was set.";
      },
    },
    {
      id: "concentration.model",
      claim: "agrees with a model of its rule on random sequences of loans",
      severity: "high",
      run: (_, module) => probeShareSequences(module),
    },
  ],
  builtInChecks: [decimalsCheck("concentration")],
};

/** A provider that is alone is above any cap, so a built-in module's floor is its limit. */
async function limitValue(module: Module, value: bigint, cap = BPS / 2n): Promise<void> {
  await module.set(FLOOR, value);
  await module.set(CAP, cap);
}

/** Of a module that exempts no loan, since the first can come from several providers. */
async function probeSplitLoans(module: Module): Promise<string> {
  const { asset } = module.loanOf(1n);
  const cap = await module.get(CAP);
  const parts = evenParts(module, cap, BPS * (await wholeTokenOf(module, asset)));
  const split = (changed: typeof parts): Action => module.rig.encoding.of("splitLoan", { asset, parts: changed });
  await expectVerdict(module, split(parts), true, `A first loan in ${parts.length} equal parts`);
  for (const [i, part] of parts.entries()) {
    const amount = ((cap + 2n) * BigInt(parts.length - 1) * part.amount) / (BPS - cap - 2n);
    await expectVerdict(
      module,
      split(parts.with(i, { ...part, amount })),
      false,
      `A first loan whose part ${i + 1} is above the cap`,
      "high",
    );
  }
  const fromOne = ifEncodable(() => split(parts.map(({ amount }) => module.loanOf(amount))));
  if (fromOne) await expectVerdict(module, fromOne, false, "A loan whose parts are all from one provider", "high");
  return "The first loan of a window is allowed if it is split within the cap, and not otherwise.";
}

/** A share of raw amounts lets dust of one token make room for any loan of another. */
async function probeDecimals(module: Module): Promise<string> {
  const [first = "", second] = [module.loanOf(1n).asset, ...module.usage.assets.slice(1)];
  const [own, others] = [await decimalsOf(module, first), second ? await decimalsOf(module, second) : undefined];
  if (own === undefined || others === undefined || (own - others) ** 2n < 81n)
    throw new NotApplicable(
      "It has no two assets of very different decimals. If it gets some, see that it weighs them.",
    );
  await startRoomy(module, WINDOW);
  const { loans, room } = await crowdFor(module);
  const action = (amount: bigint): Action => module.loan(amount, second);
  const alone = await headroom(module, action, 0, module.usage.least);
  await gather(module, loans);
  const most = await headroom(module, action, 0, module.usage.least);
  await module.decide(action(most));
  demand(
    most === alone || most > room || 2n * most <= room,
    `It takes a raw unit of ${first} (${own} decimals) for one of ${second} (${others} decimals), so a trifle of one makes room for any loan of the other.`,
  );
  return most === alone ? "Each asset has shares of its own." : "It weighs assets of different decimals.";
}
