/** Chai matchers for what becomes of a transaction's messages. Each lets the relay finish first. */
import { devnetWith } from "../devnet-tracing";
import type { AbiRef, AddressRef, ContractRef, TransactionRef } from "../references";
import { failureClaim } from "./assertions";
import { changingBalance, type Claim, DELIVERED, emitting, verdictOn } from "./claims";

export interface WithArgs extends Promise<void> {
  /** A function among them is a predicate, as `anyValue` is. */
  withArgs(...args: unknown[]): Promise<void>;
}

declare global {
  // eslint-disable-next-line @typescript-eslint/no-namespace -- that is how chai's types are extended
  namespace Chai {
    interface Assertion {
      /** Every message of the transaction has been taken by its receiver. */
      readonly delivered: Promise<void>;
      /** @param reason That of a `require`, or a pattern for the whole account of the failure. */
      failOnDestination(reason?: string | RegExp): Promise<void>;
      failOnDestination(contract: AbiRef, error: string): WithArgs;
      emitOnDestination(contract: ContractRef, event: string): WithArgs;
      /** @param token Without it, the chain's own coin. */
      changeBalanceOnDestination(account: AddressRef, change: bigint | number, token?: AddressRef): Promise<void>;
    }
  }
}

/** The parts of chai 4 to 6 that are used here. */
export interface AssertionClass {
  readonly prototype: object;
  addProperty(name: string, getter: (this: Assertion) => unknown): void;
  addMethod(name: string, method: (this: Assertion, ...args: never[]) => unknown): void;
}

interface Assertion {
  readonly _obj: unknown;
  readonly __flags: { negate?: boolean; message?: string };
  assert(holds: boolean, message: string, negatedMessage: string): void;
}

export function addMatchers(chai: AssertionClass): void {
  if ("emitOnDestination" in chai.prototype) return;
  chai.addProperty("delivered", function () {
    return expectOf(this, DELIVERED);
  });
  chai.addMethod("failOnDestination", function (...args: Parameters<typeof failureClaim>) {
    return expectOf(this, failureClaim(...args));
  });
  chai.addMethod("emitOnDestination", function (...args: Parameters<typeof emitting>) {
    return expectOf(this, emitting(...args));
  });
  chai.addMethod("changeBalanceOnDestination", function (...args: Parameters<typeof changingBalance>) {
    return expectOf(this, changingBalance(...args));
  });
}

function expectOf(assertion: Assertion, claim: Claim): WithArgs {
  let args: unknown[] | undefined;
  const run = async (): Promise<void> => {
    const transaction = await (assertion._obj as TransactionRef);
    const verdict = await verdictOn(await devnetWith(transaction), transaction, claim, () => args);
    const { negate = false } = assertion.__flags;
    if (verdict.holds === negate) {
      // Chai fills in whatever looks like one of its placeholders.
      const text = (await verdict.explain(negate ? "not to" : "to")).replaceAll("#{", "# {");
      assertion.assert(verdict.holds, text, text);
    }
    if (verdict.isEarly) throw await verdict.tooEarly();
  };
  const done = run();
  return Object.assign(done, { withArgs: (...expected: unknown[]) => ((args = expected), done) });
}
