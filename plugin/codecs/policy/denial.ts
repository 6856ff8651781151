/** An engine's `PolicyDenied`. Its reason is a module's, which may be cut inside a character or be no text at all. */
import { AbiCoder, ErrorFragment } from "ethers/abi";
import { fromHex, toText } from "../bytes";

export interface Denial {
  readonly actionType: string;
  /** The zero address if no module is enabled. */
  readonly module: string;
  readonly hasFailed: boolean;
  readonly reason: string;
}

const SELECTOR = ErrorFragment.from("PolicyDenied(address,bytes32,address,bool,string)").selector.slice(2);

/** This engine's denial in revert data, also where another contract has wrapped it in an error of its own. */
export function denialIn(revertData: string, engine: string): Denial | undefined {
  const start = revertData.toLowerCase().indexOf(SELECTOR + engine.slice(2).toLowerCase().padStart(64, "0"));
  if (start === -1) return undefined;
  try {
    const [, actionType, module, hasFailed, reason] = AbiCoder.defaultAbiCoder().decode(
      ["address", "bytes32", "address", "bool", "bytes"],
      `0x${revertData.slice(start + SELECTOR.length)}`,
      true,
    ) as unknown as [string, string, string, boolean, string];
    return { actionType, module, hasFailed, reason: toText(fromHex(reason)) };
  } catch {
    // Whoever wrapped it has kept only its start.
    return undefined;
  }
}
