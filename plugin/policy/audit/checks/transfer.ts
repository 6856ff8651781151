/** Whether a contract's rights all pass from its owner to the next. */
import { ZeroAddress, ZeroHash } from "ethers";
import type { Check } from "../check";
import type { Writer } from "../discovery/writers";
import { demand, NotApplicable } from "../finding";
import type { Rig } from "../rig";
import { STRANGER } from "../sandbox/sandbox";
import { type Target, writerOf } from "../target";
import { HEIR, HOLDER, roleCall } from "./rights";

export const TRANSFER: Check<Target> = {
  id: "owner.transfer",
  claim: "passes all its owner's rights to a new owner, and to nobody else",
  severity: "high",
  async run(rig, target) {
    const [{ sandbox }, { profile, owner }] = [rig, target];
    const [transfer, acceptance] = [writerOf(target, "transferOwnership"), writerOf(target, "acceptOwnership")];
    if (!transfer?.callers.includes(owner)) throw new NotApplicable("Its owner cannot call a transferOwnership.");
    if (!acceptance) {
      const isRefused = !(await sandbox.accepts(owner, profile.call(transfer, ZeroAddress)));
      rig.advise(target, "keep-owner", isRefused, "Its ownership can be passed to the zero address.");
    }
    await sandbox.send(owner, profile.call(transfer, HEIR));
    if (acceptance) {
      const call = profile.call(acceptance);
      demand(
        !(await sandbox.accepts(STRANGER, call)),
        "A stranger can accept the ownership that another is offered.",
        "critical",
      );
      demand(await sandbox.accepts(HEIR, call), "The new owner cannot accept the ownership.", "medium");
      for (const [other, how] of Object.entries({ [HOLDER]: "made to another", [ZeroAddress]: "cancelled" })) {
        if (!(await sandbox.accepts(owner, profile.call(transfer, other)))) continue;
        await sandbox.aside(async () => {
          await sandbox.send(owner, profile.call(transfer, other));
          demand(!(await sandbox.accepts(HEIR, call)), `An offer of the ownership stands after it was ${how}.`);
        });
      }
      await sandbox.send(HEIR, call);
    }
    await expectPassedOn(rig, target, owner);
    demand(await sandbox.accepts(HEIR, profile.call(transfer, HOLDER)), "The new owner does not get the ownership.");
    if (acceptance) await expectNoReturn(rig, target, transfer, acceptance);
    return "After a transfer, the new owner has the rights and the former has not.";
  },
};

/** An offer that was accepted and never cleared lets its taker come back. */
async function expectNoReturn(
  { sandbox }: Rig,
  { profile }: Target,
  transfer: Writer,
  acceptance: Writer,
): Promise<void> {
  await sandbox.send(HEIR, profile.call(transfer, HOLDER));
  await sandbox.send(HOLDER, profile.call(acceptance));
  demand(!(await sandbox.accepts(HEIR, profile.call(acceptance))), "A former owner can accept the ownership again.");
}

/** Of a contract without `transferOwnership`, which has roles or takes its rights from the engine. */
export const SUCCESSION: Check<Target> = {
  ...TRANSFER,
  async run(rig, target) {
    const { sandbox } = rig;
    const holder = writerOf(target, "grantRole") ? target : rig.engine;
    const { owner, profile } = holder;
    const [transfer, acceptance] = [writerOf(holder, "transferOwnership"), writerOf(holder, "acceptOwnership")];
    const steps = transfer
      ? [
          { from: owner, ...profile.call(transfer, HEIR) },
          ...(acceptance ? [{ from: HEIR, ...profile.call(acceptance) }] : []),
        ]
      : profile.find("grantRole", "bytes32,address")
        ? [
            { from: owner, ...roleCall(holder, "grantRole", ZeroHash, HEIR) },
            { from: HEIR, ...roleCall(holder, "revokeRole", ZeroHash, owner) },
          ]
        : [];
    for (const { from, ...call } of steps) {
      if (!(await sandbox.accepts(from, call))) throw new NotApplicable("Its owner cannot be changed at once.");
      await sandbox.send(from, call);
    }
    if (steps.length === 0 || (await expectPassedOn(rig, target, owner)) === 0)
      throw new NotApplicable("No way was found to give it another owner.");
    return `Once ${holder.name} has a new owner, that has the rights and the former has not.`;
  },
};

/** Gives the number of functions that the heir can now call. */
async function expectPassedOn({ sandbox }: Rig, { writers }: Target, former: string): Promise<number> {
  let count = 0;
  for (const { name, valid, callers } of writers) {
    // A role of the old owner's own stays with it, and the new owner does not get it.
    if (!valid || String(callers) !== former || !(await sandbox.accepts(HEIR, valid))) continue;
    demand(!(await sandbox.accepts(former, valid)), `The former owner can still call ${name}.`);
    count++;
  }
  return count;
}
