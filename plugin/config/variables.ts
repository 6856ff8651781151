/** Typed values out of an environment. An error names the variable and its file, and never repeats the value. */
import { getAddress } from "ethers/address";
import { CrosschainError } from "../errors";
import type { Environment } from "./environment";

export interface Kind<T> {
  /** Completes "must be …". */
  readonly expected: string;
  /** Undefined for a bad value. */
  parse(text: string): T | undefined;
}

export class Variables {
  /** What was understood, but may not be what was meant. */
  readonly warnings: string[] = [];

  constructor(readonly environment: Environment) {}

  optional<T>(name: string, kind: Kind<T>): T | undefined {
    const setting = this.environment.get(name);
    if (!setting) return undefined;
    if (setting.value.includes("\ufffd"))
      throw this.mistake(name, "is not text in UTF-8 or UTF-16. Save the file as UTF-8");
    const value = kind.parse(setting.value);
    if (value !== undefined) return value;
    throw this.mistake(
      name,
      /^<.*>$/.test(setting.value) ? `is still a placeholder. It must be ${kind.expected}` : `must be ${kind.expected}`,
    );
  }

  required<T>(name: string, kind: Kind<T>): T {
    const value = this.optional(name, kind);
    if (value !== undefined) return value;
    throw this.missing(name);
  }

  /** Separated by commas or white space. */
  list<T>(name: string, kind: Kind<T>): T[] {
    const entries =
      this.optional(name, text)
        ?.split(/[\s,]+/)
        .filter(Boolean) ?? [];
    return entries.map((entry, i) => {
      const value = kind.parse(entry.replace(/^(["'])(.*)\1$/, "$2"));
      if (value !== undefined) return value;
      throw new CrosschainError(`Entry ${i + 1} of ${this.subject(name)} must be ${kind.expected}.`);
    });
  }

  /** A value below the minimum is raised to it. */
  interval(name: string, defaultMs: number, minMs: number): number {
    const ms = this.optional(name, whole(0, 2 ** 31 - 1)) ?? defaultMs;
    if (ms < minMs) this.warnings.push(`${this.subject(name)} is below its minimum, so ${minMs} is used.`);
    return Math.max(ms, minMs);
  }

  /** Such as "START_BLOCK in .env.bsc". */
  subject(name: string): string {
    const origin = this.environment.get(name)?.origin;
    return origin === undefined ? name : `${name} in ${origin}`;
  }

  mistake(name: string, complaint: string): CrosschainError {
    return new CrosschainError(`${this.subject(name)} ${complaint}.`);
  }

  missing(...names: string[]): CrosschainError {
    const { environment } = this;
    const empty = names.find((name) => environment.originOf(name) !== undefined);
    if (empty) return new CrosschainError(`${empty} in ${environment.originOf(empty)} is empty.`);
    const places = environment.layers.map((layer) => layer.name).join(" or ");
    return new CrosschainError(`${names.join(", ")} ${names.length > 1 ? "are" : "is"} not set in ${places}.`);
  }
}

export const text: Kind<string> = { expected: "text", parse: (value) => value };

export const flag: Kind<boolean> = {
  expected: "1, true, yes or on, or else 0, false, no or off",
  parse: (value) => (/^(1|true|yes|on)$/i.test(value) ? true : /^(0|false|no|off)$/i.test(value) ? false : undefined),
};

export function whole(min: number, max = Number.MAX_SAFE_INTEGER): Kind<number> {
  return {
    expected: `a decimal whole number${max < Number.MAX_SAFE_INTEGER ? ` from ${min} to ${max}` : ""}`,
    parse: (value) => (/^\d+$/.test(value) && Number(value) >= min && Number(value) <= max ? Number(value) : undefined),
  };
}

export function word<Word extends string>(...words: Word[]): Kind<Word> {
  return { expected: words.join(" or "), parse: (value) => words.find((it) => it === value.toLowerCase()) };
}

export function either<A, B>(a: Kind<A>, b: Kind<B>): Kind<A | B> {
  return { expected: `${a.expected}, or ${b.expected}`, parse: (value) => a.parse(value) ?? b.parse(value) };
}

export const selector: Kind<bigint> = {
  expected: "a chain selector: a decimal whole number from 1 to 2^64 - 1",
  parse: (value) =>
    /^\d{1,20}$/.test(value) && BigInt(value) > 0n && BigInt(value) < 2n ** 64n ? BigInt(value) : undefined,
};

export const bytes32: Kind<string> = {
  expected: "64 hex digits",
  parse: (value) => (/^(0x)?[0-9a-f]{64}$/i.test(value) ? `0x${value.slice(-64).toLowerCase()}` : undefined),
};

const CURVE_ORDER = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n;

export const privateKey: Kind<string> = {
  expected: "a private key of 64 hex digits",
  parse(value) {
    const key = bytes32.parse(value);
    return key && BigInt(key) > 0n && BigInt(key) < CURVE_ORDER ? key : undefined;
  },
};

export const address: Kind<string> = {
  expected: "an address other than zero, with a valid checksum if it is in mixed case",
  parse(value) {
    if (!/^(0x)?(?!0{40})[0-9a-f]{40}$/i.test(value)) return undefined;
    try {
      return getAddress(`0x${value.slice(-40)}`);
    } catch {
      return undefined;
    }
  },
};

export const url: Kind<string> = {
  expected: "an http:// or https:// URL",
  parse: (value) => (/^https?:\/\/\S+$/i.test(value) && URL.canParse(value) ? value : undefined),
};

export const databaseUrl: Kind<string> = {
  expected:
    "a URL such as postgres://user:password@host:5432/database, with any of @ / ? # in the password percent-encoded",
  // An @ after the host is the end of a password that has cut the URL short, and would be printed as part of its name.
  parse: (value) =>
    /^postgres(ql)?:\/\/([^\s/?#]*)(\/[^\s?#@]*)?(\?[^\s#@]*)?$/i.test(value) && URL.canParse(value)
      ? value
      : undefined,
};
