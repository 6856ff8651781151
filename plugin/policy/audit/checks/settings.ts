/** Whether the setters that no rule explains do what a setter does. */
import type { Check } from "../check";
import { shapeOf } from "../discovery/functions";
import type { Attempt, Writer } from "../discovery/writers";
import { demand, NotApplicable } from "../finding";
import type { Rig } from "../rig";
import { STRANGER } from "../sandbox/sandbox";
import type { Call } from "../sandbox/steps";
import { callerOf, isOpen, type Target } from "../target";

export const SETTINGS: Check<Target> = {
  id: "access.settings",
  claim: "stores each setting, and can turn off whatever it can turn on",
  severity: "medium",
  async run(rig, target) {
    const tried: string[] = [];
    for (const writer of target.writers) {
      const { name, valid } = writer;
      if (!valid || name === "setEnabled" || isOpen(target, writer)) continue;
      const isSwitch = /^((address|bytes32|uint),)*bool$/.test(shapeOf(writer));
      if (!isSwitch && !/^(address,)?uint$/.test(shapeOf(writer))) continue;
      await rig.sandbox.aside(async () => {
        if (!(await stores(rig, target, writer))) return;
        if (isSwitch) await probeSwitch(rig, target, writer, valid);
        tried.push(name);
      });
    }
    if (tried.length === 0) throw new NotApplicable("It has no setter of a single number or flag.");
    return `What is given to ${tried.join(", ")} is stored.`;
  },
};

/** Makes the call, unless it is refused. Gives whether it has changed any storage. */
async function changes({ sandbox }: Rig, from: string, call: Call): Promise<boolean | undefined> {
  const { reverts, writes } = await sandbox.trace(from, call);
  if (reverts) return undefined;
  const isChanged = await sandbox.wouldChange(writes);
  await sandbox.send(from, call);
  return isChanged;
}

async function probeSwitch(rig: Rig, target: Target, writer: Writer, { values }: Attempt): Promise<void> {
  const set = (flag: boolean): Promise<boolean | undefined> =>
    changes(rig, callerOf(target, writer), target.profile.call(writer, ...values.slice(0, -1), flag));
  for (const flag of [true, false]) {
    if ((await set(flag)) === undefined) return;
    const isUndone = await set(!flag);
    demand(isUndone !== false, `After ${writer.name} was called with ${flag}, a call with ${!flag} changes nothing.`);
  }
}

/** False for a function that is no setter. Two values are tried, since one may be that which it has. */
async function stores({ sandbox }: Rig, target: Target, writer: Writer): Promise<boolean> {
  const from = callerOf(target, writer);
  const idle = new Set<unknown>();
  for (const attempt of writer.attempts) {
    const value = attempt.values.at(-1);
    if (idle.has(value) || !(await sandbox.accepts(from, attempt))) continue;
    const { reverts, writes, calls } = await sandbox.trace(from, attempt);
    if (reverts || calls.some(({ op }) => op === "CALL")) return false;
    if (writes.length > 0) return true;
    if (idle.add(value).size < 2) continue;
    const isAnnounced = (await sandbox.send(from, attempt)).logs.length > 0;
    demand(!isAnnounced || writer.callers.includes(STRANGER), `${writer.name} emits an event, and stores nothing.`);
    break;
  }
  return false;
}
