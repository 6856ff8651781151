import { Contract } from "ethers";
import { ifImplemented, readerOf } from "../chains/evm/contract-reader";
import type { EvmChain } from "../chains/evm/evm-chain";
import { volumeKit } from "./contracts";

/** Fails for a token that does not tell them. */
export function decimalsOf(chain: EvmChain, asset: string): Promise<bigint> {
  const token = new Contract(asset, ["function decimals() view returns (uint8)"], readerOf(chain));
  return token.getFunction("decimals")() as Promise<bigint>;
}

/** Undefined for an address that does not tell them. */
export async function decimalsIfAny(chain: EvmChain, asset: string): Promise<number | undefined> {
  const decimals = await ifImplemented(decimalsOf(chain, asset));
  return decimals === undefined ? undefined : Number(decimals);
}

/** Those that one of the modules values the asset with. */
export async function pricedDecimals(
  chain: EvmChain,
  modules: readonly string[],
  asset: string,
): Promise<number | undefined> {
  for (const module of modules) {
    const priced = await ifImplemented(volumeKit.at(chain, module).assetPrice(asset));
    if (priced?.price) return Number(priced.decimals);
  }
  return undefined;
}
