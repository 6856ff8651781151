import { CrosschainError, printable } from "../errors";

/**
 * For options that may come from untyped JavaScript, where a misspelt key would do nothing and the test pass.
 * @param subject Such as "A devnet".
 */
export function checkKeys(subject: string, options: unknown, keys: readonly string[]): void {
  if (typeof options !== "object" || options === null || Array.isArray(options))
    throw new CrosschainError(`${subject} takes its options as an object, with any of ${keys.join(", ")}.`);
  const unknown = Object.keys(options).find((key) => !keys.includes(key));
  if (unknown !== undefined)
    throw new CrosschainError(`${subject} has no option "${printable(unknown, 40)}". It has ${keys.join(", ")}.`);
}
