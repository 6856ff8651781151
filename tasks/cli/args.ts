import type { Kind } from "../../plugin/config/variables";
import { CrosschainError, printable } from "../../plugin/errors";

/** A task's arguments, from the command line or from a script's `run`. Each getter checks what it returns. */
export class Args {
  constructor(private readonly values: Readonly<Record<string, unknown>>) {}

  flag(name: string): boolean {
    return this.values[name] === true;
  }

  text(name: string): string | undefined {
    // A script may pass a number or a list where the command line has text.
    return (this.values[name] as string | number | bigint | string[] | undefined)?.toString();
  }

  required(name: string): string {
    const text = this.text(name);
    if (text === undefined || text === "") throw new CrosschainError(`${spelled(name)} is required.`);
    return text;
  }

  integer(name: string, min: number, max: number): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    throw new CrosschainError(
      `${spelled(name)} must be a whole number from ${min} to ${max}, not "${printable(text, 20)}".`,
    );
  }

  hash(name: string): string | undefined {
    const text = this.text(name);
    if (text === undefined || /^(0x)?[0-9a-f]{64}$/i.test(text)) return text && `0x${text.slice(-64).toLowerCase()}`;
    throw new CrosschainError(`${spelled(name)} must be a hash of 64 hex digits.`);
  }

  /** The value is not repeated in the error: a private key is easily pasted in by mistake. */
  parsed<T>(name: string, kind: Kind<T>): T | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : checked(text, kind, spelled(name));
  }

  listOf<T>(name: string, kind: Kind<T>): T[] {
    return (this.list(name) ?? []).map((text, i) => checked(text, kind, `Entry ${i + 1} of ${spelled(name)}`));
  }

  /** In wei, from whole coins (`0.5`) or from wei (`500wei`). */
  amount(name: string): bigint {
    const expected = "above zero: coins with at most 18 decimals, such as 0.5, or whole wei, such as 500wei";
    return checked(this.required(name), { expected, parse: weiOf }, spelled(name));
  }

  /** From seconds, or from a number with s, m, h or d. */
  seconds(name: string): number | undefined {
    return this.parsed(name, { expected: "a time from 1s to 36500d, such as 90, 15m, 6h or 14d", parse: secondsOf });
  }

  /** In decimal or hex. Undefined for "latest", too. */
  blockNumber(name: string): number | undefined {
    const parse = (text: string): number | undefined =>
      /^(\d{1,15}|0x[0-9a-f]{1,12})$/i.test(text) ? Number(text) : undefined;
    return this.text(name) === "latest"
      ? undefined
      : this.parsed(name, { expected: "a block's number, or latest", parse });
  }

  choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
    const text = this.text(name);
    const choice = choices.find((it) => it === text);
    if (text === undefined || choice !== undefined) return choice;
    throw new CrosschainError(`${spelled(name)} must be ${either(choices)}, not "${printable(text, 20)}".`);
  }

  list(name: string): string[] | undefined {
    const items = this.text(name)
      ?.split(",")
      .map((item) => item.trim())
      .filter(Boolean);
    const repeated = items?.find((item, i) => items.indexOf(item) !== i);
    if (repeated !== undefined) throw new CrosschainError(`${spelled(name)} has ${printable(repeated, 42)} twice.`);
    return items;
  }

  /** The name of the one among `names` that was given. */
  oneOf(...names: string[]): string {
    const [given, ...others] = names.filter((name) => this.values[name] !== undefined);
    if (given !== undefined && others.length === 0) return given;
    throw new CrosschainError(`Give exactly one of ${either(names.map(spelled))}.`);
  }

  /** A message's id or its transaction's hash, from the argument or from `--id`. */
  message(): string {
    if (this.text("id") === undefined && this.text("input") === undefined)
      throw new CrosschainError("Give a message's id, or the hash of the transaction that sent it.");
    return this.required(this.oneOf("id", "input")).trim();
  }

  /** Refuses any of `names`, which mean nothing in the way that `when` describes. */
  forbid(names: readonly string[], when: string): void {
    const given = names.find((name) => this.values[name] !== undefined && this.values[name] !== false);
    if (given !== undefined) throw new CrosschainError(`${spelled(given)} cannot be used ${when}.`);
  }
}

function checked<T>(text: string, kind: Kind<T>, subject: string): T {
  const value = kind.parse(text.trim());
  if (value === undefined) throw new CrosschainError(`${subject} must be ${kind.expected}.`);
  return value;
}

function secondsOf(text: string): number | undefined {
  const [, count, unit] = /^(\d+) ?([smhd]?)$/.exec(text) ?? [];
  const seconds = Number(count) * ({ m: 60, h: 3600, d: 86_400 }[unit ?? ""] ?? 1);
  return seconds >= 1 && seconds <= 36_500 * 86_400 ? seconds : undefined;
}

function weiOf(text: string): bigint | undefined {
  const [, wei] = /^(\d{1,77}) ?wei$/i.exec(text) ?? [];
  const [, coins, decimals = ""] = /^(\d{0,59})(?:\.(\d{0,18}))?$/.exec(text) ?? [];
  const digits = wei ?? (coins === undefined ? "0" : coins + decimals.padEnd(18, "0"));
  return BigInt(digits) > 0n ? BigInt(digits) : undefined;
}

function spelled(name: string): string {
  return name === "input" ? "an argument" : `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

function either(words: readonly string[]): string {
  return words.length > 1 ? `${words.slice(0, -1).join(", ")} or ${words.at(-1)}` : words.join("");
}
