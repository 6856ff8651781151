import { AbiCoder, id as keccakOfText, toBeHex } from "ethers";
import { errorInWords } from "../btp/error-words";
import { statusOf } from "../btp/icon/icon-site";
import { bmcAbi, bmcKit } from "../btp/site";
import type { Log } from "../chains/evm/replies";
import { describeRevert } from "../chains/evm/revert";
import * as bmcMessage from "../codecs/bmc-message";
import * as btsPayload from "../codecs/bts-payload";
import { fromHex, toText } from "../codecs/bytes";
import { attempt } from "../codecs/codec-error";
import type { MessageEvent } from "../codecs/relay-message";
import { printable } from "../errors";
import { plural } from "../words";
import type { Arrival, Atlas, Departure, EvmOutpost, Leg } from "./hop";
import { btpAddressOf } from "./outposts";
import { arrivalAt, lastLog, logsBackwards, receiptOf, withoutLog } from "./search";

const HANDLED = bmcAbi.getEvent("MessageHandled").topicHash;
const FRAGMENT = bmcAbi.getEvent("FragmentReceived").topicHash;
/** By `IBMC.Outcome`. */
const STATES = ["delivered", "forwarded"] as const;
const SERVICE_ERROR = 40n;

export async function btpLeg(atlas: Atlas, departure: Departure, { next, seq, message }: MessageEvent): Promise<Leg> {
  const link = btpAddressOf(departure.outpost) ?? "";
  const there = atlas.outposts.find((outpost) => btpAddressOf(outpost) === next);
  const decoded = attempt(() => bmcMessage.decode(message));
  const leg = {
    protocol: "btp",
    id: `${seq}`,
    from: departure.outpost.name,
    to: there?.name ?? printable(next),
    kind: decoded && decoded.src !== link ? "forward" : decoded && decoded.sn < 0n ? "error" : departure.kind,
    content: decoded ? `${printable(decoded.svc, 64)}, sn ${decoded.sn}, ${contentOf(decoded)}` : "no BMC message",
    sentIn: departure.txHash,
  } as const;
  if (!there) return { ...leg, state: "unknown" };
  if (there.kind === "icon")
    return { ...leg, state: (await statusOf(there, link)).rxSeq >= seq ? "received" : "pending" };

  const address = there.bmc?.address ?? "";
  const { rxSeq } = await bmcKit.at(there.chain, address).getStatus(link);
  if (rxSeq < seq) {
    const ahead = Number(seq - rxSeq - 1n);
    return {
      ...leg,
      state: "pending",
      detail: ahead > 0 ? `It is behind ${plural(ahead, "other")} on its link.` : undefined,
    };
  }
  const handled = await lastLog(there, { address, topic: HANDLED, indexed: [keccakOfText(link), toBeHex(seq, 32)] });
  if (!handled) return { ...leg, state: "unknown", detail: withoutLog(there) };

  const [, outcome, code, reason] = AbiCoder.defaultAbiCoder().decode(
    ["bytes32", "uint8", "uint256", "bytes"],
    handled.data,
  ) as unknown as [string, bigint, bigint, string];
  const arrival = await withFragments(there, handled, await arrivalAt(there, handled, departure));
  const state = STATES[Number(outcome)];
  if (state) return { ...leg, state, arrival, destination: there };
  const failed = { ...leg, state: "failed", destination: there } as const;
  return code === SERVICE_ERROR
    ? {
        ...failed,
        detail: `Its service reverted with ${describeRevert(reason, atlas.abis)}.`,
        arrival: { ...arrival, revertData: reason },
      }
    : { ...failed, detail: `The BMC refused it: ${printable(toText(fromHex(reason)))}.`, arrival };
}

function contentOf({ svc, sn, payload }: bmcMessage.BmcMessage): string {
  if (sn < 0n) return errorInWords(payload);
  const content = svc === "bts" && sn > 0n ? attempt(() => btsPayload.decode(payload)) : undefined;
  if (content && "assets" in content)
    return printable(
      `${content.assets.map(({ value, coinName }) => `${value} units of ${coinName}`).join(" and ")} to ${content.to}`,
    );
  if (content && "code" in content)
    return content.code === 0 ? "accepted" : `refused: ${printable(content.message ?? "")}`;
  return plural(payload.length, "byte");
}

/** A relay's first fragment has a negative index, and its last is in the transaction that delivers. */
async function withFragments(outpost: EvmOutpost, handled: Log, arrival: Arrival): Promise<Arrival> {
  const { address, topics, transactionHash, blockNumber } = handled;
  const last = (await receiptOf(outpost, transactionHash)).logs.find(
    (log) => log.address === address && log.topics[0] === FRAGMENT && log.topics[1] === topics[1],
  );
  if (!last) return arrival;
  let [fragments, { gasUsed }] = [1, arrival];
  for await (const log of logsBackwards(
    outpost,
    { address, topic: FRAGMENT, indexed: last.topics.slice(1) },
    blockNumber,
  )) {
    if (log.blockNumber === blockNumber && log.transactionIndex >= handled.transactionIndex) continue;
    const index = BigInt.asIntN(256, BigInt(log.data));
    if (index === 0n) break;
    [fragments, gasUsed] = [fragments + 1, gasUsed + (await receiptOf(outpost, log.transactionHash)).gasUsed];
    if (index < 0n) break;
  }
  return { ...arrival, fragments, gasUsed };
}
