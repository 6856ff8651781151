import { id as keccakOfText } from "ethers";
import { CCIPRelayBridge__factory } from "../../typechain-types/factories/contracts/ccip/CCIPRelayBridge__factory";
import { CCIPRelayRouter__factory } from "../../typechain-types/factories/contracts/ccip/CCIPRelayRouter__factory";
import { CCIPWETH9Bridge__factory } from "../../typechain-types/factories/contracts/ccip/CCIPWETH9Bridge__factory";
import { WETH9__factory } from "../../typechain-types/factories/contracts/ccip/WETH9__factory";
import { kitOf } from "../chains/evm/contract-kit";
import { stepsWith } from "../relay/sending/steps";

export const routerKit = kitOf(CCIPRelayRouter__factory);
export const sourceBridgeKit = kitOf(CCIPWETH9Bridge__factory);
export const relayBridgeKit = kitOf(CCIPRelayBridge__factory);
export const wethKit = kitOf(WETH9__factory);

export const routerAbi = routerKit.abi;
export const sourceBridgeAbi = sourceBridgeKit.abi;
export const relayBridgeAbi = relayBridgeKit.abi;
export const wethAbi = wethKit.abi;
export const ABIS = [routerAbi, sourceBridgeAbi, relayBridgeAbi, wethAbi];

export const RELAYER_ROLE = keccakOfText("RELAYER_ROLE");
export const ROUTER_ROLE = keccakOfText("ROUTER_ROLE");

/** The router's `ExecutionState`. */
export const STATES = ["untouched", "in progress", "success", "failure"] as const;
export type ExecutionState = (typeof STATES)[number];

export const { explain, explained, transact, create } = stepsWith(ABIS);

export function isSame(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}
