/**
 * What the built-in contracts promise, and a sound implementation of the same interface may do otherwise. A breach is a
 * finding for a contract that has the convention, and a note for any other.
 */
export const CONVENTIONS = [
  "events",
  "bounded-setters",
  "no-reverts",
  "deny-when-empty",
  "deny-when-disabled",
  "module-cap",
  "unique-modules",
  "keep-owner",
  "engine-records",
  "checked-records",
  "disabled-records",
  "allow-unknown-actions",
  "deny-unlisted-assets",
  "relative-improvement",
  "allow-first-loan",
  "exact-rounding",
  "exact-expiry",
  "prepaid-slots",

  "locked-implementation",
] as const;

export type Convention = (typeof CONVENTIONS)[number];

/** The built-in contracts are no proxies' implementations, and their engine leaves a disabled module alone. */
export const BUILT_IN: readonly Convention[] = CONVENTIONS.filter(
  (it) => it !== "locked-implementation" && it !== "disabled-records",
);
