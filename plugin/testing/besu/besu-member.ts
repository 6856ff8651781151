import type { LocalChain } from "../../host";
import type { ChainSpec } from "../devnet-options";
import { evmMember, type Member, type MemberTerms } from "../member";
import { BesuNode } from "./besu-node";
import { BesuSimulator } from "./simulator";

/** A simulated Besu chain as part of a devnet. */
export async function besuMember(local: LocalChain, spec: ChainSpec, terms: MemberTerms): Promise<Member> {
  const besu = new BesuNode(new BesuSimulator(local, spec), local);
  return { ...(await evmMember(local, spec, terms, besu)), besu };
}
