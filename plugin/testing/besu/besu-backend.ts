import type { LocalChain } from "../../host";
import { evmBackend, type ChainBackend, type BackendOptions } from "../backend";
import type { ChainSpec } from "../devnet-options";
import { BesuNode } from "./besu-node";
import { BesuSimulator } from "./simulator";

/** A simulated Besu chain as part of a devnet. */
export async function besuBackend(local: LocalChain, spec: ChainSpec, terms: BackendOptions): Promise<ChainBackend> {
  const besu = new BesuNode(new BesuSimulator(local, spec), local);
  return { ...(await evmBackend(local, spec, terms, besu)), besu };
}
