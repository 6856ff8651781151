import { AbiCoder, id as keccakOfText, toBeHex, ZeroAddress } from "ethers";
import { IBTPService__factory } from "../../typechain-types/factories/contracts/btp/interfaces/IBTPService__factory";
import type { Log } from "../chains/evm/replies";
import { describeRevert } from "../chains/evm/revert";
import * as bmcMessage from "../codecs/bmc-message";
import * as btpAddress from "../codecs/btp-address";
import * as btsPayload from "../codecs/bts-payload";
import { fromHex, toText } from "../codecs/bytes";
import { attempt } from "../codecs/codec-error";
import type { MessageEvent } from "../codecs/relay-message";
import { CrosschainError, printable } from "../errors";
import {
  type Arrival,
  type Departure,
  isEvm,
  type Leg,
  type ReceiverCall,
  type TracedChain,
  type TracedEvmChain,
} from "../tracing/hop";
import type { TraceScope } from "../tracing/protocol";
import { arrivalAt, lastLog, logsBackwards, receiptOf, withoutLog } from "../tracing/search";
import { plural } from "../words";
import { bmcAbi, bmcKit, type EvmDeployment } from "./deployment";
import { errorInWords } from "./error-words";
import { type IconDeployment, messagesIn, statusOf } from "./icon/icon-deployment";
import { emittedBy, MESSAGE_TOPIC } from "./message-items";

const HANDLED = bmcAbi.getEvent("MessageHandled").topicHash;
const FRAGMENT = bmcAbi.getEvent("FragmentReceived").topicHash;
/** By `IBMC.Outcome`. */
const STATES = ["delivered", "forwarded"] as const;
const SERVICE_ERROR = 40n;

interface TracedBmc {
  readonly address: string;
  readonly btpAddress: string;
  readonly icon?: IconDeployment;
}

export function tracedChainOf(deployment: EvmDeployment | IconDeployment): TracedChain {
  const { chain, record } = deployment;
  const icon = deployment.kind === "icon" ? deployment : undefined;
  const btp: TracedBmc = { address: record.bmc, btpAddress: record.btpAddress, icon };
  return { name: chain.name, chain, firstBlock: record.block, contracts: { btp } };
}

export function bmcOn(traced: TracedChain | undefined): TracedBmc | undefined {
  return traced?.contracts.btp as TracedBmc | undefined;
}

export async function traceLog(log: Log, departure: Departure, scope: TraceScope): Promise<Leg | undefined> {
  const bmc = bmcOn(departure.from);
  const [emitted] = bmc ? emittedBy(bmc.address, [log]) : [];
  return emitted && legOf(scope, departure, emitted);
}

export async function traceFromIcon(from: TracedChain, txHash: string, scope: TraceScope): Promise<Leg[] | undefined> {
  const icon = bmcOn(from)?.icon;
  const result = await icon?.chain.result(txHash);
  if (!icon || typeof result !== "object") return undefined;
  const time = Number((await icon.chain.blockHeader(result.blockHeight)).timestamp / 1_000_000n);
  const departure: Departure = { from, txHash, time, kind: "message" };
  return Promise.all(messagesIn(result, icon.record.bmc).map((event) => legOf(scope, departure, event)));
}

/** Each link numbers its own messages, so a number means nothing without `to`. */
export async function findMessage(id: string, from: TracedChain, to?: TracedChain): Promise<Log | undefined> {
  const address = bmcOn(from)?.address;
  if (address === undefined || !to || !/^\d+$/.test(id)) return undefined;
  if (!isEvm(from))
    throw new CrosschainError("An ICON node cannot be searched by number. Give the transaction's hash.");
  return lastLog(from, { address, topic: MESSAGE_TOPIC }, (log) =>
    emittedBy(address, [log]).some(({ next, seq }) => next === bmcOn(to)?.btpAddress && seq === BigInt(id)),
  );
}

async function legOf(scope: TraceScope, departure: Departure, { next, seq, message }: MessageEvent): Promise<Leg> {
  const link = bmcOn(departure.from)?.btpAddress ?? "";
  const there = scope.chains.find((it) => bmcOn(it)?.btpAddress === next);
  const decoded = attempt(() => bmcMessage.decode(message));
  const leg = {
    id: `${seq}`,
    to: there?.name ?? printable(next),
    kind: decoded && decoded.src !== link ? "forward" : decoded && decoded.sn < 0n ? "error" : departure.kind,
    content: decoded ? `${printable(decoded.svc, 64)}, sn ${decoded.sn}, ${contentOf(decoded)}` : "not a BMC message",
  } as const;
  const { address = "", icon } = bmcOn(there) ?? {};
  if (icon) return { ...leg, state: (await statusOf(icon, link)).rxSeq >= seq ? "received" : "pending" };
  if (!there || !isEvm(there)) return { ...leg, state: "unknown" };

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
        detail: `Its service reverted with ${describeRevert(reason, scope.abis)}.`,
        arrival: {
          ...arrival,
          revertData: reason,
          ...(decoded && decoded.sn >= 0n && { receiverCall: () => serviceCallOf(there, address, decoded) }),
        },
      }
    : { ...failed, detail: `The BMC refused it: ${printable(toText(fromHex(reason)))}.`, arrival };
}

async function serviceCallOf(
  { chain }: TracedEvmChain,
  bmc: string,
  { src, svc, sn, payload }: bmcMessage.BmcMessage,
): Promise<ReceiverCall> {
  const service = (await bmcKit.at(chain, bmc).getServices()).find(({ name }) => name === svc);
  const args = [btpAddress.decode(src).network, svc, sn, payload] as const;
  const data = IBTPService__factory.createInterface().encodeFunctionData("handleBTPMessage", [...args]);
  return { from: bmc, to: service?.addr ?? ZeroAddress, data };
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
async function withFragments(on: TracedEvmChain, handled: Log, arrival: Arrival): Promise<Arrival> {
  const { address, topics, transactionHash, blockNumber } = handled;
  const last = (await receiptOf(on, transactionHash)).logs.find(
    (log) => log.address === address && log.topics[0] === FRAGMENT && log.topics[1] === topics[1],
  );
  if (!last) return arrival;
  let [fragments, { gasUsed }] = [1, arrival];
  for await (const log of logsBackwards(on, { address, topic: FRAGMENT, indexed: last.topics.slice(1) }, blockNumber)) {
    if (log.blockNumber === blockNumber && log.transactionIndex >= handled.transactionIndex) continue;
    const index = BigInt.asIntN(256, BigInt(log.data));
    if (index === 0n) break;
    [fragments, gasUsed] = [fragments + 1, gasUsed + (await receiptOf(on, log.transactionHash)).gasUsed];
    if (index < 0n) break;
  }
  return { ...arrival, fragments, gasUsed };
}
