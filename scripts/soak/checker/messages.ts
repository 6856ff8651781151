/** What each lane's source has sent, and what has arrived, by the events of the two chains. */
import { keccak256 } from "ethers";
import { BMC__factory, CCIPRelayRouter__factory, MainnetTether__factory } from "../../../typechain-types";
import type { Anchoring, Contracts } from "../deployment";
import type { Arrival, Sent } from "./sequences";

const CCIP_SUCCESS = 2n;

export interface History {
  readonly lane: string;
  readonly sent: readonly Sent[];
  readonly arrivals: readonly Arrival[];
}

/** A message is known by its bytes, since a relay could bring the wrong ones under the right number. */
export async function btpHistory(from: Contracts, to: Contracts): Promise<History> {
  const source = BMC__factory.connect(from.bmc, from.provider);
  const destination = BMC__factory.connect(to.bmc, to.provider);
  const [next, prev] = await Promise.all([destination.getBmcBtpAddress(), source.getBmcBtpAddress()]);
  const emitted = await source.queryFilter(source.filters.Message(), 0);
  const handled = await destination.queryFilter(destination.filters.MessageHandled(prev), 0);
  return {
    lane: `BTP ${from.name} -> ${to.name}`,
    sent: emitted
      .filter(({ args }) => args._next === next)
      .map(({ args }) => ({ id: keccak256(args._msg), label: `message ${args._seq}`, queue: next })),
    arrivals: handled.map(({ args }) => ({ id: args.messageHash, isSuccess: args.code === 0n })),
  };
}

export async function ccipHistory(from: Contracts, to: Contracts): Promise<History> {
  const source = CCIPRelayRouter__factory.connect(from.router, from.provider);
  const destination = CCIPRelayRouter__factory.connect(to.router, to.provider);
  const emitted = await source.queryFilter(source.filters.MessageSent(undefined, to.selector), 0);
  const executed = await destination.queryFilter(destination.filters.ExecutionStateChanged(from.selector), 0);
  return {
    lane: `CCIP ${from.name} -> ${to.name}`,
    sent: emitted.map(({ args: { messageId, sender, message } }) => ({
      id: messageId,
      label: `message ${message.sequenceNumber}`,
      queue: message.nonce > 0n ? sender : undefined,
    })),
    arrivals: executed.map(({ args }) => ({ id: args.messageId, isSuccess: args.state === CCIP_SUCCESS })),
  };
}

/** A tether takes its anchors in any order. */
export async function anchorHistory({ source, destination, tether: address }: Anchoring): Promise<History> {
  const tether = MainnetTether__factory.connect(address, destination);
  const [{ fromBlock }, head] = await Promise.all([tether.getEpoch(0), source.getBlockNumber()]);
  const sent: Sent[] = [];
  for (let number = Number(fromBlock); number <= head; number++)
    sent.push({ id: (await source.getBlock(number))?.hash ?? "", label: `block ${number}` });
  const anchored = await tether.queryFilter(tether.filters.StateProofAnchored(), 0);
  return { lane: "anchors", sent, arrivals: anchored.map(({ args }) => ({ id: args.blockHash, isSuccess: true })) };
}
