import type { Interface } from "ethers";
import type { RegisteredModule } from "../engine";

/** A module under audit. */
export interface Subject extends RegisteredModule {
  /** Its own, or else its engine's. */
  readonly owner: string;
  /** All that is known of its functions. */
  readonly abi: Interface;
  /** Functions that anybody is meant to call. */
  readonly open?: readonly string[];
  /** By function, arguments that it accepts. */
  readonly validArguments?: Readonly<Record<string, readonly unknown[]>>;
}
