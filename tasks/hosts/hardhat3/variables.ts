/** Reads configuration variables, and only when they are needed: the keystore asks for its password at the first. */
import type { MnemonicAccounts } from "../../../plugin/chains/evm/mnemonic";
import { CrosschainError, messageOf } from "../../../plugin/errors";
import type { Mnemonic, Variable } from "./hardhat";

let latest: Promise<unknown> = Promise.resolve();

/** One after another, so that a password is asked for once. Hardhat's own checks are not used, since they repeat the value. */
export function valueOf(variable: Variable, subject: string): Promise<string> {
  const value = latest.then(() => variable.get());
  latest = value.catch(() => undefined);
  return value.then(
    (text) => text.trim(),
    (error: unknown) => Promise.reject(new CrosschainError(`Cannot read ${subject}. ${messageOf(error)}`)),
  );
}

export async function phraseOf(accounts: Mnemonic, subject: string): Promise<MnemonicAccounts & { count: number }> {
  return {
    ...accounts,
    mnemonic: await valueOf(accounts.mnemonic, subject),
    passphrase: await accounts.passphrase.get(),
  };
}

export function isVariable(value: unknown): value is Variable {
  return typeof (value as Partial<Variable> | undefined)?.get === "function";
}
