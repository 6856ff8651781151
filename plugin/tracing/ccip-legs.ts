import { AbiCoder, getAddress } from "ethers";
import { isSame, relayBridgeKit, routerAbi, routerKit, STATES } from "../ccip/contracts";
import type { LogFilter } from "../chains/evm/log-filter";
import type { Log } from "../chains/evm/replies";
import { describeRevert } from "../chains/evm/revert";
import { fromHex } from "../codecs/bytes";
import * as ccipMessage from "../codecs/ccip-message";
import { plural } from "../words";
import type { Atlas, Departure, EvmOutpost, Leg } from "./hop";
import { arrivalAt, lastLog, withoutLog } from "./search";

const STATE_CHANGED = routerAbi.getEvent("ExecutionStateChanged").topicHash;
const TRANSFER_PAID = relayBridgeKit.abi.getEvent("TransferPaid").topicHash;

/** @param sent A router's `MessageSent`. */
export async function ccipLeg(atlas: Atlas, departure: Departure, sent: Log): Promise<Leg> {
  const id = sent.topics[1] ?? "";
  const { destChainSelector, destRouter, receiver, data, amount } = ccipMessage.decode(fromHex(sent.data));
  const there = atlas.outposts.find(
    (it): it is EvmOutpost =>
      it.kind === "evm" && it.ccip?.selector === destChainSelector && isSame(it.ccip.router, destRouter),
  );
  const leg = {
    protocol: "ccip",
    id,
    from: departure.outpost.name,
    to: there?.name ?? `selector ${destChainSelector}`,
    kind: departure.kind,
    content: `${plural(data.length, "byte")}${amount > 0n ? ` and ${amount} units of a token` : ""} to ${getAddress(receiver)}`,
    sentIn: departure.txHash,
  } as const;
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
    detail: `Its ${who} reverted with ${describeRevert(revertData, atlas.abis)}.`,
    arrival: { ...arrived.arrival, revertData },
  };
}

/** The router's latest word on it, or the bridge's where it was paid without the router. */
async function closingFilter(outpost: EvmOutpost, id: string): Promise<LogFilter | undefined> {
  const { router = "", relayBridge } = outpost.ccip ?? {};
  const state = STATES[Number(await routerKit.at(outpost.chain, router).getExecutionState(id))];
  if (
    state !== "success" &&
    relayBridge &&
    (await relayBridgeKit.at(outpost.chain, relayBridge).processedTransfers(id))
  )
    return { address: relayBridge, topic: TRANSFER_PAID, indexed: [id] };
  return state === "untouched" ? undefined : { address: router, topic: STATE_CHANGED, indexed: [null, null, id] };
}
