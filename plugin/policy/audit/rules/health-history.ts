/** Of a health module that holds a cycle against the last one. */
import type { Action } from "../../../codecs/policy/actions";
import type { AdapterCall } from "../adapter";
import type { Check } from "../check";
import { takesAction } from "../discovery/functions";
import { accessTo } from "../discovery/writers";
import { Unprobed } from "../finding";
import type { Module } from "../module";
import { STRANGER } from "../sandbox/sandbox";
import type { Call } from "../sandbox/steps";
import type { Slot } from "../sandbox/trace";
import { change, readingOf, roundStartOf } from "./health-reading";
import { expectVerdict } from "./limits";

/** The slot of a mapping's entry is a hash. */
const LEAST_HASH = 2n ** 128n;

export const HISTORY: Check = {
  id: "health.history",
  claim: "holds a cycle against the result of the last, if it remembers that",
  severity: "medium",
  async run(rig, module) {
    const { sandbox } = rig;
    const reading = await readingOf(module);
    const start = roundStartOf(reading);
    // Each cycle between two of these is sound by itself.
    const level = (n: bigint): bigint => start * (reading.required(start) / start + 1n) ** n;
    const cycle = (from: bigint, to: bigint): Action => change(module, level(from), level(to));
    const lowest = cycle(0n, 1n);
    await expectVerdict(module, lowest, true, `A rise from ${start} to ${level(1n)}`);
    const unexplained = await emptyEntriesRead(module, lowest);

    await rig.isolate(module);
    for (const { from, ...call } of await recordingsOf(module, level(2n), level(4n))) {
      const remembers = await sandbox.aside(async () => {
        await sandbox.send(from, call);
        // The adapter's call says that it should remember.
        if (!rig.adapter.recordHealthChange && (await module.allows(lowest))) return false;
        const after = `After a cycle from ${level(2n)} to ${level(4n)}`;
        await expectVerdict(module, cycle(0n, 3n), false, `${after}, which it remembers, one to ${level(3n)}`);
        await expectVerdict(module, cycle(4n, 5n), true, `${after}, a further rise to ${level(5n)}`);
        return true;
      });
      if (remembers) return "A cycle that ends below the last one is denied, and one that ends above it is allowed.";
    }
    if (unexplained.length === 0) return "Its verdict does not depend on earlier cycles.";
    throw new Unprobed("It reads a history that the audit cannot write. Give the adapter `recordHealthChange`.");
  },
};

/** Those that it reads for a verdict, and that none of its getters shows. */
async function emptyEntriesRead(module: Module, action: Action): Promise<Slot[]> {
  const { sandbox, engine } = module.rig;
  const { reads } = await sandbox.trace(engine.address, module.evaluation(action));
  let entries = reads.filter(({ slot, value }) => slot >= LEAST_HASH && value === 0n);
  for (const getter of entries.length > 0 ? module.profile.getters() : []) {
    const shown = (await sandbox.trace(STRANGER, module.profile.call(getter))).reads;
    entries = entries.filter(({ address, slot }) => !shown.some((it) => it.address === address && it.slot === slot));
  }
  return entries;
}

/** The calls that may have a cycle remembered, each with an account that can make it. */
async function recordingsOf(module: Module, before: bigint, after: bigint): Promise<(Call & { from: string })[]> {
  const { sandbox, engine, adapter, isOurs } = module.rig;
  const action = change(module, before, after);
  const given = adapter.recordHealthChange?.({ action, before, after, engine: engine.address, module: module.address });
  const calls: (Call & Pick<AdapterCall, "from">)[] = given
    ? [given]
    : [module, ...(isOurs ? [] : [engine])].flatMap(({ writers, profile }) =>
        writers.filter(takesAction).map((writer) => profile.call(writer, action.type, action.data)),
      );
  const suspects = [engine.address, ...module.profile.accounts, ...engine.profile.accounts, module.owner];
  const recordings = [];
  for (const call of calls) {
    const from = call.from ?? (await accessTo(sandbox, [{ ...call, values: [] }], { admins: [], suspects })).callers[0];
    if (from) recordings.push({ ...call, from });
  }
  return recordings;
}
