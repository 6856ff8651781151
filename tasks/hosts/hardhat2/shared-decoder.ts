/**
 * For stack traces, Hardhat reads and parses all build information again for every chain that it starts, which in a
 * large project is most of a start. Chains of one build share the result here, as Hardhat's do across `hardhat_reset`.
 */
import { readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import type { Artifacts } from "hardhat/types";

interface Decoders {
  withContracts(config: { readonly buildInfos?: readonly Buffer[] }): unknown;
}

const edr = createRequire(require.resolve("hardhat/package.json"))("@nomicfoundation/edr") as {
  ContractDecoder?: Decoders;
};
const { ContractDecoder: decoders } = edr;

let shared: { readonly build: string; readonly decoder: unknown } | undefined;
let starting = 0;

/** @param start Gets the artifacts only where Hardhat has to read them itself. */
export async function withSharedDecoder<T>(
  artifacts: Artifacts,
  start: (artifacts?: Artifacts) => Promise<T>,
): Promise<T> {
  if (!decoders || !prepare(decoders, await artifacts.getBuildInfoPaths())) return start(artifacts);
  // A stand-in for the class, whose own methods are read-only.
  edr.ContractDecoder = { withContracts: (it) => (it.buildInfos ? decoders.withContracts(it) : shared?.decoder) };
  starting++;
  try {
    return await start();
  } finally {
    if (--starting === 0) edr.ContractDecoder = decoders;
  }
}

/** False if a file cannot be read. Hardhat then warns of that in its own words. */
function prepare(from: Decoders, paths: readonly string[]): boolean {
  try {
    const build = paths.map((path) => `${path} ${statSync(path).mtimeMs}`).join();
    if (shared?.build !== build)
      shared = { build, decoder: from.withContracts({ buildInfos: paths.map((path) => readFileSync(path)) }) };
    return true;
  } catch {
    return false;
  }
}
