/** Follows messages through hops, fragments and replies, by the chains' own word. */
import { messagesIn } from "../btp/icon/icon-site";
import { emittedBy, MESSAGE_TOPIC } from "../btp/message-items";
import { MESSAGE_SENT } from "../ccip/items";
import { matches } from "../chains/evm/log-filter";
import type { Log } from "../chains/evm/replies";
import { btpLeg } from "./btp-legs";
import { ccipLeg } from "./ccip-legs";
import type { Atlas, Departure, EvmOutpost, Hop, Leg, Outpost } from "./hop";
import { btpAddressOf } from "./outposts";
import { lastLog, timeOf } from "./search";

/** Two services may answer each other for ever. */
const MAX_DEPTH = 32;

/** All that a transaction has sent. Undefined if the chain does not have it. */
export async function traceTransaction(atlas: Atlas, outpost: Outpost, txHash: string): Promise<Hop[] | undefined> {
  if (outpost.kind === "evm") {
    const receipt = await outpost.chain.receipt(txHash);
    return receipt ? hopsIn(atlas, outpost, receipt.logs, 0) : undefined;
  }
  const result = await outpost.chain.result(txHash);
  if (typeof result === "string") return undefined;
  const time = Number((await outpost.chain.blockHeader(result.blockHeight)).timestamp / 1_000_000n);
  const departure: Departure = { outpost, txHash, time, kind: "message" };
  return Promise.all(
    messagesIn(result, outpost.record.bmc).map(async (event) =>
      followed(atlas, await btpLeg(atlas, departure, event), 0),
    ),
  );
}

/** Undefined if the chain's router has not sent it. */
export async function traceCcipMessage(atlas: Atlas, outpost: EvmOutpost, id: string): Promise<Hop[] | undefined> {
  const log =
    outpost.ccip && (await lastLog(outpost, { address: outpost.ccip.router, topic: MESSAGE_SENT, indexed: [id] }));
  return log && hopsIn(atlas, outpost, [log], 0);
}

/** Undefined if that link has no such message. */
export async function traceBtpMessage(
  atlas: Atlas,
  from: EvmOutpost,
  to: Outpost,
  seq: bigint,
): Promise<Hop[] | undefined> {
  const address = from.bmc?.address;
  const isIt = (log: Log): boolean =>
    emittedBy(log.address, [log]).some((it) => it.next === btpAddressOf(to) && it.seq === seq);
  const log = address === undefined ? undefined : await lastLog(from, { address, topic: MESSAGE_TOPIC }, isIt);
  return log && hopsIn(atlas, from, [log], 0);
}

async function hopsIn(atlas: Atlas, outpost: EvmOutpost, logs: readonly Log[], depth: number): Promise<Hop[]> {
  const hops: Hop[] = [];
  let departure: Departure | undefined;
  for (const log of logs) {
    const [emitted] = outpost.bmc ? emittedBy(outpost.bmc.address, [log]) : [];
    if (!emitted && !(outpost.ccip && matches(log, { address: outpost.ccip.router, topic: MESSAGE_SENT }))) continue;
    departure ??= {
      outpost,
      txHash: log.transactionHash,
      time: await timeOf(outpost, log.blockNumber),
      kind: depth === 0 ? "message" : "reply",
    };
    hops.push(
      await followed(
        atlas,
        await (emitted ? btpLeg(atlas, departure, emitted) : ccipLeg(atlas, departure, log)),
        depth,
      ),
    );
  }
  return hops;
}

async function followed(atlas: Atlas, { destination, ...leg }: Leg, depth: number): Promise<Hop> {
  const goesOn = destination && leg.arrival && depth < MAX_DEPTH;
  return { ...leg, next: goesOn ? await hopsIn(atlas, destination, leg.arrival?.logs ?? [], depth + 1) : [] };
}
