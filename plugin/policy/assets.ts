import { Contract } from "ethers";
import { readerOf } from "../chains/evm/contract-reader";
import type { EvmChain } from "../chains/evm/evm-chain";

/** Fails for a token that does not tell them. */
export function decimalsOf(chain: EvmChain, asset: string): Promise<bigint> {
  const token = new Contract(asset, ["function decimals() view returns (uint8)"], readerOf(chain));
  return token.getFunction("decimals")() as Promise<bigint>;
}
