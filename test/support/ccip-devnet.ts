import { parseEther, ZeroAddress } from "ethers";
import { argsV2, word } from "./ccip-contracts";

/** Straight through the router of a devnet's chain, from its first signer, who approves the token. */
export async function ccipSend(from, to, receiver, { data = "0x", token, amount, gasLimit = 200_000, feeToken } = {}) {
  const { router } = from.ccip;
  if (token) await token.approve(router, amount);
  const message = {
    ...{ receiver: word(receiver), data, feeToken: feeToken ?? ZeroAddress, extraArgs: argsV2(gasLimit, true) },
    tokenAmounts: token ? [{ token, amount }] : [],
  };
  return router.ccipSend(to.ccip.selector, message, { value: feeToken ? 0 : parseEther("0.01") });
}

/** The message with which a promise is rejected. */
export function failureOf(promise) {
  return promise.then(
    () => Promise.reject(new Error("It has not failed.")),
    ({ message }) => message,
  );
}
