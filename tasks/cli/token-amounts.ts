import type { Kind } from "../../plugin/config/variables";

const MAX = 2n ** 256n - 1n;

/** A number that a contract keeps with this many decimals. */
export function units(decimals: number): Kind<bigint> {
  return {
    expected: `a number with at most ${decimals} decimals, its smallest units such as 500wei, or max`,
    parse(text) {
      if (text.toLowerCase() === "max") return MAX;
      const [, wei] = /^(\d{1,78}) ?wei$/i.exec(text) ?? [];
      const [, whole, fraction = ""] = /^(?=\.?\d)(\d{0,78})(?:\.(\d*))?$/.exec(text) ?? [];
      const digits =
        wei ?? (whole === undefined || fraction.length > decimals ? undefined : whole + fraction.padEnd(decimals, "0"));
      return digits !== undefined && BigInt(digits) <= MAX ? BigInt(digits) : undefined;
    },
  };
}
