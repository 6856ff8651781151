/** Whether a right ends when it is taken away. */
import { id, ZeroHash } from "ethers";
import { isRpcError } from "../../../chains/rpc/rpc-error";
import type { Check } from "../check";
import { shapeOf } from "../discovery/functions";
import { firstAccepted, type Writer } from "../discovery/writers";
import { demand, need, NotApplicable } from "../finding";
import type { Rig } from "../rig";
import { nobody, STRANGER } from "../sandbox/sandbox";
import type { Call } from "../sandbox/steps";
import { callerOf, type Target, writerOf } from "../target";

export const [HOLDER, HEIR] = [nobody("role holder"), nobody("new owner")];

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

/** The functions that may name the one holder of a right, such as a guard or a pauser. */
export function appointersOf({ writers }: Target): Writer[] {
  return writers.filter((it) => shapeOf(it) === "address" && !/Module$|^(transferOwnership|upgradeTo)$/.test(it.name));
}

export const REPLACEMENT: Check<Target> = {
  id: "access.replacement",
  claim: "ends an account's rights when another is put in its place",
  severity: "high",
  async run({ sandbox }, target) {
    const { profile } = target;
    const gettersOf = async (account: string): Promise<string[]> => {
      const names = [];
      for (const getter of profile.getters())
        if (String(await profile.words(getter)) === String(BigInt(account))) names.push(getter.name);
      return names;
    };
    const tried: string[] = [];
    for (const appointer of appointersOf(target)) {
      const appoint = async (account: string): Promise<boolean> => {
        const [from, call] = [callerOf(target, appointer), profile.call(appointer, account)];
        return (await sandbox.accepts(from, call)) && Boolean(await sandbox.send(from, call));
      };
      await sandbox.aside(async () => {
        if (!(await appoint(HOLDER))) return;
        // Without a getter that names first one and then the other, the function may well add to a list.
        const [place] = await gettersOf(HOLDER);
        const rights = [];
        for (const { name, attempts } of place ? target.writers : []) {
          const call = await firstAccepted(sandbox, [HOLDER], attempts);
          if (call && !(await sandbox.accepts(STRANGER, call))) rights.push({ name, call });
        }
        if (rights.length === 0 || !(await appoint(HEIR)) || (await gettersOf(HOLDER)).length > 0) return;
        tried.push(appointer.name);
        for (const { name, call } of rights) {
          const isKept = await sandbox.accepts(HOLDER, call);
          demand(!isKept, `An account that ${appointer.name} has replaced by another can still call ${name}.`);
        }
      });
    }
    if (tried.length === 0) throw new NotApplicable("No function was seen to replace the holder of a right.");
    return `An account that ${tried.join(" or ")} has replaced has no right left.`;
  },
};

/** Of a contract with OpenZeppelin's roles. */
export const REVOCATION: Check<Target> = {
  id: "access.revocation",
  claim: "lets only an admin give a role, and ends one that is taken away",
  severity: "high",
  async run(rig, target) {
    const [{ sandbox }, { profile, owner }] = [rig, target];
    const callOf = (name: string, role: string, account: string): Call => roleCall(target, name, role, account);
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
    await expectAdminKept(rig, target);
    return `Each of ${roles.size} roles ends when it is revoked, and no stranger can give it.`;
  },
};

export function roleCall({ profile }: Target, name: string, role: string, account: string): Call {
  return profile.call(need(profile.find(name, "bytes32,address"), `It has no ${name}.`), role, account);
}

/** A contract that counts its admins to keep the last one must not miscount. */
async function expectAdminKept(rig: Rig, target: Target): Promise<void> {
  const { sandbox } = rig;
  const { owner } = target;
  const admins = writerOf(target, "grantRole")?.callers ?? [];
  if (admins.length > 1 || !(await sandbox.accepts(owner, roleCall(target, "grantRole", ZeroHash, owner)))) return;
  const canLeave = async (): Promise<boolean> => {
    for (const name of ["renounceRole", "revokeRole"].filter((it) => target.profile.find(it, "bytes32,address")))
      if (await sandbox.accepts(owner, roleCall(target, name, ZeroHash, owner))) return true;
    return false;
  };
  if (await canLeave()) return rig.advise(target, "keep-owner", false, "Its last admin can leave.");
  for (const [name, account] of [
    ["grantRole", owner],
    ["grantRole", HOLDER],
    ["revokeRole", HOLDER],
    ["revokeRole", HOLDER],
  ] as const) {
    await sandbox.send(owner, roleCall(target, name, ZeroHash, account));
    if (name === "revokeRole" || account === owner)
      demand(!(await canLeave()), `It keeps its last admin, who can leave all the same after ${name}.`, "low");
  }
}
