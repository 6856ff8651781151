import { id as keccakOfText } from "ethers";

/** From Chainlink's public list (smartcontractkit/chain-selectors), so that applications need no other numbers. */
const KNOWN: readonly (readonly [chainId: number, selector: bigint, name: string])[] = [
  [1, 5009297550715157269n, "Ethereum"],
  [10, 3734403246176062136n, "Optimism"],
  [25, 1456215246176062136n, "Cronos"],
  [56, 11344663589394136015n, "BSC"],
  [100, 465200170687744372n, "Gnosis"],
  [137, 4051577828743386545n, "Polygon"],
  [8453, 15971525489660198786n, "Base"],
  [31337, 7759470850252068959n, "anvil"],
  [42161, 4949039107694359620n, "Arbitrum"],
  [42220, 1346049177634351622n, "Celo"],
  [43114, 6433500567565415381n, "Avalanche"],
  [11155111, 16015286601757825753n, "Sepolia"],
];

/** A chain that is not listed gets one from its id. Like the listed ones, that is too large for a JavaScript number. */
export function defaultSelector(chainId: number): bigint {
  const known = KNOWN.find(([id]) => id === chainId);
  return known?.[1] ?? (BigInt(keccakOfText(`chain selector ${chainId}`)) >> 192n) | (1n << 63n);
}

export function describeSelector(selector: bigint): string {
  const name = KNOWN.find(([, it]) => it === selector)?.[2];
  return name ? `${name} (selector ${selector})` : `selector ${selector}`;
}
