/** What a trace says of a CCIP message's receiver. */
import { AbiCoder, getAddress } from "ethers";
import { IAny2EVMMessageReceiver__factory } from "../../typechain-types/factories/contracts/ccip/interfaces/IAny2EVMMessageReceiver__factory";
import { ifImplemented, isUnanswerable } from "../chains/evm/contract-reader";
import type { EvmChain } from "../chains/evm/evm-chain";
import { matches } from "../chains/evm/log-filter";
import type { Log } from "../chains/evm/replies";
import type { CcipMessage } from "../codecs/ccip-message";
import type { ReceiverCall } from "../tracing/hop";
import { routerAbi, routerKit } from "./contracts";
import { paidFor } from "./pools";

const receiverAbi = IAny2EVMMessageReceiver__factory.createInterface();
const RECEIVER_CALLED = routerAbi.getEvent("ReceiverCalled").topicHash;

/** ERC-165's own id is that of `supportsInterface`. */
const ERC165 = "0x01ffc9a7";
/** The ids that the router asks after, and the answers of a receiver. */
const PROBES = [
  [receiverAbi.getFunction("ccipReceive").selector, true],
  ["0xffffffff", false],
  [ERC165, true],
] as const;

/** Undefined if the receiver was not called, and with a router of the first release. */
export function gasUsedIn(logs: readonly Log[], router: string): bigint | undefined {
  const log = logs.findLast((it) => matches(it, { address: router, topic: RECEIVER_CALLED }));
  return log && BigInt(log.data);
}

/** For a message whose delivery shows no call: why there was none. Undefined if there was one after all. */
export async function whyNotCalled(
  chain: EvmChain,
  { receiver: account, destRouter }: CcipMessage,
): Promise<string | undefined> {
  const name = getAddress(account);
  const supports = async (id: string): Promise<boolean | undefined> => {
    const answer = await chain.output({ to: account, data: ERC165 + id.slice(2).padEnd(64, "0") });
    return answer === undefined ? undefined : answer.length >= 66 && BigInt(answer.slice(0, 66)) > 0n;
  };
  for (const [id, expected] of PROBES) {
    const answer = await supports(id).catch((error: unknown) => {
      if (isUnanswerable(error)) return false;
      throw error;
    });
    if ((answer ?? false) === expected) continue;
    return answer === undefined && (await chain.code(account)) === "0x"
      ? `${name} has no code on ${chain.name}. Check that the receiver is deployed on that chain, and not on another.`
      : `${name} on ${chain.name} does not report IAny2EVMMessageReceiver through ERC-165. Inherit CCIPReceiver, or implement supportsInterface.`;
  }
  // Routers of the first release show no call at all.
  const showsCalls = (await ifImplemented(routerKit.at(chain, destRouter).poolRamp())) !== undefined;
  return showsCalls ? `${name} was not yet a receiver on ${chain.name} when it arrived.` : undefined;
}

export async function receiverCallOf(chain: EvmChain, messageId: string, message: CcipMessage): Promise<ReceiverCall> {
  const { sourceChainSelector, sender, data, destRouter, receiver, gasLimit } = message;
  const paid = message.amount > 0n ? await paidFor(chain, message) : undefined;
  const received = {
    ...{ messageId, sourceChainSelector, data },
    sender: AbiCoder.defaultAbiCoder().encode(["address"], [sender]),
    destTokenAmounts: paid ? [paid] : [],
  };
  return {
    from: destRouter,
    to: receiver,
    data: receiverAbi.encodeFunctionData("ccipReceive", [received]),
    gasLimit,
    paid,
  };
}
