import { AbiCoder, getAddress } from "ethers";
import type { EvmChain } from "../chains/evm/evm-chain";
import { type LogFilter, matches } from "../chains/evm/log-filter";
import type { Log } from "../chains/evm/replies";
import { describeRevert } from "../chains/evm/revert";
import { fromHex } from "../codecs/bytes";
import * as ccipMessage from "../codecs/ccip-message";
import { type Departure, isEvm, type Leg, type TracedChain, type TracedEvmChain } from "../tracing/hop";
import type { TraceScope } from "../tracing/protocol";
import { arrivalAt, lastLog, withoutLog } from "../tracing/search";
import { plural } from "../words";
import { isSame, relayBridgeKit, routerAbi, routerKit, STATES } from "./contracts";
import { MESSAGE_SENT } from "./items";
import type { Route } from "./route";

const STATE_CHANGED = routerAbi.getEvent("ExecutionStateChanged").topicHash;
const TRANSFER_PAID = relayBridgeKit.abi.getEvent("TransferPaid").topicHash;

interface TracedRouter {
  readonly router: string;
  readonly selector: bigint;
  readonly relayBridge?: string;
}

export function tracedChainOf(chain: EvmChain, ccip: TracedRouter | undefined, firstBlock = 0): TracedEvmChain {
  return { name: chain.name, chain, firstBlock, contracts: { ccip } };
}

export function tracedChainsOf({ source, dest }: Route): TracedChain[] {
  return [
    tracedChainOf(source.chain, { router: source.at.router, selector: source.selector }),
    tracedChainOf(dest.chain, { router: dest.at.router, selector: dest.selector, relayBridge: dest.at.bridge }),
  ];
}

function routerOn({ contracts }: TracedChain): TracedRouter | undefined {
  return contracts.ccip as TracedRouter | undefined;
}

export async function findMessage(id: string, from: TracedChain): Promise<Log | undefined> {
  const address = routerOn(from)?.router;
  if (address === undefined || !isEvm(from) || !id.startsWith("0x")) return undefined;
  return lastLog(from, { address, topic: MESSAGE_SENT, indexed: [id] });
}

export async function traceLog(sent: Log, departure: Departure, scope: TraceScope): Promise<Leg | undefined> {
  const address = routerOn(departure.from)?.router;
  if (address === undefined || !matches(sent, { address, topic: MESSAGE_SENT })) return undefined;
  const id = sent.topics[1] ?? "";
  const { destChainSelector, destRouter, receiver, data, amount } = ccipMessage.decode(fromHex(sent.data));
  const there = scope.chains.filter(isEvm).find((it) => {
    const { selector, router = "" } = routerOn(it) ?? {};
    return selector === destChainSelector && isSame(router, destRouter);
  });
  const leg = {
    id,
    to: there?.name ?? `selector ${destChainSelector}`,
    content: `${plural(data.length, "byte")}${amount > 0n ? ` and ${amount} units of a token` : ""} to ${getAddress(receiver)}`,
  };
  if (!there) return { ...leg, state: "unknown" };

  const filter = await closingFilter(there, id);
  if (!filter) return { ...leg, state: "pending" };
  const closing = await lastLog(there, filter);
  if (!closing) return { ...leg, state: "unknown", detail: withoutLog(there) };
  const arrived = { ...leg, destination: there, arrival: await arrivalAt(there, closing, departure) };
  if (closing.topics[0] === TRANSFER_PAID) return { ...arrived, state: "delivered" };
  const [state, error] = AbiCoder.defaultAbiCoder().decode(["uint8", "bytes"], closing.data) as unknown as [
    bigint,
    string,
  ];
  if (STATES[Number(state)] === "success") return { ...arrived, state: "delivered" };

  const wrapping = routerAbi.parseError(error);
  const revertData = (wrapping?.args.at(-1) as string | undefined) ?? error;
  const who = wrapping?.name === "ReceiverError" ? "receiver" : "token's pool";
  return {
    ...arrived,
    state: "failed",
    detail: `Its ${who} reverted with ${describeRevert(revertData, scope.abis)}.`,
    arrival: { ...arrived.arrival, revertData },
  };
}

/** The router's latest word on it, or the bridge's where it was paid without the router. */
async function closingFilter(on: TracedEvmChain, id: string): Promise<LogFilter | undefined> {
  const { router = "", relayBridge } = routerOn(on) ?? {};
  const state = STATES[Number(await routerKit.at(on.chain, router).getExecutionState(id))];
  if (state !== "success" && relayBridge && (await relayBridgeKit.at(on.chain, relayBridge).processedTransfers(id)))
    return { address: relayBridge, topic: TRANSFER_PAID, indexed: [id] };
  return state === "untouched" ? undefined : { address: router, topic: STATE_CHANGED, indexed: [null, null, id] };
}
