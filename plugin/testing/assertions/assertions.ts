import { AssertionError } from "node:assert";
import { CrosschainError } from "../../errors";
import type { AbiRef, AddressRef, ContractRef, TransactionRef } from "../references";
import type { StartedDevnet } from "../started-devnet";
import { changingBalance, type Claim, DELIVERED, emitting, failing, failingWith, verdictOn } from "./claims";

/** The matchers without chai. Each lets the relay finish first. Among `args`, a function is a predicate. */
export interface Assertions {
  /** Every message of the transaction has been taken by its receiver. */
  delivered(transaction: TransactionRef): Promise<void>;
  /** @param reason That of a `require`, or a pattern for the whole account of the failure. */
  failed(transaction: TransactionRef, reason?: string | RegExp): Promise<void>;
  failed(transaction: TransactionRef, contract: AbiRef, error: string, args?: readonly unknown[]): Promise<void>;
  emitted(transaction: TransactionRef, contract: ContractRef, event: string, args?: readonly unknown[]): Promise<void>;
  /** @param token Without it, the destination's own coin. */
  balanceChanged(
    transaction: TransactionRef,
    account: AddressRef,
    change: bigint | number,
    token?: AddressRef,
  ): Promise<void>;
}

export function assertionsOn(devnet: StartedDevnet): Assertions {
  const assert = async (
    transaction: TransactionRef,
    claimOf: () => Claim,
    args?: readonly unknown[],
  ): Promise<void> => {
    // First, so that a transaction that fails is not left unhandled.
    const sent = await transaction;
    if (args !== undefined && !Array.isArray(args)) throw new CrosschainError("The expected arguments are a list.");
    const verdict = await verdictOn(devnet, sent, claimOf(), () => args);
    if (!verdict.holds) throw new AssertionError({ message: await verdict.explain("to") });
    if (verdict.isEarly) throw await verdict.tooEarly();
  };
  return {
    delivered: (transaction) => assert(transaction, () => DELIVERED),
    failed: (transaction, expected?: string | RegExp | AbiRef, error?: string, args?: readonly unknown[]) =>
      assert(transaction, () => failureClaim(expected, error), args),
    emitted: (transaction, contract, event, args) => assert(transaction, () => emitting(contract, event), args),
    balanceChanged: (transaction, ...claimed) => assert(transaction, () => changingBalance(...claimed)),
  };
}

export function failureClaim(expected?: string | RegExp | AbiRef, error?: string): Claim {
  return typeof expected !== "object" || expected instanceof RegExp ? failing(expected) : failingWith(expected, error);
}
