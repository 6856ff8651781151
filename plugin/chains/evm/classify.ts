import type { RpcErrorKind, RpcFailure } from "../rpc/rpc-error";

type Rule = readonly [RpcErrorKind, RegExp];

// Codes mean different things to different servers (-32005 has five meanings), so the text decides. Within each list
// the first match wins.

/** Tested first, because a contract's own reason may contain any of the other wordings. */
const REVERTED = /revert|vm exception|vm execution error|evm error|out ?of ?gas|invalid opcode|gas required exceeds/i;
/** The EVM's other failures, as geth and as Hardhat without stack traces name them. */
const HALTED =
  /invalid ?jump|opcodenotfound|stack ?(underflow|overflow|limit reached)|outofoffset|return data out of bounds/i;

const RATE_LIMITED = /rate.?limit|request rate|request limit|too many requests|compute units|quota|payment required/i;

const SEND_RULES: readonly Rule[] = [
  ["already-known", /already.?(known|imported|exists)|\bknown transaction/i],
  ["nonce-too-low", /nonce (is )?too low|oldnonce/i],
  ["nonce-too-high", /nonce (is )?too (high|distant)|noncegap/i],
  ["replacement-underpriced", /replacement|could not replace/i],
  ["insufficient-funds", /insufficient.?(funds|balance)|upfront cost|enough funds/i],
  ["fee-cap", /exceeds the configured cap|fee cap exceeded/i],
  [
    "underpriced",
    /underpriced|price below|(fee|tip|gas.?price)( cap)?( is)?.?too.?low|less than block base fee|too low for the next block|insufficient.?(fee|gas.?price)|(below|less than|lower than) (the )?(\w+ )?minimum/i,
  ],
  ["pool-full", /pool is full|in-flight transaction limit/i],
  ["invalid-tx", /block gas limit|oversized|too large/i],
  ["tx-type", /(transaction|tx).?type.*(not |un)supported|(invalid|unsupported) (transaction|tx).?type|eip-?1559/i],
];

const RECEIPT_RULES: readonly Rule[] = [
  ["pending", /indexing is in progress/i],
  ["not-found", /^not found$|(transaction|tx|receipt).*not.?found|unknown transaction/i],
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
  [
    "node-behind",
    /header (for hash )?not found|unknown block|block.*not found|invalid block tag|blockoutofrange|(future|unfinalized) (block|data)|block.*in the future|(node|still) (is )?syncing/i,
  ],
  [
    "no-state",
    /trie node|pruned|archiv(e|al)|historical state|(no|missing) state|state.*(unavailable|not available|not found|discarded)/i,
  ],
];

const RULES_OF: Readonly<Record<string, readonly Rule[]>> = {
  eth_sendRawTransaction: SEND_RULES,
  eth_getLogs: LOGS_RULES,
  eth_getTransactionReceipt: RECEIPT_RULES,
};

export function classify({ method, message, code, httpStatus }: RpcFailure): RpcErrorKind {
  const isLogs = method === "eth_getLogs";
  if (!isLogs && (code === 3 || REVERTED.test(message) || HALTED.test(message))) return "reverted";
  if (httpStatus === 429 || httpStatus === 402 || code === 429 || RATE_LIMITED.test(message)) return "rate-limited";

  const rules = [...(RULES_OF[method] ?? []), ...GENERAL_RULES];
  const matched = rules.find(([, pattern]) => pattern.test(message.trim()));
  if (matched) return matched[0];

  if (httpStatus === 413) return isLogs ? "logs-limit" : "invalid-tx";
  if (httpStatus === 408 || httpStatus === 504) return "timeout";
  if (code === -32601) return isLogs ? "logs-unavailable" : "unsupported";
  return typeof code !== "number" && (httpStatus === 502 || httpStatus === 503) ? "unreachable" : "unknown";
}
