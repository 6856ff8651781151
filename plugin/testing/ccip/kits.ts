/** The CCIP contracts that only a devnet deploys. */
import { CCIPPoolRamp__factory } from "../../../typechain-types/factories/contracts/ccip/CCIPPoolRamp__factory";
import { DevnetPool__factory } from "../../../typechain-types/factories/contracts/mocks/DevnetPool__factory";
import { DevnetRmn__factory } from "../../../typechain-types/factories/contracts/mocks/DevnetRmn__factory";
import { DevnetToken__factory } from "../../../typechain-types/factories/contracts/mocks/DevnetToken.sol/DevnetToken__factory";
import { getCreateAddress } from "ethers";
import { kitOf } from "../../chains/evm/contract-kit";
import { CrosschainError } from "../../errors";
import type { LocalChain } from "../../host";

export const rampKit = kitOf(CCIPPoolRamp__factory);
export const devnetTokenKit = kitOf(DevnetToken__factory);
export const devnetPoolKit = kitOf(DevnetPool__factory);
export const rmnKit = kitOf(DevnetRmn__factory);

/** From the chain's first signer. Gives the address. */
export async function deployOn({ signers: [admin] }: LocalChain, deployment: { data: string }): Promise<string> {
  if (!admin) throw new CrosschainError("A devnet needs an account on the project's in-process network.");
  return getCreateAddress(await admin.sendTransaction(deployment));
}
