/** Arguments for a function that nothing is known of but its types, in the hope that some are valid. */
import { type ParamType, toBeHex } from "ethers";
import type { Action } from "../../../codecs/policy/actions";
import { type ContractFunction, takesAction } from "./functions";

/** What means something to the contract. */
export interface Material {
  readonly accounts: readonly string[];
  /** Its settings as they are. */
  readonly numbers: readonly bigint[];
  readonly actions: readonly Action[];
}

/** Of every size that a setting is likely to have. */
const NUMBERS = [1n, 0n, 50n, 1000n, 86_400n, 10n ** 9n, 10n ** 16n, 2n * 10n ** 18n, 10n ** 24n];
const MAX_ARRANGEMENTS = 120;

export function argumentsFor(fn: ContractFunction, { accounts, numbers, actions }: Material): unknown[][] {
  const { inputs } = fn;
  if (takesAction(fn) && actions.length > 0) return actions.map(({ type, data }) => [type, data]);
  const make = (account: number, values: readonly bigint[], flag: boolean): unknown[] => {
    let [accountsTaken, numbersTaken] = [account, 0];
    const next = {
      account: () => accounts[accountsTaken++ % accounts.length],
      number: () => values[numbersTaken++ % values.length] ?? 0n,
      flag,
    };
    return inputs.map((input) => valueOf(input, next));
  };

  const places = inputs.filter(({ type }) => /^u?int\d*$/.test(type)).length;
  // A function that sets several values at once may well take those that it has.
  const live = places > 1 ? arrangements(numbers.slice(0, 8), places).slice(0, MAX_ARRANGEMENTS) : [];
  const all = [
    ...[...NUMBERS, ...numbers.slice(0, 8).flatMap((it) => [it, it + 1n])].map((it, i) => make(0, [it], i > 0)),
    ...accounts.flatMap((_, i) => [make(i, [1n], true), make(i, [0n], false)]),
    ...live.map((values) => make(0, values, true)),
  ];
  return [...new Map(all.map((values) => [String(values), values])).values()];
}

export function arrangements<T>(items: readonly T[], length: number): T[][] {
  if (length === 0) return [[]];
  if (length > 4) return [];
  return items.flatMap((item, i) =>
    arrangements(
      items.filter((_, other) => other !== i),
      length - 1,
    ).map((rest) => [item, ...rest]),
  );
}

function valueOf(type: ParamType, next: { account(): unknown; number(): bigint; flag: boolean }): unknown {
  if (type.isArray())
    return Array.from({ length: Math.abs(type.arrayLength) }, () => valueOf(type.arrayChildren, next));
  if (type.isTuple()) return type.components.map((component) => valueOf(component, next));
  const [, kind, size] = /^([a-z]+)(\d*)$/.exec(type.baseType) ?? [];
  if (kind === "address") return next.account();
  if (kind === "bool") return next.flag;
  if (kind === "string") return "audit";
  if (kind === "bytes" && !size) return "0x";
  const number = next.number();
  if (kind === "bytes") return toBeHex(number % 256n ** BigInt(size ?? 32), Number(size));
  return number < 2n ** BigInt(Number(size || 256) - (kind === "int" ? 1 : 0)) ? number : 1n;
}
