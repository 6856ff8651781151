/** What the fuzzer needs to know of one format. */
import type fc from "fast-check";
import type { Evm } from "./evm";

export type Side = "TypeScript" | "Solidity";

export interface Target<Input = never> {
  readonly name: string;
  /** How many times dearer than usual an input is. So many times fewer are tried. */
  readonly cost?: number;
  inputs(): fc.Arbitrary<Input>;
  /** Runs in the sandbox. Where the project has no such parser, it is a model of the contract's documented rules. */
  typescript?(input: Input): unknown;
  /** Deploys what it needs, and gives the parser. */
  solidity?(evm: Evm): Promise<(input: Input) => Promise<unknown>>;
  /** Larger inputs go to TypeScript alone, since even a valid one could need more than the cap on gas. */
  readonly maxSolidityBytes?: number;
  readonly stricter?: readonly Stricter<Input>[];
  readonly unread?: Unread<Input>;
}

/** A difference by design. Wherever it applies, that side must refuse, and the other need not. */
export interface Stricter<Input> {
  readonly side: Side;
  readonly refuses: string;
  applies(input: Input): boolean;
  /** One that the other side takes, to show that the difference still exists. */
  example(): Input;
}

/** Parts that the contract steps over and TypeScript checks. The contract must answer as TypeScript does without them. */
export interface Unread<Input> {
  readonly parts: string;
  /** The input with those parts left out or made valid. */
  mend(input: Input): Input;
  /** One that only the contract takes. */
  example(): Input;
}

/** A named error, raised by a model or for a contract that answers with a flag. */
export class Refusal extends Error {}

export function refuse(reason: string): never {
  throw new Refusal(reason);
}
