import { id as keccakOfText } from "ethers";
import { matches } from "../chains/evm/log-filter";
import type { Receipt } from "../chains/evm/replies";
import { describeRevert } from "../chains/evm/revert";
import { fromHex, toText } from "../codecs/bytes";
import { printable } from "../errors";
import type { Outcome } from "../relay/lane";
import { bmcAbi, type EvmDeployment } from "./deployment";

export interface Handled extends Outcome {
  readonly seq: bigint;
  readonly messageHash: string;
}

const HANDLED = bmcAbi.getEvent("MessageHandled");
const UNINDEXED = HANDLED.inputs.filter(({ indexed }) => !indexed);
const [DELIVERED, FORWARDED, FAILED] = [0n, 1n, 2n];
const SERVICE_ERROR = 40n;

/** What the BMC at `to` did in a transaction with the messages of its link `link`. */
export function handledIn(receipt: Receipt, link: string, to: EvmDeployment): Handled[] {
  const prev = keccakOfText(link);
  return receipt.logs
    .filter((log) => matches(log, { address: to.record.bmc, topic: HANDLED.topicHash }) && log.topics[1] === prev)
    .map(({ topics, data }) => {
      const values = bmcAbi.getAbiCoder().decode(UNINDEXED, fromHex(data));
      const [messageHash, outcome, code, reason] = values.toArray() as [string, bigint, bigint, string];
      return { seq: BigInt(topics[2] ?? 0), messageHash, ...describe(outcome, code, reason) };
    });
}

function describe(outcome: bigint, code: bigint, reason: string): Outcome {
  if (outcome === DELIVERED) return { ok: true, detail: "delivered" };
  if (outcome === FORWARDED) return { ok: true, detail: "forwarded" };
  const cause =
    code === SERVICE_ERROR
      ? `its service reverted with ${describeRevert(reason)}`
      : `the BMC refused it: ${printable(toText(fromHex(reason)))}`;
  return { ok: false, detail: outcome === FAILED ? `failed, ${cause}; an error reply is sent` : `dropped, ${cause}` };
}
