import { toQuantity } from "../../chains/evm/replies";
import type { ChainBackend } from "../backend";

/** In a block, since that is where the relay reads it, and again for the next. */
export async function setBaseFee({ local }: ChainBackend, fee: bigint): Promise<void> {
  const set = { method: "hardhat_setNextBlockBaseFeePerGas", params: [toQuantity(fee)] };
  for (const request of [set, { method: "evm_mine" }, set]) await local.request(request);
}
