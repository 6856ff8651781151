/** Sets up the verifier of a link from a Besu chain. */
import { AnchoredVerifier__factory } from "../../typechain-types/factories/contracts/btp/verifiers/AnchoredVerifier__factory";
import { ensureTether, type TetherOptions } from "../anchoring/deploy";
import type { Tether } from "../anchoring/tether";
import type { TrustRequest } from "../anchoring/trust";
import { kitOf } from "../chains/evm/contract-kit";
import { ifImplemented } from "../chains/evm/contract-reader";
import { CrosschainError } from "../errors";
import type { Transactor } from "../relay/sending/transactor";
import { create, type EvmDeployment } from "./deployment";

export const anchoredVerifierKit = kitOf(AnchoredVerifier__factory);

export type Anchoring = Pick<TetherOptions, "records" | "trustingPeriod"> & Pick<TrustRequest, "validators">;

/** The tether for messages from `peer` to `deployment`. It must exist before the link does, to trust a block from before its first message. */
export async function tetherFor(
  deployment: EvmDeployment,
  transactor: Transactor,
  peer: EvmDeployment,
  anchoring: Anchoring,
  log: (line: string) => void,
): Promise<Tether | undefined> {
  const verifier = (await deployment.bmc.getVerifiers()).find(({ name }) => name === peer.network)?.addr;
  if (verifier !== undefined) {
    if (await ifImplemented(anchoredVerifierKit.at(deployment.chain, verifier).tether())) return undefined;
    throw new CrosschainError(
      `The BMC on ${deployment.chain.name} has another verifier for ${peer.chain.name}. To anchor that link, its owner must first call removeLink and removeVerifier.`,
    );
  }
  const hasSent = (await peer.bmc.getLinks()).includes(deployment.record.btpAddress);
  const trust = { block: hasSent ? peer.record.block : undefined, validators: anchoring.validators };
  return (await ensureTether({ ...anchoring, source: peer.chain, transactor, trust, log })).tether;
}

export async function deployAnchoredVerifier(
  { record }: EvmDeployment,
  transactor: Transactor,
  peer: EvmDeployment,
  tether: Tether,
): Promise<string> {
  const deployment = anchoredVerifierKit.deployment(
    record.bmc,
    tether.address,
    peer.network,
    peer.record.bmc,
    peer.record.block,
  );
  return (await create(transactor, "a verifier", deployment)).address;
}
