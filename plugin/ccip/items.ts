/** `MessageSent` events as the engine's items. An item's id is the message's, and its data the encoded message. */
import { formatEther, getAddress, keccak256 } from "ethers";
import type { Log } from "../chains/evm/replies";
import { fromHex, toHex } from "../codecs/bytes";
import { type CcipMessage, decode } from "../codecs/ccip-message";
import { CrosschainError } from "../errors";
import type { Item } from "../relay/lane";
import { plural } from "../words";
import { isSame, routerAbi } from "./contracts";
import type { Route, RouterDeployment, Source } from "./route";

export const MESSAGE_SENT = routerAbi.getEvent("MessageSent").topicHash;

const decoded = new WeakMap<Uint8Array, CcipMessage>();

export function messageOf({ data }: Pick<Item, "data">): CcipMessage {
  const message = decoded.get(data) ?? decode(data);
  decoded.set(data, message);
  return message;
}

/** Names a router among all chains'. */
export function destLabel(selector: bigint, router: string): string {
  return `${selector}/${router.toLowerCase()}`;
}

export function destLabelOf(item: Pick<Item, "data">): string {
  const { destChainSelector, destRouter } = messageOf(item);
  return destLabel(destChainSelector, destRouter);
}

export function isFor({ selector, at }: RouterDeployment, item: Item): boolean {
  return destLabelOf(item) === destLabel(selector, at.router);
}

/** All that the router sent in these blocks, to any destination. */
export async function itemsIn({ chain, at }: Source, from: number, to: number): Promise<Item[]> {
  const logs = await chain.logs({ address: at.router, topic: MESSAGE_SENT }, from, to);
  return logs.map((log) => itemOf(log, chain.name));
}

export function itemOf(log: Log, chain: string): Item {
  const data = fromHex(log.data);
  const id = keccak256(data);
  if (id !== log.topics[1])
    throw new CrosschainError(`${chain} shows a message in ${log.transactionHash} whose id is not its hash.`);
  const { blockNumber: block, blockHash, logIndex: position, transactionHash: txHash } = log;
  return { id, block, blockHash, position, txHash, data };
}

/** What a message carries, and for whom. */
export function describeMessage(message: CcipMessage, route: Route): string {
  const { receiver, data, amount } = message;
  if (isSame(receiver, route.dest.at.bridge) && data.length === 32 && amount > 0n) {
    return `${describeAmount(amount, message.token, route)} to ${getAddress(toHex(data.subarray(12)))}`;
  }
  const tokens = amount > 0n ? ` and ${describeAmount(amount, message.token, route)}` : "";
  return `${plural(data.length, "byte")}${tokens} to ${getAddress(receiver)}`;
}

/** @param token Its address on the source chain. */
export function describeAmount(amount: bigint, token: string, { source }: Route): string {
  return isSame(token, source.at.weth) ? `${formatEther(amount)} WETH` : `${amount} units of ${getAddress(token)}`;
}
