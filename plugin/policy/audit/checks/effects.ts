/** What a call changes: storage, a getter's answer, or a verdict. */
import { isOutOfRange, type PreparedAction } from "../adapter";
import { KINDS } from "../rules/kinds";
import { Finding, Unprobed } from "../finding";
import type { Module } from "../module";
import { NEW_IMPLEMENTATION, SPARE_MODULE } from "../probe-contracts";
import type { Rig } from "../rig";
import { startAfresh } from "../rules/ledger";
import { headroom, UNLIMITED } from "../rules/limits";
import { nobody, STRANGER } from "../sandbox/sandbox";
import type { Call } from "../sandbox/steps";
import type { Slot } from "../sandbox/trace";
import type { Target } from "../target";

export interface Effect {
  /** Such as "It changes owner." */
  readonly text: string;
  /** A verdict or a named getter changes. */
  readonly isSeen: boolean;
  readonly turnsVerdict?: boolean;
  /** A denied action becomes allowed. */
  readonly loosens?: boolean;
}

/** Watches a contract, and the modules that a call of it may reach. */
export class Watch {
  private constructor(
    private readonly rig: Rig,
    private readonly target: Target,
    private readonly actions: readonly { module: Module; title: string; action: PreparedAction }[],
  ) {}

  /** Uses some of the modules' limits, since a function that resets usage changes nothing while there is none. */
  static async over(rig: Rig, target: Target, modules: readonly Module[]): Promise<Watch> {
    const actions = [];
    for (const module of modules) {
      const edges = await rig.sandbox.marking({ isScaffolding: true }, () => useHalf(module, modules.length === 1));
      for (const [title, action] of edges) actions.push({ module, title, action });
      for (const { title, action } of rig.samples(module.assets[0])) actions.push({ module, title, action });
    }
    return new Watch(rig, target, actions);
  }

  /** Undefined if it changes nothing. */
  async effectOf(from: string, call: Call): Promise<Effect | undefined> {
    const { sandbox, engine } = this.rig;
    const { reverts, writes, calls, selfDestructs } = await sandbox.trace(from, call);
    if (selfDestructs) return { text: "It runs SELFDESTRUCT.", isSeen: true };
    const steered = calls.find(
      ({ op, to }) => op !== "STATICCALL" && [STRANGER, SPARE_MODULE, NEW_IMPLEMENTATION].includes(to),
    );
    if (steered?.op === "DELEGATECALL")
      return { text: "It runs code that the caller names.", isSeen: true, loosens: true };

    // It may have needed more gas than a trace gets.
    const isChanged = reverts || (await sandbox.wouldChange(writes));
    if (!isChanged) {
      if (await this.overwrites(from, call, writes))
        return { text: "It overwrites storage, which for now holds the same.", isSeen: false };
      const isReported = this.target !== engine && calls.some(({ op, to }) => op === "CALL" && to === engine.address);
      const text = isReported
        ? "It reports an action to the engine."
        : steered && "It calls an account that the caller names.";
      return text ? { text, isSeen: false } : undefined;
    }

    const before = await this.readings();
    const after = await sandbox.aside(() => sandbox.send(from, call).then(() => this.readings()));
    const changed = [...after].filter(([what, value]) => before.get(what) !== value);
    const [loosened] = changed.find(([, value]) => value === "allowed") ?? [];
    const [what = "storage, and no verdict that was tried"] = changed[0] ?? [];
    const text = loosened ? `It turns ${loosened} into an approval.` : `It changes ${what}.`;
    const turnsVerdict = changed.some(([, value]) => value === "allowed" || value === "denied");
    return { text, isSeen: changed.length > 0, turnsVerdict, loosens: loosened !== undefined };
  }

  /** A write that changes nothing now may later, unless it writes what it has read, or only the caller's own entry. */
  private async overwrites(from: string, call: Call, writes: readonly Slot[]): Promise<boolean> {
    const { sandbox } = this.rig;
    const others = writes.length > 0 ? (await sandbox.trace(nobody("another stranger"), call)).writes : [];
    for (const { address, slot } of writes.filter((write) => others.some((it) => it.slot === write.slot)).slice(0, 4)) {
      const isLost = await sandbox.aside(async () => {
        const other = (await sandbox.storage(address, slot)) ^ 1n;
        await sandbox.setStorage(address, slot, other);
        const last = (await sandbox.trace(from, call)).writes.filter(
          (it) => it.address === address && it.slot === slot,
        );
        return last.length === 1 && last[0]?.value !== other;
      });
      if (isLost) return true;
    }
    return false;
  }

  private async readings(): Promise<Map<string, string>> {
    const { rig, target } = this;
    const readings = new Map<string, string>();
    for (const getter of target.profile.getters().filter(({ name, selector }) => name !== selector))
      readings.set(getter.name, String(await target.profile.words(getter)));
    for (const { name, valid, callers } of target.writers)
      if (valid && !callers.includes(STRANGER))
        readings.set(`who can call ${name}`, String(await rig.sandbox.accepts(STRANGER, valid)));
    for (const { module, title, action } of this.actions) {
      const { allowed } = target === rig.engine ? await rig.verdict(action) : await module.decide(action);
      readings.set(`the verdict on ${title}`, allowed ? "allowed" : "denied");
      for (const { name } of module.like ? KINDS[module.like].parameters.filter(({ isKeyed }) => isKeyed) : [])
        if (module.has(name) && !readings.has(name))
          readings.set(name, `${await module.get(name, module.assets[0] ?? SPARE_MODULE)}`);
    }
    return readings;
  }
}

/** Gives the loans on either side of what is then left, by their titles. */
async function useHalf(module: Module, isAlone: boolean): Promise<[string, PreparedAction][]> {
  const { like, usage } = module;
  const period = like && KINDS[like].period;
  if (!period || usage.assets.length === 0) return [];
  try {
    if (isAlone) await startAfresh(module, period);
    const asset = (module.isBuiltIn ? module.assets[0] : undefined) ?? usage.assets[0];
    const room = (bits: number): Promise<bigint> =>
      headroom(module, (amount) => module.loan(amount, asset), bits, usage.least);
    const half = module.loanOf((await room(0)) / 2n, asset);
    if (usage.recording && half.amount > 0n && (await module.canRecord(half))) await module.record(half);
    const most = await room(3);
    const edges = {
      "a loan that is just within what is left": most,
      "a loan that is just above what is left": most + most / 4n + 1n,
    };
    return most === UNLIMITED
      ? []
      : Object.entries(edges).map(([title, amount]) => [title, module.loan(amount, asset)]);
  } catch (error) {
    // The checks of its rule say so.
    if (error instanceof Finding || error instanceof Unprobed || isOutOfRange(error)) return [];
    throw error;
  }
}
