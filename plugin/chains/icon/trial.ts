/** Trying a transaction out. goloop refuses that in `icx_call`, and offers it under another path, if at all. */
import type { Address, Endpoint } from "../rpc/endpoint";
import { type Classifier, isRpcError } from "../rpc/rpc-error";
import { classify } from "./classify";

export type DebugEndpoint = (classifier: Classifier) => Endpoint;

export function debugAddressOf(address: Address): Address {
  const url = new URL(address.url);
  url.pathname = url.pathname.replace(/\/api\/v3(?=\/|$)/, "/api/v3d");
  return { ...address, url };
}

/** The status that the transaction would have, which is 0 for a success. Undefined if no node tells. */
export async function statusOfTrial(
  endpoints: readonly DebugEndpoint[],
  transaction: object,
  signal: AbortSignal,
): Promise<number | undefined> {
  for (const open of endpoints) {
    // Only the error's code holds the status.
    let code: unknown;
    const endpoint = open((failure) => (({ code } = failure), classify(failure)));
    try {
      await endpoint.call("debug_estimateStep", transaction, signal);
      return 0;
    } catch (error) {
      if (!isRpcError(error)) throw error;
      if (error.kind === "reverted") return -30000 - Number(code);
    } finally {
      endpoint.release?.();
    }
  }
  return undefined;
}
