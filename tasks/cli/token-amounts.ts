import { ifImplemented } from "../../plugin/chains/evm/contract-reader";
import type { EvmChain } from "../../plugin/chains/evm/evm-chain";
import type { Kind } from "../../plugin/config/variables";
import { decimalsOf } from "../../plugin/policy/assets";
import { volumeKit } from "../../plugin/policy/contracts";

const MAX = 2n ** 256n - 1n;

/** A number that a contract keeps with this many decimals. */
export function units(decimals: number): Kind<bigint> {
  return {
    expected: `a number with at most ${decimals} decimals, its smallest units such as 500wei, or max`,
    parse(text) {
      if (text.toLowerCase() === "max") return MAX;
      const [, wei] = /^(\d{1,78}) ?wei$/i.exec(text) ?? [];
      const [, whole, fraction = ""] = /^(?=\.?\d)(\d{0,78})(?:\.(\d*))?$/.exec(text) ?? [];
      const digits =
        wei ?? (whole === undefined || fraction.length > decimals ? undefined : whole + fraction.padEnd(decimals, "0"));
      return digits !== undefined && BigInt(digits) <= MAX ? BigInt(digits) : undefined;
    },
  };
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
