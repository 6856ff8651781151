import type { Interface } from "ethers";
import type { EvmChain } from "../../chains/evm/evm-chain";
import type { Action } from "../../codecs/policy/actions";
import type { Check } from "./check";
import { demand } from "./finding";

/** One of the reference modules, or whatever has its getters. Its checks begin with the module alone and enabled. */
export interface ModuleKind {
  readonly abi: Interface;
  readonly checks: readonly Check[];
  /** By name. Fails for a module of another kind. */
  parameters(chain: EvmChain, address: string): Promise<Record<string, bigint>>;
}

export function malformedCheck(id: string, actions: readonly Action[]): Check {
  return {
    id,
    claim: "allows no action whose data is cut short",
    async run(rig) {
      for (const { type, data } of actions) {
        for (const cut of ["0x", data.slice(0, -2)])
          demand(
            !(await rig.judge({ type, data: cut })).allowed,
            `An action with ${cut.length / 2 - 1} bytes of data is allowed.`,
          );
      }
      return "Empty data, and data that lacks a byte, are denied.";
    },
  };
}
