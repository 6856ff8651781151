import { isRpcError, type RpcErrorKind } from "../../chains/rpc/rpc-error";

/** What a sender makes of a failed broadcast. */
export type Reaction =
  /** The node has it after all. */
  | "accepted"
  /** Another transaction with this nonce is pending. Keep watching, and bid higher in due course. */
  | "outbid"
  | "nonce-used"
  /** The node lacks an earlier nonce. */
  | "nonce-early"
  | "reprice"
  /** It offers more in all than the node allows. */
  | "over-cap"
  /** The node takes legacy transactions only. */
  | "untyped"
  | "unfunded"
  /** It will never be taken as it is. */
  | "rebuild"
  /** It was not taken, but the same bytes may be later. */
  | "wait"
  /** It may or may not have been taken, so the same bytes are sent again. */
  | "unsure"
  /** As "unsure", but the node did answer. */
  | "unexplained";

const REACTIONS: Partial<Record<RpcErrorKind, Reaction>> = {
  "already-known": "accepted",
  reverted: "unexplained",
  unknown: "unexplained",
  "replacement-underpriced": "outbid",
  "nonce-too-low": "nonce-used",
  "nonce-too-high": "nonce-early",
  underpriced: "reprice",
  "insufficient-funds": "unfunded",
  "invalid-tx": "rebuild",
  "fee-cap": "over-cap",
  "tx-type": "untyped",
  "pool-full": "wait",
  "rate-limited": "wait",
};

/** A refusal in unknown words that comes this often in a row is taken to be about the transaction itself. */
export const MAX_UNKNOWN_REFUSALS = 5;

export function reactionTo(error: Error, isDevelopment: boolean): Reaction {
  // Hardhat mines a transaction that reverts, and then answers with the revert.
  if (isDevelopment && isRpcError(error, "reverted")) return "accepted";
  return (isRpcError(error) ? REACTIONS[error.kind] : undefined) ?? "unsure";
}
