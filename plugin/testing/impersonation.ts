import { toQuantity } from "../chains/evm/replies";
import type { LocalChain } from "../host";

const GAS_MONEY = 10n ** 18n;

/** A signer for any account. One that cannot pay for gas is given a coin. */
export async function impersonate(local: LocalChain, address: string): Promise<LocalChain["signers"][number]> {
  await local.request({ method: "hardhat_impersonateAccount", params: [address] });
  if ((await local.provider.getBalance(address)) < GAS_MONEY)
    await local.request({ method: "hardhat_setBalance", params: [address, toQuantity(GAS_MONEY)] });
  return local.signerOf(address);
}
