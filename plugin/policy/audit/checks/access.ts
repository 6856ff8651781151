/** Who can change what. */
import { id, toUtf8Bytes, hexlify } from "ethers";
import type { Check } from "../check";
import { shapeOf, takesAction } from "../discovery/functions";
import { firstAccepted, type Writer } from "../discovery/writers";
import { demand, Finding, NotApplicable } from "../finding";
import { Module } from "../module";
import { CALLER, forwarded } from "../probe-contracts";
import type { Rig } from "../rig";
import { CAP } from "../rules/crowd";
import { startAfresh } from "../rules/ledger";
import { KINDS } from "../rules/kinds";
import { BPS } from "../samples";
import { STRANGER } from "../sandbox/sandbox";
import type { Call } from "../sandbox/steps";
import { comparedWith } from "../sandbox/trace";
import { callerOf, isOpen, type Target, writerOf } from "../target";
import { type Effect, Watch } from "./effects";
import { describeKeys } from "./owner";
import { expectRevocable } from "./rights";

/** A contract, with the modules whose verdicts a call of it may change. */
export interface Guarded {
  readonly target: Target;
  readonly modules: readonly Module[];
  /** Any function that an outsider can call is a finding, as is one that its owner cannot. */
  readonly isStrict?: boolean;
  /** A third party's contract that a module reads. Only what changes a verdict matters. */
  readonly isOutside?: boolean;
}

/** Not for the owner to call, or only once, so its failure to do so says nothing. */
const OTHERS_OWN = /^(accept|renounce|init)/;
const INITIALIZED = [id("InvalidInitialization()").slice(2, 10), hexlify(toUtf8Bytes("nitiali")).slice(2)];
/** Those that change which rules hold, or who can. */
const CRITICAL = /^(set|register|unregister|deregister|remove|transferOwnership|grantRole|upgrade|changeAdmin)/;

export const SETTERS: Check<Guarded> = {
  id: "access.setters",
  claim: "lets no stranger and no guarded contract change it",
  severity: "critical",
  async run(rig, { target, modules, isStrict, isOutside }) {
    const { sandbox } = rig;
    const writers = settersIn(rig, target);
    const watch = await Watch.over(rig, target, isStrict ? [] : modules);
    const breaches = new Map<Writer, { who: string; from: string; call: Call; effect?: Effect }>();
    const tryAs = async (who: string, from: string, callsOf: (writer: Writer) => readonly Call[]): Promise<void> => {
      for (const writer of writers.filter((it) => !breaches.has(it))) {
        for (const call of callsOf(writer)) {
          if (!(await sandbox.accepts(from, call))) continue;
          const effect = isStrict ? undefined : await watch.effectOf(from, call);
          // An engine may count its verdicts.
          if ((isOutside || writer.name === "evaluateAll") && !effect?.turnsVerdict) continue;
          if (isStrict || (effect && !breaches.get(writer)?.effect?.isSeen))
            breaches.set(writer, { who, from, call, effect });
          if (isStrict || effect?.isSeen) break;
        }
      }
      const all = [...breaches].sort(([, a], [, b]) => Number(b.effect?.isSeen) - Number(a.effect?.isSeen));
      const [worst] = all;
      if (!worst) return;
      await sandbox.accepts(worst[1].from, worst[1].call);
      const sentences = all.map(
        ([{ name }, { effect }]) => `${who} can call ${name}.${effect ? ` ${effect.text}` : ""}`,
      );
      throw new Finding(sentences.join(" "), worst[1].effect?.isSeen === false ? "medium" : undefined);
    };
    const known = ({ valid, attempts }: Writer): readonly Call[] => (valid ? [valid] : attempts.slice(0, 2));

    await tryAs("Anybody", STRANGER, ({ attempts }) => attempts);
    if (rig.isOurs) await tryAs("An authorised caller", CALLER, known);
    if (target === rig.engine && modules[0]) await tryAs("A module", modules[0].address, known);
    await tryAs("Any contract that its owner calls", target.owner, (writer) => known(writer).map(forwarded));
    // Such as `unpause`, which does nothing until its counterpart has been called.
    for (const writer of writers.filter((it) => /^(bool)?$/.test(shapeOf(it)) || it.name === "transferOwnership")) {
      if (!writer.valid) continue;
      await sandbox.aside(async () => {
        await sandbox.send(callerOf(target, writer), writer.valid as Call);
        await tryAs(`After ${writer.name}, anybody`, STRANGER, ({ attempts }) => attempts.slice(0, 2));
      });
    }

    const untried = [];
    for (const writer of writers.filter(({ valid, name }) => !valid && !OTHERS_OWN.test(name)))
      if (isStrict || !(await isGuarded(rig, target, writer))) untried.push(writer.name);
    if (untried.length > 0 && !isOutside)
      rig.leaveUnprobed(
        `${target.owner} cannot call ${untried.join(" or ")} with any of the arguments tried, so who can is unknown.`,
      );
    if (target.profile.proxy?.routes)
      rig.leaveUnprobed("It has an implementation for each function, and only one was searched.");
    return writers.length > 0
      ? `No outsider can change it by ${writers.map(({ name }) => name).join(", ")}.`
      : "It has no function that changes it.";
  },
};

export const EVENTS: Check<Guarded> = {
  id: "access.events",
  claim: "emits an event for each change",
  severity: "low",
  async run(rig, { target }) {
    const silent = [];
    const writers = settersIn(rig, target).filter(({ valid, callers }) => valid && !callers.includes(STRANGER));
    for (const writer of writers) {
      const [from, call] = [callerOf(target, writer), writer.valid as Call];
      const isSilent = await rig.sandbox.aside(async () => {
        if ((await rig.sandbox.send(from, call)).logs.length > 0) return false;
        rig.advise(target, "events", false, `${writer.name} emits no event.`);
        return true;
      });
      if (isSilent) silent.push(writer.name);
    }
    if (writers.length === 0) throw new NotApplicable("Its owner can change nothing.");
    return `${writers.length - silent.length} of its ${writers.length} setters emit one.`;
  },
};

/** Of the accounts that have a right, and are not among its admins. */
export const ROLES: Check<Guarded> = {
  id: "access.roles",
  claim: "lets no single key loosen its rules",
  severity: "high",
  async run(rig, { target, modules, isOutside }) {
    const admins = adminsOf(rig, isOutside ? rig.engine : target);
    const roles = settersIn(rig, target).flatMap((writer) =>
      writer.callers
        .filter((it) => ![STRANGER, rig.engine.address, ...admins].includes(it))
        .map((account) => ({ writer, account })),
    );
    if (roles.length === 0) throw new NotApplicable("No account was found to have a lesser role.");
    const watch = await Watch.over(rig, target, modules);
    const details = [];
    for (const { writer, account } of roles) {
      let loosens = false;
      for (const call of writer.attempts) {
        if (loosens || !(await rig.sandbox.accepts(account, call))) continue;
        const effect = await watch.effectOf(account, call);
        if (!effect?.loosens) continue;
        await rig.sandbox.accepts(account, call);
        details.push(await describeKeys(rig, account, `${writer.name} loosens its rules. ${effect.text} Its caller`));
        loosens = true;
      }
      if (!loosens) details.push(`${account} can call ${writer.name}, which was not seen to loosen a rule.`);
    }
    return details.join(" ");
  },
};

export const RECORD: Check = {
  id: "access.record",
  claim: "lets no outsider record usage",
  severity: "high",
  async run(rig, module) {
    const { sandbox, engine } = rig;
    const { usage, like } = module;
    const record = writerOf(module, "record");
    const calls: Call[] = [...(record?.attempts ?? [])];
    const period = like && KINDS[like].period;
    if (period && usage.recording && usage.assets.length > 0) {
      await startAfresh(module, period);
      await module.trySet(CAP, BPS);
      calls.unshift(usage.recording.call(module.loanOf(usage.least), module.loan(usage.least)));
    }
    if (calls.length === 0) return "It has no function that is known to record.";

    demand(!(await firstAccepted(sandbox, [STRANGER], calls)), "Anybody can call record, and so use up its limits.");
    const through = await firstAccepted(
      sandbox,
      [usage.recording?.from ?? engine.address],
      calls.slice(0, 1).map(forwarded),
    );
    demand(!through, "Any contract in a transaction of its recorder can call record.");
    for (const [who, from] of Object.entries({
      ...(rig.isOurs && { "An authorised caller": CALLER }),
      "Its owner": module.owner,
    })) {
      const isRefused = !(await firstAccepted(sandbox, [from], calls.slice(0, 3)));
      rig.advise(module, "engine-records", isRefused, `${who} can call record, and so use up its limits.`, "medium");
    }
    await expectRevocable(rig, module, "record", calls[0] as Call);
    if (!module.isRecorder) return "A stranger cannot record.";
    const isTaken = await firstAccepted(sandbox, [engine.address], calls);
    demand(isTaken, "It refuses the records of its own engine, so every action is denied.", "medium");
    return "Its engine can call record, and a stranger cannot.";
  },
};

/** Of a function that nobody could call: whether it refuses a stranger for who that is, and its guardian is known. */
async function isGuarded({ sandbox, engine }: Rig, { owner, profile }: Target, { attempts }: Writer): Promise<boolean> {
  const call = attempts[0] as Call;
  // An error may name its caller.
  const refusalOf = async (from: string): Promise<string> => {
    const digits = from.slice(2).toLowerCase();
    const refusal = (await sandbox.refusal(from, call)) ?? "";
    return refusal.replaceAll(digits, "").replaceAll(hexlify(toUtf8Bytes(digits)).slice(2), "");
  };
  const strangers = await refusalOf(STRANGER);
  if (INITIALIZED.some((it) => strangers.includes(it))) return true;
  if (
    comparedWith(await sandbox.trace(STRANGER, call), BigInt(STRANGER)).length > 0 &&
    !call.data.includes(STRANGER.slice(2).toLowerCase())
  )
    return true;
  for (const account of new Set([owner, engine.address, ...profile.accounts, ...engine.profile.accounts]))
    if ((await refusalOf(account)) !== strangers) return true;
  return false;
}

/** Each account that can change its rules. Its owner comes first. */
export function adminsOf(rig: Rig, target: Target): string[] {
  const setters = target instanceof Module ? [...target.setters.values()].map(({ writer }) => writer) : [];
  const critical = target.writers.filter((writer) => CRITICAL.test(writer.name) || setters.includes(writer));
  const others = critical.flatMap(({ callers }) => callers).filter((it) => ![STRANGER, target.address].includes(it));
  const admins = [...new Set([target.profile.owner ?? target.owner, target.owner, ...others])];
  // The engine's own admins are checked with the engine.
  return admins.map((it) => (it === rig.engine.address ? rig.engine.owner : it));
}

/** Without those that report actions, which have checks of their own. */
function settersIn(rig: Rig, target: Target): Writer[] {
  const recording = target instanceof Module && target.usage.assets.length > 0 ? target.usage.recording : undefined;
  const module = target as Module;
  const recorder = recording?.call(module.loanOf(1n), module.loan(1n)).data.slice(0, 10);
  const reports = (writer: Writer): boolean =>
    target === rig.engine
      ? takesAction(writer) && (rig.isOurs || !writer.callers.includes(STRANGER))
      : writer.name === "record" || writer.selector === recorder;
  return target.writers.filter((writer) => !isOpen(target, writer) && !reports(writer));
}
