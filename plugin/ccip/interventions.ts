/** What an operator does by hand on the destination's router. */
import { ZeroAddress, ZeroHash } from "ethers";
import { ifImplemented } from "../chains/evm/contract-reader";
import type { EvmAccount } from "../chains/evm/evm-account";
import { isRpcError } from "../chains/rpc/rpc-error";
import { encodeRetry } from "../codecs/ccip-message";
import { CrosschainError } from "../errors";
import type { Item } from "../relay/lane";
import { Transactor } from "../relay/sending/transactor";
import { explain, routerAbi, transact } from "./contracts";
import { messageOf } from "./items";
import { Payouts, type PayoutTerms } from "./payouts";
import type { RouterDeployment } from "./route";
import { describeExecutionError } from "./settlement";

/** Gives the transaction's hash, or undefined if the router was in that state already. */
export async function setPaused(
  { chain, router, at }: RouterDeployment,
  admin: EvmAccount,
  paused: boolean,
): Promise<string | undefined> {
  const name = paused ? "pause" : "unpause";
  const current = await ifImplemented(router.paused());
  if (current === undefined)
    throw new CrosschainError(`The router on ${chain.name} has no paused(). Set RELAY_SHEDDING=1 to stop deliveries.`);
  if (current === paused) return undefined;
  if (!(await router.hasRole(ZeroHash, admin.address))) {
    throw new CrosschainError(
      `${admin.address} cannot ${name} the router on ${chain.name}: it lacks DEFAULT_ADMIN_ROLE. Run this with the admin's PRIVATE_KEY.`,
    );
  }
  const call = { to: at.router, data: routerAbi.getFunction(name).selector };
  return (await transact(await Transactor.open(admin), `${name} the router`, call)).transactionHash;
}

/**
 * Executes a message whose first attempt has failed. If it would fail again, nothing is sent.
 * @param gasLimit Zero for the message's own.
 */
export async function retryFailed(
  terms: Omit<PayoutTerms, "mode">,
  account: EvmAccount,
  item: Item,
  gasLimit: number,
): Promise<string> {
  const { amount, token } = messageOf(item);
  const payout = amount > 0n ? await new Payouts({ ...terms, mode: "router" }).of(token) : { token: ZeroAddress };
  if (typeof payout === "string") throw new CrosschainError(`Cannot retry message ${item.id}. ${payout}`);

  const data =
    routerAbi.getFunction("retryMessage").selector +
    encodeRetry({ encoded: item.data, destToken: payout.token }, gasLimit);
  try {
    return (await (await Transactor.open(account)).send({ to: terms.route.dest.at.router, data })).transactionHash;
  } catch (error) {
    if (!isRpcError(error, "reverted")) throw error;
    const failure = describeExecutionError(error.revertData ?? "");
    throw new CrosschainError(
      failure
        ? `Message ${item.id} would fail again ${failure}. Nothing was sent. If it needs more gas, add --gas-limit.`
        : `Cannot retry message ${item.id}: ${explain(error)}.`,
    );
  }
}
