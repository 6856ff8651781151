import { CrosschainError, printable } from "../errors";
import type { ChainClient } from "./clients/client";

/** The full name of the coin that `--coin` means: by that name, by its symbol, by its token's address, or "native". */
export async function coinNamed(chain: ChainClient, given = "native", subject = "--coin"): Promise<string> {
  const coins = await chain.coins();
  const wanted = given.trim().toLowerCase();
  if (wanted === "native") return coins[0] ?? "";
  if (coins.includes(given)) return given;

  const tokens = /^[0c]x[0-9a-f]{40}$/.test(wanted) ? await Promise.all(coins.map((coin) => chain.tokenOf(coin))) : [];
  const found = coins.filter((coin, i) =>
    [coin, coin.slice(coin.lastIndexOf("-") + 1), tokens[i]].some((it) => it?.toLowerCase() === wanted),
  );
  // Every EVM chain's coin is called ETH. The plain symbol then means this chain's own.
  if (found.length === 1 || (found.length > 1 && found[0] === coins[0])) return found[0] ?? "";
  const listed = (names: readonly string[]): string => names.map((name) => printable(name, 128)).join(", ");
  throw new CrosschainError(
    found.length === 0
      ? `${subject} is none of the coins on ${chain.name}: ${listed(coins)}. \`btp:deploy --tokens\` adds one.`
      : `${subject} could be any of ${listed(found)}. Give its full name.`,
  );
}
