import { AbiCoder, id as keccakOfText, keccak256 } from "ethers";
import type { IBMC } from "../../typechain-types/contracts/btp/BMC";
import { CodecError } from "../codecs/codec-error";
import { type Fragment, segment } from "../codecs/fragments";
import * as relayMessage from "../codecs/relay-message";
import { type Batch, type BatchLimits, type Call, Hold, type Item } from "../relay/lane";
import * as gas from "./gas-bounds";
import { contentOf, messageOf, seqOf } from "./message-items";
import { bmcAbi, type Site } from "./site";

/** RLPn's framing and numbers, at their longest. */
const FRAMING = { relayMessage: 8, receipt: 32, event: 20 };

/** Turns the messages of one link into calls on the receiving BMC: whole where they fit, or else in fragments. */
export class DeliveryCalls {
  private readonly prev: string;
  /** Call data around the relay message or fragment, padding included. */
  private readonly overhead: number;

  constructor(
    from: Site,
    private readonly to: Site,
    private readonly relay: string,
  ) {
    this.prev = from.record.btpAddress;
    this.overhead = sizeOf(bmcAbi.encodeFunctionData("handleFragment", [this.prev, "", 0])) + 31;
  }

  /** @param minHeight The verifier skips receipts below this height. */
  async build(items: readonly Item[], minHeight: bigint, limits: BatchLimits): Promise<Batch> {
    const batch = items.slice(0, this.countFitting(items, limits.maxBytes));
    const encoded = relayMessage.encode({ receipts: this.receiptsOf(batch, minHeight) });
    const costs = await this.costsOf(batch);
    const [cost] = costs;

    const data = bmcAbi.encodeFunctionData("handleRelayMessage", [this.prev, encoded]);
    if (sizeOf(data) <= limits.maxBytes || !cost) {
      return { count: batch.length, calls: [this.call(data, gas.wholeBound(costs, encoded.length))] };
    }

    const all = this.cut(encoded, limits);
    const due = limits.followsPending
      ? all
      : unsent(all, await this.to.bmc.getFragmentStatus(this.prev, this.relay, { blockTag: limits.block }));
    const calls = due.map(({ idx, msg }) => {
      const size = (msg.length / 4) * 3;
      const bound =
        idx === 0 ? gas.lastFragmentBound(cost, encoded.length, all.length, size) : gas.storedFragmentBound(size);
      return this.call(bmcAbi.encodeFunctionData("handleFragment", [this.prev, msg, idx]), bound);
    });
    return { count: 1, calls };
  }

  private countFitting(items: readonly Item[], maxBytes: number): number {
    let size = this.overhead + FRAMING.relayMessage;
    const tooMany = items.findIndex((item, i) => {
      if (item.txHash !== items[i - 1]?.txHash) size += FRAMING.receipt;
      size += FRAMING.event + this.to.record.btpAddress.length + item.data.length;
      return size > maxBytes;
    });
    return tooMany === -1 ? items.length : Math.max(1, tooMany);
  }

  private receiptsOf(items: readonly Item[], minHeight: bigint): relayMessage.Receipt[] {
    const receipts: (relayMessage.Receipt & { events: relayMessage.MessageEvent[] })[] = [];
    for (const [i, item] of items.entries()) {
      const { txIndex, message } = contentOf(item);
      // After a deep reorg, or a relay that misreported, a message's true height can be one that would be skipped.
      const height = BigInt(item.block) > minHeight ? BigInt(item.block) : minHeight;
      if (item.txHash !== items[i - 1]?.txHash) receipts.push({ index: txIndex, height, events: [] });
      receipts.at(-1)?.events.push({ next: this.to.record.btpAddress, seq: seqOf(item), message });
    }
    return receipts;
  }

  private async costsOf(items: readonly Item[]): Promise<gas.MessageCost[]> {
    const known = new Map([["bmc", gas.INTERNAL_SERVICE_GAS]]);
    const costs: gas.MessageCost[] = [];
    for (const item of items) {
      const svc = messageOf(item)?.svc ?? "";
      const serviceGas = known.get(svc) ?? Number(await this.to.bmc.getServiceGasLimit(svc));
      known.set(svc, serviceGas);
      costs.push({ size: item.data.length, serviceGas });
    }
    return costs;
  }

  private cut(encoded: Uint8Array, { maxBytes, maxGas }: BatchLimits): Fragment[] {
    const byGas = Math.floor(gas.largestFragment(maxGas) / 3) * 4;
    try {
      return segment(encoded, Math.min(maxBytes - this.overhead, byGas));
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      throw new Hold(
        `A message of ${encoded.length} bytes does not fit the transactions allowed on ${this.to.chain.name}, ` +
          "even in fragments. Raise --max-tx-bytes or maxTxGas.",
      );
    }
  }

  private call(data: string, gasBound: number): Call {
    return { to: this.to.record.bmc, data, gasBound };
  }
}

export function isFragmentCall(data: string): boolean {
  return data.startsWith(bmcAbi.getFunction("handleFragment").selector);
}

/** Leaves out the fragments that the BMC holds already, if what it holds is of this very message. */
function unsent(fragments: readonly Fragment[], status: IBMC.FragmentStatusStructOutput): readonly Fragment[] {
  const isStored = ({ idx }: Fragment): boolean => ((status.received >> BigInt(Math.abs(idx))) & 1n) === 1n;
  const digest = fragments.filter(isStored).reduce((sum, fragment) => sum ^ digestOf(fragment), 0n);
  const isSame = status.count === BigInt(fragments.length) && BigInt(status.digest) === digest;
  return isSame ? fragments.filter((fragment) => !isStored(fragment)) : fragments;
}

function digestOf({ idx, msg }: Fragment): bigint {
  return BigInt(keccak256(AbiCoder.defaultAbiCoder().encode(["int256", "bytes32"], [idx, keccakOfText(msg)])));
}

function sizeOf(hex: string): number {
  return hex.length / 2 - 1;
}
