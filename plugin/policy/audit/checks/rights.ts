/** Whether a right ends when it is taken away. */
import { id, ZeroHash } from "ethers";
import { isRpcError } from "../../../chains/rpc/rpc-error";
import type { Check } from "../check";
import { shapeOf } from "../discovery/functions";
import type { Writer } from "../discovery/writers";
import { demand, need, NotApplicable } from "../finding";
import type { Rig } from "../rig";
import { nobody, STRANGER } from "../sandbox/sandbox";
import type { Call } from "../sandbox/steps";
import { callerOf, type Target, writerOf } from "../target";

const [HOLDER, HEIR] = [nobody("role holder"), nobody("new owner")];

/** Tries each function that takes an account and a flag as the one that gives the right to make `call`. */
export async function expectRevocable(rig: Rig, target: Target, name: string, call: Call): Promise<void> {
  const { sandbox } = rig;
  for (const writer of target.writers.filter((it) => shapeOf(it) === "address,bool")) {
    const from = callerOf(target, writer);
    const [giving, taking] = [target.profile.call(writer, HOLDER, true), target.profile.call(writer, HOLDER, false)];
    if (!(await sandbox.accepts(from, giving))) continue;
    await sandbox.aside(async () => {
      await sandbox.send(from, giving);
      if (!(await sandbox.accepts(HOLDER, call))) return;
      demand(await sandbox.accepts(from, taking), `The right to call ${name} cannot be taken away.`, "medium");
      await sandbox.send(from, taking);
      demand(!(await sandbox.accepts(HOLDER, call)), `A caller that is no longer authorised can call ${name}.`);
    });
  }
}

/** Of a contract with OpenZeppelin's roles. */
export const REVOCATION: Check<Target> = {
  id: "access.revocation",
  claim: "lets only an admin give a role, and ends one that is taken away",
  severity: "high",
  async run({ sandbox }, { profile, owner }) {
    const callOf = (name: string, role: string, account: string): Call =>
      profile.call(need(profile.find(name, "bytes32,address"), `It has no ${name}.`), role, account);
    const grants = await sandbox
      .allLogs(profile.address, [id("RoleGranted(bytes32,address,address)")])
      .catch((error: unknown) => {
        // The report says that its events could not be searched.
        if (!isRpcError(error)) throw error;
      });
    const roles = new Set([ZeroHash, ...(grants ?? []).map(({ topics }) => topics[1] ?? ZeroHash)]);
    for (const role of roles) {
      const giving = callOf("grantRole", role, HOLDER);
      demand(!(await sandbox.accepts(STRANGER, giving)), `Anybody can give the role ${role}.`, "critical");
      if (!(await sandbox.accepts(owner, giving))) continue;
      await sandbox.aside(async () => {
        await sandbox.send(owner, giving);
        const isRising = role !== ZeroHash && (await sandbox.accepts(HOLDER, callOf("grantRole", ZeroHash, HOLDER)));
        demand(!isRising, `A holder of the role ${role} can make itself an admin.`);
        demand(
          await sandbox.accepts(owner, callOf("revokeRole", role, HOLDER)),
          `The role ${role} cannot be taken away.`,
        );
        await sandbox.send(owner, callOf("revokeRole", role, HOLDER));
        demand(
          BigInt(await sandbox.answer(STRANGER, callOf("hasRole", role, HOLDER))) === 0n,
          `The role ${role} stays after revokeRole.`,
        );
      });
    }
    return `Each of ${roles.size} roles ends when it is revoked, and no stranger can give it.`;
  },
};

export const TRANSFER: Check<Target> = {
  id: "owner.transfer",
  claim: "passes all its owner's rights to a new owner, and to nobody else",
  severity: "high",
  async run({ sandbox }, target) {
    const { profile, owner } = target;
    const [transfer, acceptance] = [writerOf(target, "transferOwnership"), writerOf(target, "acceptOwnership")];
    if (!transfer?.callers.includes(owner)) throw new NotApplicable("Its owner cannot call a transferOwnership.");
    const owners = target.writers.filter(
      ({ callers, valid }) => valid && callers.includes(owner) && callers.length === 1,
    );

    await sandbox.send(owner, profile.call(transfer, HEIR));
    if (acceptance) {
      const call = profile.call(acceptance);
      demand(
        !(await sandbox.accepts(STRANGER, call)),
        "A stranger can accept the ownership that another is offered.",
        "critical",
      );
      demand(await sandbox.accepts(HEIR, call), "The new owner cannot accept the ownership.", "medium");
      await sandbox.aside(async () => {
        await sandbox.send(owner, profile.call(transfer, HOLDER));
        demand(!(await sandbox.accepts(HEIR, call)), "An offer of the ownership stands after it was made to another.");
      });
      await sandbox.send(HEIR, call);
    }
    const isOwners = async (account: string, { attempts, valid }: Writer): Promise<boolean> =>
      sandbox.accepts(account, valid ?? attempts[0] ?? { data: "0x" });
    for (const writer of owners) {
      // A role of the old owner's own stays with it, and the new owner does not get it.
      if (await isOwners(HEIR, writer))
        demand(!(await isOwners(owner, writer)), `The former owner can still call ${writer.name}.`);
    }
    demand(await sandbox.accepts(HEIR, profile.call(transfer, HOLDER)), "The new owner does not get the ownership.");
    if (acceptance) await expectNoReturn({ sandbox }, target, transfer, acceptance);
    return "After a transfer, the new owner has the rights and the former has not.";
  },
};

/** An offer that was accepted and never cleared lets its taker come back. */
async function expectNoReturn(
  { sandbox }: Pick<Rig, "sandbox">,
  { profile }: Target,
  transfer: Writer,
  acceptance: Writer,
): Promise<void> {
  await sandbox.send(HEIR, profile.call(transfer, HOLDER));
  await sandbox.send(HOLDER, profile.call(acceptance));
  demand(!(await sandbox.accepts(HEIR, profile.call(acceptance))), "A former owner can accept the ownership again.");
}
