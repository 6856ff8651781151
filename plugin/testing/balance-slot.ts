/** Gives an account any ERC-20 without the token's consent, by finding where it keeps that balance. */
import { toBeHex } from "ethers";
import { tokenKit } from "../btp/clients/contracts";
import type { LocalChain } from "../host";

interface Trace {
  readonly structLogs: readonly { readonly op: string; readonly stack: readonly string[] }[];
}

/** By slot, the token's storage with which the account has `amount`. Undefined for a token that computes its balances. */
export async function storageForBalance(
  local: Pick<LocalChain, "request">,
  token: string,
  account: string,
  amount: bigint,
): Promise<Record<string, string> | undefined> {
  const call = { to: token, data: tokenKit.abi.encodeFunctionData("balanceOf", [account]) };
  const params = [call, "latest", { disableMemory: true, disableStorage: true }];
  const { structLogs } = (await local.request({ method: "debug_traceCall", params })) as Trace;
  const read = structLogs.flatMap(({ op, stack }) => (op === "SLOAD" ? (stack.at(-1) ?? []) : []));
  for (const slot of new Set(read.reverse())) {
    const stateDiff = { [`0x${slot.replace("0x", "").padStart(64, "0")}`]: toBeHex(amount, 32) };
    // It may be the slot of a proxy's implementation.
    const shown = await local
      .request({ method: "eth_call", params: [call, "latest", { [token]: { stateDiff } }] })
      .catch(() => undefined);
    if (shown === toBeHex(amount, 32)) return stateDiff;
  }
  return undefined;
}
