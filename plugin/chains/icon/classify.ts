import type { RpcErrorKind, RpcFailure } from "../rpc/rpc-error";

/** goloop's codes are reliable. Its refusals of a transaction share one, and carry a second code in their text. */
export function classify({ method, message, code, httpStatus }: RpcFailure): RpcErrorKind {
  switch (code ?? 0) {
    case -31000:
      if (/E2000|E2011/.test(message)) return "already-known";
      return /E2002/.test(message) ? "expired" : /E2005|E1006/.test(message) ? "invalid-tx" : "unknown";
    case -31001:
      return "pool-full";
    case -31002:
    case -31003:
      return "pending";
    case -31004:
      // A block or proof that is asked for is known to exist, so a node without it is usually just behind.
      return method === "icx_getTransactionResult" || /pruned/i.test(message) ? "not-found" : "node-behind";
    case -31005:
      return "rate-limited";
    case -31006:
    case -31007:
      return "timeout";
    case -32601:
      return "unsupported";
    case -32700:
    case -32602:
      return "invalid-tx";
  }
  if (typeof code === "number" && code <= -30000 && code > -31000) return "reverted";
  return httpStatus === 429 || httpStatus === 503 ? "rate-limited" : httpStatus === 413 ? "invalid-tx" : "unknown";
}
