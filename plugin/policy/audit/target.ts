import type { Convention } from "./conventions";
import type { Profile } from "./discovery/profile";
import type { Writer } from "./discovery/writers";
import { STRANGER } from "./sandbox/sandbox";

/** A contract under audit: the engine, a module, or a contract that the engine guards. */
export interface Target {
  readonly address: string;
  /** A module's is its own word. */
  readonly name: string;
  readonly profile: Profile;
  readonly writers: readonly Writer[];
  /** The account that the audit changes it as. */
  readonly owner: string;
  readonly conventions: ReadonlySet<Convention>;
  /** The names or selectors of functions that anybody is meant to call. */
  readonly open: readonly string[];
}

export function writerOf({ writers }: Pick<Target, "writers">, name: string): Writer | undefined {
  return writers.find((writer) => writer.name === name);
}

export function isOpen({ open }: Target, { name, selector }: Writer): boolean {
  return open.includes(name) || open.includes(selector);
}

/** The owner, unless the function is for another account. */
export function callerOf({ owner }: Target, writer: Writer | undefined): string {
  const callers = writer?.callers ?? [];
  return callers.includes(owner) || callers[0] === STRANGER ? owner : (callers[0] ?? owner);
}
