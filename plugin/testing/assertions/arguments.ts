/** Compares the arguments of an event or an error with those that a test expects. */
import { inspect } from "node:util";
import { id as keccakOfText, Indexed, isAddress, type Result } from "ethers";
import { addressOf, type AddressRef } from "../references";

/** Whether any of `found` is as expected, and what was found instead. */
export async function matchAny(
  found: readonly (readonly unknown[])[],
  expected: readonly unknown[] | undefined,
): Promise<[boolean, string?]> {
  if (!expected || found.length === 0) return [found.length > 0];
  const verdicts = await Promise.all(found.map((actual) => isLike(actual, expected)));
  return [verdicts.includes(true), `It has had ${found.map(shown).join(", and ")}.`];
}

async function isLike(actual: unknown, expected: unknown): Promise<boolean> {
  if (typeof expected === "function") return (expected as (value: unknown) => unknown)(actual) === true;
  if (Array.isArray(actual)) {
    const items = Array.isArray(expected) ? (expected as unknown[]) : fieldsOf(actual as Result, expected);
    if (items?.length !== actual.length) return false;
    return (await Promise.all([...(actual as unknown[])].map((item, i) => isLike(item, items[i])))).every(Boolean);
  }
  if (Indexed.isIndexed(actual))
    return typeof expected === "string" && [expected, keccakOfText(expected)].includes(actual.hash ?? "");
  if (typeof actual === "bigint")
    return ["bigint", "number", "string"].includes(typeof expected) && `${actual}` === `${expected as string}`;
  if (expected instanceof Uint8Array) return actual === `0x${Buffer.from(expected).toString("hex")}`;
  if (!isAddress(actual)) return actual === expected;
  const address = typeof expected === "string" ? expected : await addressOf(expected as AddressRef, "").catch(() => "");
  return actual.toLowerCase() === address.toLowerCase();
}

/** A struct by the names of its fields, as viem writes one. Undefined unless it has just those. */
function fieldsOf(actual: Result, expected: unknown): unknown[] | undefined {
  const given = Object(expected) as Record<string, unknown>;
  try {
    const names = Object.keys(actual.toObject());
    return Object.keys(given).length === names.length ? names.map((name) => given[name]) : undefined;
  } catch {
    // It is a list, or its fields have no names.
    return undefined;
  }
}

export function shown(values: readonly unknown[]): string {
  const plain = (value: unknown): unknown => {
    if (Array.isArray(value)) return [...(value as unknown[])].map(plain);
    const { target, address, account } = Object(value) as Record<string, { address?: unknown } | undefined>;
    return target ?? address ?? account?.address ?? value;
  };
  return inspect(plain(values), { breakLength: Infinity, maxStringLength: 200 });
}
