import { CrosschainError } from "../../errors";
import type { Wait } from "./wait";

export type RpcErrorKind =
  | "reverted"
  | "rate-limited"
  | "logs-limit"
  | "logs-unavailable"
  | "node-behind"
  /** The node has no state for that block. */
  | "no-state"
  | "timeout"
  | "already-known"
  | "nonce-too-low"
  | "nonce-too-high"
  | "replacement-underpriced"
  | "underpriced"
  | "insufficient-funds"
  | "pool-full"
  | "fee-cap"
  | "invalid-tx"
  /** The node takes no EIP-1559 transaction. */
  | "tx-type"
  | "unsupported"
  /** Of a transaction: the node does not know it, has not run it yet, or finds it too old. */
  | "not-found"
  | "pending"
  | "expired"
  /** No JSON-RPC answer came back. */
  | "unreachable"
  | "unknown";

export interface RpcFailure {
  readonly method: string;
  readonly message: string;
  readonly code?: number | null;
  readonly httpStatus?: number | null;
}

export type Classifier = (failure: RpcFailure) => RpcErrorKind;

export class RpcError extends CrosschainError {
  constructor(
    readonly kind: RpcErrorKind,
    message: string,
    /** What a reverting call returned, in hex. */
    readonly revertData?: string,
    /** For how long the server wants no requests. */
    readonly wait?: Wait,
  ) {
    super(message);
  }
}

export function isRpcError(error: unknown, ...kinds: RpcErrorKind[]): error is RpcError {
  return error instanceof RpcError && (kinds.length === 0 || kinds.includes(error.kind));
}

/** Undefined if the node refuses the request. An outage is still an error, or it would pass for an answer. */
export async function optional<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (isRpcError(error, "unsupported", "unknown", "node-behind")) return undefined;
    throw error;
  }
}
