import { AbiCoder, getAddress } from "ethers";
import type { Chain } from "../chains/chain";
import { EvmChain } from "../chains/evm/evm-chain";
import { type LogFilter, matches } from "../chains/evm/log-filter";
import type { Log } from "../chains/evm/replies";
import { describeRevert } from "../chains/evm/revert";
import { fromHex } from "../codecs/bytes";
import * as ccipMessage from "../codecs/ccip-message";
import { gasLimitFor } from "../tracing/gas-limit";
import {
  type Departure,
  isEvm,
  type Leg,
  type ReceiverCall,
  type TracedChain,
  type TracedEvmChain,
} from "../tracing/hop";
import type { TraceScope } from "../tracing/protocol";
import { arrivalAt, lastLog, withoutLog } from "../tracing/search";
import { plural } from "../words";
import { isSame, relayBridgeKit, routerAbi, routerKit, STATES } from "./contracts";
import { MESSAGE_SENT } from "./items";
import { gasUsedIn, receiverCallOf, whyNotCalled } from "./receivers";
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
  const message = ccipMessage.decode(fromHex(sent.data));
  const { destChainSelector, destRouter, receiver, data, amount } = message;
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
  const receiverCall = (): Promise<ReceiverCall> => receiverCallOf(there.chain, id, message);
  if (STATES[Number(state)] === "success") {
    const { arrival } = arrived;
    const used = gasUsedIn(arrival.logs, destRouter);
    if (used === undefined) return { ...arrived, ...(await withoutCall(departure.from, there.chain, message)) };
    // Behind other messages, a receiver finds storage warm, and uses less gas than it would alone.
    const suggestedGasLimit = arrival.isFirst ? gasLimitFor(used) : undefined;
    return {
      ...arrived,
      state: "delivered",
      arrival: { ...arrival, receiverGasUsed: used, suggestedGasLimit, receiverCall },
    };
  }

  const wrapping = routerAbi.parseError(error);
  const revertData = (wrapping?.args.at(-1) as string | undefined) ?? error;
  const isReceiver = wrapping?.name === "ReceiverError";
  return {
    ...arrived,
    state: "failed",
    detail: `Its ${isReceiver ? "receiver" : "token's pool"} reverted with ${describeRevert(revertData, scope.abis)}.`,
    arrival: { ...arrived.arrival, revertData, ...(isReceiver && { receiverCall }) },
  };
}

/** To the router, a message is a success also where nobody has received its data. */
async function withoutCall(
  from: TracedChain,
  chain: EvmChain,
  message: ccipMessage.CcipMessage,
): Promise<Pick<Leg, "state" | "detail">> {
  const { data, amount, gasLimit, receiver } = message;
  // An empty message to a plain account expects no call. One to a contract, of either chain, does.
  const isContractOn = async (on: Chain): Promise<boolean> =>
    on instanceof EvmChain && (await on.code(receiver)) !== "0x";
  const expectsCall =
    data.length > 0 ||
    (amount === 0n && gasLimit > 0 && ((await isContractOn(chain)) || (await isContractOn(from.chain))));
  const cause = expectsCall ? await whyNotCalled(chain, message) : undefined;
  if (cause === undefined) return { state: "delivered" };
  return amount > 0n
    ? { state: "delivered", detail: `Its tokens arrived, but no receiver was called with its data: ${cause}` }
    : { state: "failed", detail: `No receiver was called, and it cannot be retried: ${cause}` };
}

/** The router's latest word on it, or the bridge's where it was paid without the router. */
async function closingFilter(on: TracedEvmChain, id: string): Promise<LogFilter | undefined> {
  const { router = "", relayBridge } = routerOn(on) ?? {};
  const state = STATES[Number(await routerKit.at(on.chain, router).getExecutionState(id))];
  if (state !== "success" && relayBridge && (await relayBridgeKit.at(on.chain, relayBridge).processedTransfers(id)))
    return { address: relayBridge, topic: TRANSFER_PAID, indexed: [id] };
  return state === "untouched" ? undefined : { address: router, topic: STATE_CHANGED, indexed: [null, null, id] };
}
