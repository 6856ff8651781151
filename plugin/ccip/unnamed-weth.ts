/** A bridge pays one for one, so a WETH9 that `ccip:deploy` has made by default trades one chain's coin for another's. */
import type { EvmChain } from "../chains/evm/evm-chain";
import { isSame, wethKit } from "./contracts";
import type { CcipRecord } from "./records";

export interface WethEnd {
  readonly name: string;
  readonly router: string;
  /** Absent for a chain that the task does not connect to, of which only the record is known. */
  readonly live?: { readonly chain: EvmChain; readonly weth: string };
}

/** The compiler's metadata, which differs between releases, is this many hex digits at the end of the code. */
const METADATA_DIGITS = 106;

export function wethEndOf({ chain, at }: { chain: EvmChain; at: { router: string; weth: string } }): WethEnd {
  return { name: chain.name, router: at.router, live: { chain, weth: at.weth } };
}

/** Undefined between development chains, and where both tokens were named. */
export async function unnamedWethWarning(
  [source, dest]: readonly [WethEnd, WethEnd],
  records: ReadonlyMap<string, CcipRecord>,
): Promise<string | undefined> {
  if ([source, dest].every(({ live }) => live?.chain.isDevelopment ?? true)) return undefined;
  const unnamed = [];
  for (const end of [source, dest]) if (await isUnnamed(end, records)) unnamed.push(end.name);
  if (unnamed.length === 0) return undefined;
  return (
    `On ${unnamed.join(" and ")}, the bridge's "WETH" only wraps that chain's own coin. The bridge pays one for one from ` +
    `${source.name} to ${dest.name}, so if the two differ in value, anyone can take the inventory at a profit. ` +
    "Name both tokens with --source-weth and --dest-weth of `npx hardhat ccip:deploy`; if these are meant, give their addresses."
  );
}

async function isUnnamed({ name, router, live }: WethEnd, records: ReadonlyMap<string, CcipRecord>): Promise<boolean> {
  // Chains may have the same addresses, and a profile need not use the record's names.
  const record = [records.get(name), ...records.values()].find(
    (it) => isSame(it?.router ?? "", router) && (live?.chain.chainId ?? it?.chainId) === it?.chainId,
  );
  if (record?.isWethNamed !== undefined || !live) return record?.isWethNamed === false;
  const code = (await live.chain.code(live.weth)).slice(2, -METADATA_DIGITS);
  return code !== "" && wethKit.bytecode.includes(code);
}
