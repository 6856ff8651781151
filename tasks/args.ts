import { CrosschainError, printable } from "../plugin/errors";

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

  /** Refuses any of `names`, which mean nothing in the way that `when` describes. */
  forbid(names: readonly string[], when: string): void {
    const given = names.find((name) => this.values[name] !== undefined && this.values[name] !== false);
    if (given !== undefined) throw new CrosschainError(`${spelled(given)} cannot be used ${when}.`);
  }
}

function spelled(name: string): string {
  return name === "input" ? "an argument" : `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

function either(words: readonly string[]): string {
  return words.length > 1 ? `${words.slice(0, -1).join(", ")} or ${words.at(-1)}` : words.join("");
}
