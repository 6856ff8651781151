import { CrosschainError } from "../../errors";
import type { Step } from "./sandbox/steps";

export const SEVERITIES = ["critical", "high", "medium", "low"] as const;
export type Severity = (typeof SEVERITIES)[number];

/** What a check throws when its claim does not hold. */
export class Finding extends CrosschainError {
  /** What led to it. The sandbox fills this in before it undoes them. */
  steps?: readonly Step[];

  /** @param severity If not that of the check. */
  constructor(
    message: string,
    readonly severity?: Severity,
  ) {
    super(message);
  }
}

/** What a check throws when it cannot tell. The message says what is missing. */
export class Unprobed extends CrosschainError {}

export function demand(condition: unknown, otherwise: string, severity?: Severity): asserts condition {
  if (!condition) throw new Finding(otherwise, severity);
}

export function need<T>(value: T | undefined, otherwise: string): T {
  if (value === undefined) throw new Unprobed(otherwise);
  return value;
}

/** What a check throws when the contract has nothing that it is about. */
export class NotApplicable extends CrosschainError {}
