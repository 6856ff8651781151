/** Follows messages through hops, fragments and replies, going by what the chains say. */
import type { Log } from "../chains/evm/replies";
import { type Departure, type Hop, isEvm, type Leg, type TracedChain, type TracedEvmChain } from "./hop";
import type { Protocol, TraceScope } from "./protocol";
import { timeOf } from "./search";

/** Two services may answer each other for ever. */
const MAX_DEPTH = 32;

/** All that a transaction has sent. Undefined if the chain does not have it. */
export async function traceTransaction(
  scope: TraceScope,
  from: TracedChain,
  txHash: string,
): Promise<Hop[] | undefined> {
  if (isEvm(from)) {
    const receipt = await from.chain.receipt(txHash);
    return receipt ? hopsIn(scope, from, receipt.logs, 0) : undefined;
  }
  for (const protocol of scope.protocols) {
    const legs = await protocol.traceWithoutLogs?.(from, txHash, scope);
    if (legs)
      return Promise.all(legs.map((leg) => followed(scope, protocol, { from, txHash, kind: "message" }, leg, 0)));
  }
  return undefined;
}

/** Undefined if no protocol has sent a message with this id from that chain. */
export async function traceMessage(
  scope: TraceScope,
  id: string,
  from: TracedChain,
  to?: TracedChain,
): Promise<Hop[] | undefined> {
  for (const protocol of scope.protocols) {
    const log = await protocol.find?.(id, from, to);
    if (log && isEvm(from)) return hopsIn(scope, from, [log], 0);
  }
  return undefined;
}

async function hopsIn(scope: TraceScope, from: TracedEvmChain, logs: readonly Log[], depth: number): Promise<Hop[]> {
  const [first] = logs;
  if (!first) return [];
  const time = await timeOf(from, first.blockNumber);
  const departure: Departure = { from, txHash: first.transactionHash, time, kind: depth === 0 ? "message" : "reply" };
  const hops: Hop[] = [];
  for (const log of logs) {
    for (const protocol of scope.protocols) {
      const leg = await protocol.trace?.(log, departure, scope);
      if (leg) hops.push(await followed(scope, protocol, departure, leg, depth));
    }
  }
  return hops;
}

async function followed(
  scope: TraceScope,
  { name: protocol }: Protocol,
  departure: Omit<Departure, "time">,
  { id, to, kind = departure.kind, content, destination, ...outcome }: Leg,
  depth: number,
): Promise<Hop> {
  const { arrival } = outcome;
  const isCut = depth >= MAX_DEPTH && arrival !== undefined;
  const next = destination && arrival && !isCut ? await hopsIn(scope, destination, arrival.logs, depth + 1) : [];
  if (isCut)
    outcome.detail =
      `${outcome.detail ?? ""} A trace ends after ${MAX_DEPTH} hops. To go on, trace this transaction.`.trim();
  return { protocol, id, from: departure.from.name, to, kind, content, sentIn: departure.txHash, ...outcome, next };
}
