/** The functions that change a contract, and who can call each. */
import { toBeHex } from "ethers";
import { ifEncodable } from "../adapter";
import { nobody, type Sandbox, STRANGER } from "../sandbox/sandbox";
import type { Call } from "../sandbox/steps";
import { accountsComparedWith, comparedWith } from "../sandbox/trace";
import { argumentsFor, type Material } from "./arguments";
import { type ContractFunction, shapeOf } from "./functions";
import type { Profile } from "./profile";

export interface Attempt extends Call {
  readonly values: readonly unknown[];
}

export interface Writer extends ContractFunction {
  readonly attempts: readonly Attempt[];
  /** One that some account can make. */
  readonly valid?: Attempt;
  /** The accounts that were found to be able to. Just the stranger, if that is one. */
  readonly callers: readonly string[];
  /** Whether it has looked at its caller by the time that it refuses a stranger. */
  readonly checksCaller: boolean;
}

export interface Leads extends Material {
  /** Accounts that are likely to have rights, and so are tried with all arguments. */
  readonly admins: readonly string[];
  /** Others that may have. */
  readonly suspects: readonly string[];
  /** By function, arguments that it accepts. */
  readonly validArguments?: Readonly<Record<string, readonly unknown[]>>;
  readonly validCalls?: readonly Attempt[];
}

/** How many arguments each suspect is tried with, while none is known to be valid. */
const FEW = 4;
/** In words. Bytecode does not show all of a struct that a function only passes on. */
const PADDING = 12;
/** It fits any type, and no other value in a trace is likely to be the same. */
const UNUSUAL_NUMBER = 211n;
const MAX_BOUNDS = 8;

export async function writersOf(sandbox: Sandbox, profile: Profile, leads: Leads): Promise<Writer[]> {
  const writers = [];
  for (const fn of profile.functions.filter(({ isView }) => !isView)) {
    const given = leads.validArguments?.[fn.name];
    const attempts = [
      ...(leads.validCalls ?? []).filter(({ data }) => data.startsWith(fn.selector)),
      ...[...(given ? [given] : []), ...argumentsFor(fn, leads)].map((values) => ({
        ...profile.call(fn, ...values),
        values,
      })),
    ];
    let writer = { ...fn, attempts, ...(await accessTo(sandbox, attempts, leads)) };
    if (!writer.valid && attempts[0]) {
      const hinted = await withinBounds(sandbox, profile, fn, attempts[0], leads.admins[0] ?? STRANGER);
      if (hinted) writer = { ...fn, attempts: [hinted, ...attempts], ...(await accessTo(sandbox, [hinted], leads)) };
    }
    if (!writer.valid && !writer.checksCaller && fn.name === fn.selector) {
      const padded = [2n, 0n].flatMap((word) =>
        attempts.map((it) => ({ ...it, data: it.data + toBeHex(word, 32).slice(2).repeat(PADDING) })),
      );
      writer = { ...fn, attempts: padded, ...(await accessTo(sandbox, padded, leads)) };
    }
    writers.push(writer);
  }
  return writers;
}

/** Of a function whose last argument is a number: tries what the code holds that number against. */
async function withinBounds(
  sandbox: Sandbox,
  profile: Profile,
  fn: ContractFunction,
  { values }: Attempt,
  from: string,
): Promise<Attempt | undefined> {
  const candidates = values.length > 0 && shapeOf(fn).endsWith("uint") ? [UNUSUAL_NUMBER] : [];
  for (let i = 0; i < Math.min(candidates.length, MAX_BOUNDS); i++) {
    const number = candidates[i] as bigint;
    const changed = values.with(-1, number);
    const call = ifEncodable(() => profile.call(fn, ...changed));
    if (!call) continue;
    if (await sandbox.accepts(from, call)) return { ...call, values: changed };
    const bounds = comparedWith(await sandbox.trace(from, call), number).flatMap((it) => [it + 1n, it, it - 1n]);
    candidates.push(...new Set(bounds.filter((it) => it > 1n && !candidates.includes(it))));
  }
  return undefined;
}

export async function accessTo(
  sandbox: Sandbox,
  attempts: readonly Attempt[],
  { admins, suspects }: Pick<Leads, "admins" | "suspects">,
): Promise<Pick<Writer, "valid" | "callers" | "checksCaller">> {
  let valid = await firstAccepted(sandbox, admins, attempts);
  const traced = valid ?? attempts[0];
  if (!traced) return { callers: [], checksCaller: false };
  // This finds an owner that has no getter, and an address that is written into the code.
  const trace = await sandbox.trace(STRANGER, traced);
  const compared = accountsComparedWith(trace, STRANGER).filter((account) => !admins.includes(account));
  valid ??= await firstAccepted(sandbox, compared, attempts);
  valid ??= await firstAccepted(sandbox, suspects, attempts.slice(0, FEW));

  const callers = [];
  if (valid && (await sandbox.accepts(STRANGER, valid))) callers.push(STRANGER);
  else if (valid) {
    for (const account of new Set([...admins, ...compared, ...suspects]))
      if (await sandbox.accepts(account, valid)) callers.push(account);
  }
  return { valid, callers, checksCaller: trace.readsSender };
}

export async function firstAccepted<T extends Call>(
  sandbox: Sandbox,
  accounts: readonly string[],
  calls: readonly T[],
): Promise<T | undefined> {
  for (const account of accounts) for (const call of calls) if (await sandbox.accepts(account, call)) return call;
  return undefined;
}

/** Where the right to make a call is an entry in a mapping, makes one for `account`. For a role with no known holder. */
export async function grant(sandbox: Sandbox, account: string, call: Call): Promise<boolean> {
  const others = (await sandbox.trace(nobody("another stranger"), call)).reads.map(({ slot }) => slot);
  for (const { address, slot, value } of (await sandbox.trace(account, call)).reads) {
    if (value !== 0n || others.includes(slot)) continue;
    const enter = (): Promise<void> => sandbox.setStorage(address, slot, 1n);
    if (!(await sandbox.aside(() => enter().then(() => sandbox.accepts(account, call))))) continue;
    await sandbox.marking({ about: account }, enter);
    return true;
  }
  return false;
}
