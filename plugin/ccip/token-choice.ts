/** Which token an operator expects a message to be paid in. The destination has its own route, and the two must agree. */
import { z } from "zod";
import { readJson, stringOf } from "../chains/record-file";
import { address } from "../config/variables";
import { isSame } from "./contracts";
import type { Route } from "./route";

export interface Choice {
  readonly address: string;
  /** Such as "DEST_WETH9_ADDRESS in .env.bsc". */
  readonly origin: string;
}

/** By the token's address on the source. Undefined leaves it to the destination. */
export type TokenChoice = (sourceToken: string) => Choice | undefined;

export interface TokenMap {
  /** By any name for the token, and then by chain id. */
  readonly tokens: Readonly<Record<string, Readonly<Record<string, string>>>>;
  readonly origin: string;
}

const byChainId = z.record(z.string().regex(/^[1-9]\d*$/), stringOf(address), {
  error: "must give an address for each decimal chain id",
});

export function readTokenMap(path: string, origin: string): TokenMap {
  return {
    tokens: readJson(path, z.record(z.string(), byChainId, { error: "must be an object with a key for each token" })),
    origin,
  };
}

/** @param weth Wins over the map, which tends to name a chain's public wrapped coin and not the bridge's own. */
export function tokenChoiceOf({ source, dest }: Route, weth?: Choice, map?: TokenMap): TokenChoice {
  return (sourceToken) => {
    if (weth && isSame(sourceToken, source.at.weth)) return weth;
    const entry = Object.values(map?.tokens ?? {}).find((it) => isSame(it[source.chain.chainId] ?? "", sourceToken));
    const mapped = entry?.[dest.chain.chainId];
    return map && mapped ? { address: mapped, origin: map.origin } : undefined;
  };
}
