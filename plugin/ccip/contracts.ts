import { id as keccakOfText } from "ethers";
import { CCIPRelayBridge__factory } from "../../typechain-types/factories/contracts/ccip/CCIPRelayBridge__factory";
import { CCIPRelayRouter__factory } from "../../typechain-types/factories/contracts/ccip/CCIPRelayRouter__factory";
import { CCIPWETH9Bridge__factory } from "../../typechain-types/factories/contracts/ccip/CCIPWETH9Bridge__factory";
import { WETH9__factory } from "../../typechain-types/factories/contracts/ccip/WETH9__factory";
import { NoContractError } from "../chains/evm/contract-reader";
import { isRpcError } from "../chains/rpc/rpc-error";
import { stepsWith } from "../relay/sending/steps";

export { CCIPRelayBridge__factory, CCIPRelayRouter__factory, CCIPWETH9Bridge__factory, WETH9__factory };

export const routerAbi = CCIPRelayRouter__factory.createInterface();
export const sourceBridgeAbi = CCIPWETH9Bridge__factory.createInterface();
export const relayBridgeAbi = CCIPRelayBridge__factory.createInterface();
export const wethAbi = WETH9__factory.createInterface();
export const ABIS = [routerAbi, sourceBridgeAbi, relayBridgeAbi, wethAbi];

export const RELAYER_ROLE = keccakOfText("RELAYER_ROLE");
export const ROUTER_ROLE = keccakOfText("ROUTER_ROLE");

/** The router's `ExecutionState`. */
export const STATES = ["untouched", "in progress", "success", "failure"] as const;
export type ExecutionState = (typeof STATES)[number];

export const { explain, explained, transact, create } = stepsWith(ABIS);

/** Undefined if the address has no such function. A node that fails is still an error. */
export async function ifImplemented<T>(call: Promise<T>): Promise<T | undefined> {
  try {
    return await call;
  } catch (error) {
    const isUndecodable = (error as { code?: unknown }).code === "BAD_DATA";
    if (error instanceof NoContractError || isRpcError(error, "reverted") || isUndecodable) return undefined;
    throw error;
  }
}

export function isSame(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}
