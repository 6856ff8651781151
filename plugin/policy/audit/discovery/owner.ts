/** Whom to act as, to change a contract as its real owner would. */
import { nobody, type Sandbox, STRANGER } from "../sandbox/sandbox";
import type { Profile } from "./profile";
import { grant, type Leads, type Writer, writersOf } from "./writers";

/** Is given the rights of an owner who cannot be found. */
export const STAND_IN_OWNER = nobody("owner");

/**
 * @param main The function that an owner must be able to call.
 * @returns The stand-in as the owner, if the contract names none and no account is seen to have the rights.
 */
export async function ownerAndWriters(
  sandbox: Sandbox,
  profile: Profile,
  main: string,
  leads: Leads,
): Promise<{ owner: string; writers: Writer[] }> {
  const admins = [...new Set([...(profile.owner ? [profile.owner] : []), ...leads.admins])];
  const withAdmins = (...first: string[]): Promise<Writer[]> =>
    writersOf(sandbox, profile, { ...leads, admins: [...first, ...admins] });

  let writers = await withAdmins();
  const { callers = [], attempts = [] } = writers.find(({ name }) => name === main) ?? {};
  const found = callers.find((account) => account !== STRANGER && account !== profile.address);
  if (found && !admins.includes(found)) writers = await withAdmins(found);
  if (!found && !profile.owner && callers.length === 0) {
    for (const attempt of attempts.slice(0, 4))
      if (await grant(sandbox, STAND_IN_OWNER, attempt))
        return { owner: STAND_IN_OWNER, writers: await withAdmins(STAND_IN_OWNER) };
  }
  return { owner: found ?? profile.owner ?? STAND_IN_OWNER, writers };
}
