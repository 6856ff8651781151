/** What earlier runs have found, kept on disk as it comes. */
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import type { Outcome, Test } from "./test-process";

export type SurveyedTest = Test & Outcome;

/** Values by key, each with a hash of what it rests on. */
export class Results<T> {
  readonly #entries: Record<string, { basis: string; value: T }>;

  constructor(private readonly path: string) {
    this.#entries = existsSync(path) ? (JSON.parse(readFileSync(path, "utf8")) as Record<string, never>) : {};
  }

  /** @param basis If it is given, a value that rests on anything else is left out. */
  get(key: string, basis?: string): T | undefined {
    const entry = this.#entries[key];
    return basis === undefined || entry?.basis === hashOf(basis) ? entry?.value : undefined;
  }

  set(key: string, basis: string, value: T): void {
    this.#entries[key] = { basis: hashOf(basis), value };
    mkdirSync(dirname(this.path), { recursive: true });
    writeFileSync(`${this.path}.new`, JSON.stringify(this.#entries));
    renameSync(`${this.path}.new`, this.path);
  }
}

function hashOf(text: string): string {
  return createHash("sha256").update(text).digest("hex").slice(0, 16);
}
