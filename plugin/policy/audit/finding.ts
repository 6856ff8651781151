import { CrosschainError } from "../../errors";

/** What a check throws when its claim does not hold. */
export class Finding extends CrosschainError {}

export function demand(condition: unknown, otherwise: string): asserts condition {
  if (!condition) throw new Finding(otherwise);
}
