import type { RpcErrorKind, RpcFailure } from "../rpc/rpc-error";

type Rule = readonly [RpcErrorKind, RegExp];

// Codes mean different things to different servers (-32005 has five meanings), so the text decides. Within each list
// the first match wins.

/** Tested first, because a contract's own reason may contain any of the other wordings. */
const REVERTED = /revert|vm exception|vm execution error|evm error|out ?of ?gas|invalid opcode|gas required exceeds/i;

const RATE_LIMITED = /rate.?limit|request rate|request limit|too many requests|compute units|quota|payment required/i;

const SEND_RULES: readonly Rule[] = [
  ["already-known", /already.?(known|imported|exists)|\bknown transaction/i],
  ["nonce-too-low", /nonce (is )?too low|oldnonce/i],
  ["nonce-too-high", /nonce (is )?too (high|distant)|noncegap/i],
  ["replacement-underpriced", /replacement|could not replace/i],
  ["insufficient-funds", /insufficient.?(funds|balance)|upfront cost|enough funds/i],
  ["fee-cap", /exceeds the configured cap|fee cap exceeded/i],
  ["underpriced", /underpriced|price below|fee.?too.?low|less than block base fee|too low for the next block/i],
  ["pool-full", /pool is full|in-flight transaction limit/i],
  ["invalid-tx", /block gas limit|oversized|too large/i],
];

const LOGS_RULES: readonly Rule[] = [
  ["logs-unavailable", /^limit exceeded$|pruned|history unavailable/i],
  ["node-behind", /beyond (the )?current head|after last accepted block/i],
  ["logs-limit", /range|too many|too large|more than \d+ results|response size/i],
];

const GENERAL_RULES: readonly Rule[] = [
  ["timeout", /timed? ?out/i],
  [
    "invalid-tx",
    /intrinsic gas|gas floor|floor data gas|gas limit too high|greater than the cap|requires (at least \d+ )?gas/i,
  ],
  ["node-behind", /header not found|unknown block|block not found|invalid block tag|blockoutofrange/i],
];

export function classify({ method, message, code, httpStatus }: RpcFailure): RpcErrorKind {
  const isSend = method === "eth_sendRawTransaction";
  const isLogs = method === "eth_getLogs";
  if (!isLogs && (code === 3 || REVERTED.test(message))) return "reverted";
  if (httpStatus === 429 || httpStatus === 402 || code === 429 || RATE_LIMITED.test(message)) return "rate-limited";

  const rules = [...(isSend ? SEND_RULES : isLogs ? LOGS_RULES : []), ...GENERAL_RULES];
  const matched = rules.find(([, pattern]) => pattern.test(message.trim()));
  if (matched) return matched[0];

  if (httpStatus === 413) return isLogs ? "logs-limit" : "invalid-tx";
  if (httpStatus === 408 || httpStatus === 504) return "timeout";
  if (code === -32601) return isLogs ? "logs-unavailable" : "unsupported";
  return typeof code !== "number" && (httpStatus === 502 || httpStatus === 503) ? "unreachable" : "unknown";
}
