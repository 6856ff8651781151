/** The actions of `PolicyActions.sol`. Amounts are in the asset's smallest unit. */
import { AbiCoder } from "ethers/abi";
import { keccak256 } from "ethers/crypto";

/** The two arguments of `evaluate`, in hex. */
export interface Action {
  readonly type: string;
  readonly data: string;
}

/** The health factor of a position without debt. Otherwise 10^18 is 1. */
export const NO_DEBT = 2n ** 256n - 1n;

export function flashLoan({ asset, amount, provider }: { asset: string; amount: bigint; provider: string }): Action {
  return custom("FLASH_LOAN", ["address", "uint256", "address"], [asset, amount, provider]);
}

export function swap(trade: { asset: string; amount: bigint; liquidity: bigint; spreadBps: bigint | number }): Action {
  const { asset, amount, liquidity, spreadBps } = trade;
  return custom("SWAP", ["address", "uint256", "uint256", "uint256"], [asset, amount, liquidity, spreadBps]);
}

export function healthChange({ before, after }: { before: bigint; after: bigint }): Action {
  return custom("HEALTH_CHANGE", ["uint256", "uint256"], [before, after]);
}

export function payout({ asset, amount, recipient }: { asset: string; amount: bigint; recipient: string }): Action {
  return custom("PAYOUT", ["address", "uint256", "address"], [asset, amount, recipient]);
}

/** An action whose type is `keccak256(name)`, and whose data is `abi.encode(values)`. */
export function custom(name: string, types: readonly string[] = [], values: readonly unknown[] = []): Action {
  return { type: keccak256(new TextEncoder().encode(name)), data: AbiCoder.defaultAbiCoder().encode(types, values) };
}
