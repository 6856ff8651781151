/** What the destination says of messages. */
import { AbiCoder } from "ethers";
import type { Receipt } from "../chains/evm/replies";
import { matches } from "../chains/evm/log-filter";
import { describeRevert } from "../chains/evm/revert";
import { fromHex } from "../codecs/bytes";
import type { Outcome } from "../relay/lane";
import { ABIS, type ExecutionState, relayBridgeAbi, routerAbi, STATES } from "./contracts";
import type { Dest } from "./route";

const STATE_CHANGED = routerAbi.getEvent("ExecutionStateChanged").topicHash;
const TRANSFER_PAID = relayBridgeAbi.getEvent("TransferPaid").topicHash;

/** Each id is a read from storage, and nodes limit the gas of a call. */
const IDS_IN_A_CALL = 1000;

/** The router's state of each, or "success" if the bridge has paid it, as it has after a direct delivery. */
export async function statesOf(
  { router, bridge }: Dest,
  ids: readonly string[],
  blockTag?: number,
): Promise<ExecutionState[]> {
  const states: ExecutionState[] = [];
  for (let first = 0; first < ids.length; first += IDS_IN_A_CALL) {
    const some = ids.slice(first, first + IDS_IN_A_CALL);
    const replies = await Promise.all([
      router.getExecutionStates(some, { blockTag }),
      bridge.getProcessedTransfers(some, { blockTag }),
    ]);
    const [executed, paid] = replies.map(fromHex);
    states.push(...some.map((_, i) => (paid?.[i] ? "success" : (STATES[executed?.[i] ?? 0] ?? "untouched"))));
  }
  return states;
}

/** By id, what a transaction made of the messages in it. */
export function outcomesIn({ logs }: Receipt, { at }: Dest): Map<string, Outcome> {
  const outcomes = new Map<string, Outcome>();
  for (const log of logs) {
    if (matches(log, { address: at.bridge, topic: TRANSFER_PAID })) outcomes.set(log.topics[1] ?? "", { ok: true });
    if (!matches(log, { address: at.router, topic: STATE_CHANGED })) continue;
    const ok = STATES[Number(log.data.slice(0, 66))] === "success";
    const [, error] = ok
      ? []
      : (AbiCoder.defaultAbiCoder().decode(["uint8", "bytes"], log.data) as unknown as [bigint, string]);
    outcomes.set(log.topics[3] ?? "", { ok, detail: error && `failed ${describeExecutionError(error)}` });
  }
  return outcomes;
}

/** The router's wrapping taken off: "in its receiver: …". Undefined for any other error. */
export function describeExecutionError(data: string): string | undefined {
  for (const [name, where] of [
    ["ReceiverError", "receiver"],
    ["TokenHandlingError", "token's pool"],
  ] as const) {
    if (!data.startsWith(routerAbi.getError(name)?.selector ?? name)) continue;
    return `in its ${where}: ${describeRevert(routerAbi.decodeErrorResult(name, data).getValue("reason") as string, ABIS)}`;
  }
  return undefined;
}
