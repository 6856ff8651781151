import type { BMC } from "../../typechain-types/contracts/btp/BMC";
import { BMC__factory } from "../../typechain-types/factories/contracts/btp/BMC__factory";
import { TrustedRelayVerifier__factory } from "../../typechain-types/factories/contracts/btp/verifiers/TrustedRelayVerifier__factory";
import { kitOf } from "../chains/evm/contract-kit";
import { NoContractError } from "../chains/evm/contract-reader";
import type { EvmChain } from "../chains/evm/evm-chain";
import { isRpcError } from "../chains/rpc/rpc-error";
import * as btpAddress from "../codecs/btp-address";
import { CrosschainError } from "../errors";
import { stepsWith } from "../relay/sending/steps";
import type { ChainRecord } from "./records";

export const bmcKit = kitOf(BMC__factory);
export const trustedVerifierKit = kitOf(TrustedRelayVerifier__factory);
export const bmcAbi = bmcKit.abi;

/** Our BMC on its chain. */
export interface EvmDeployment {
  readonly kind: "evm";
  readonly chain: EvmChain;
  readonly record: ChainRecord;
  /** Its network in BTP addresses. */
  readonly network: string;
  /** For reading only. */
  readonly bmc: BMC;
}

export function deploymentOf(chain: EvmChain, record: ChainRecord): EvmDeployment {
  const { network } = btpAddress.decode(record.btpAddress);
  return { kind: "evm", chain, record, network, bmc: bmcKit.at(chain, record.bmc) };
}

/** What is wrong with the record, if the chain does not have the BMC that it names. */
export async function mismatchOf({ chain, record, bmc }: EvmDeployment): Promise<string | undefined> {
  try {
    if ((await bmc.getBmcBtpAddress()) === record.btpAddress) return undefined;
  } catch (error) {
    if (isRpcError(error) && error.kind !== "reverted") throw error;
    if (error instanceof NoContractError && (await chain.code(record.bmc)) === "0x") {
      return `There is no code at ${record.bmc} on ${chain.name}, where its BMC is recorded`;
    }
  }
  return `The contract at ${record.bmc} on ${chain.name} is not the recorded BMC ${record.btpAddress}`;
}

export async function checkedDeployment(chain: EvmChain, record: ChainRecord): Promise<EvmDeployment> {
  const deployment = deploymentOf(chain, record);
  const mismatch = await mismatchOf(deployment);
  if (mismatch) throw new CrosschainError(`${mismatch}. If the chain was reset, run \`npx hardhat btp:deploy\` again.`);
  return deployment;
}

export const { explain, explained, transact, create } = stepsWith([bmcAbi, trustedVerifierKit.abi]);
