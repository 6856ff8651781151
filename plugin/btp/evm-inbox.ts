import { AbiCoder, keccak256 } from "ethers";
import type { IBMC } from "../../typechain-types/contracts/btp/BMC";
import type { EvmAccount } from "../chains/evm/evm-account";
import type { Receipt } from "../chains/evm/replies";
import { isRpcError } from "../chains/rpc/rpc-error";
import { encodeBytes, encodeTuple } from "../codecs/abi";
import { MAX_MESSAGE_BYTES } from "../codecs/bmc-message";
import { toHex } from "../codecs/bytes";
import { CodecError } from "../codecs/codec-error";
import { type Fragment, segment } from "../codecs/fragments";
import { CrosschainError } from "../errors";
import { type BatchLimits, type Call, Hold, type Item, type Outcome } from "../relay/lane";
import { bmcAbi, explain, type EvmDeployment } from "./deployment";
import * as gas from "./gas-bounds";
import { type Inbox, type LinkStatus, notRegistered, type Peer } from "./inbox";
import { contentOf, messageOf, seqOf } from "./message-items";
import { handledIn } from "./outcomes";
import type { ChainRecord } from "./records";

/** A link into our own BMC. */
export class EvmInbox implements Inbox {
  readonly takesPipelining = true;
  readonly record: ChainRecord;
  /** Call data around the relay message or fragment, padding included. */
  private readonly overhead: number;

  constructor(
    private readonly from: Peer,
    readonly deployment: EvmDeployment,
    readonly account: EvmAccount,
  ) {
    this.record = deployment.record;
    this.overhead = sizeOf(bmcAbi.encodeFunctionData("handleFragment", [from.btpAddress, "", 0])) + 31;
  }

  async checkRelay(): Promise<void> {
    const { address, chain } = this.account;
    const [relays, balance] = await Promise.all([
      this.deployment.bmc.getRelays(this.from.btpAddress),
      chain.balance(address),
    ]);
    if (!relays.includes(address)) throw new CrosschainError(notRegistered(address, this.from, chain.name));
    if (balance === 0n && (await chain.quote()).fees.max > 0n) {
      throw new CrosschainError(`The relay account ${address} has no funds on ${chain.name} to pay for gas. Fund it.`);
    }
  }

  async status(block?: number): Promise<LinkStatus> {
    try {
      return await this.deployment.bmc.getStatus(this.from.btpAddress, { blockTag: block });
    } catch (error) {
      if (!isRpcError(error, "reverted")) throw error;
      throw new Hold(`The BMC on ${this.deployment.chain.name} did not return this link's status: ${explain(error)}.`);
    }
  }

  capacity(maxBytes: number): number {
    return maxBytes - this.overhead;
  }

  async calls(encoded: Uint8Array, items: readonly Item[], limits: BatchLimits, proofGas = 0): Promise<Call[]> {
    const prev = this.from.btpAddress;
    const costs = await this.costsOf(items);
    const data = callData("handleRelayMessage", prev, encoded);
    if (sizeOf(data) <= limits.maxBytes) return [this.call(data, proofGas + gas.wholeBound(costs, encoded.length))];

    const all = this.cut(encoded, limits);
    const due = limits.followsPending
      ? all
      : unsent(
          all,
          await this.deployment.bmc.getFragmentStatus(prev, this.account.address, { blockTag: limits.block }),
        );
    return due.map(({ idx, msg }) => {
      const size = (msg.length / 4) * 3;
      const fragment = callData("handleFragment", prev, Buffer.from(msg), BigInt(idx));
      if (idx !== 0) return this.call(fragment, gas.storedFragmentBound(size));
      return {
        ...this.call(fragment, proofGas + gas.lastFragmentBound(costs, encoded.length, all.length, size)),
        rehearsal: { data, extraGas: gas.lastFragmentBeyondWhole(encoded, all.length, size) },
      };
    });
  }

  outcomes(receipt: Receipt, items: readonly Item[]): ReadonlyMap<string, Outcome> {
    const handled = new Map(handledIn(receipt, this.from.btpAddress, this.deployment).map((it) => [it.seq, it]));
    const outcomes = new Map<string, Outcome>();
    for (const item of items) {
      const outcome = handled.get(seqOf(item));
      if (!outcome) continue;
      const { message } = contentOf(item);
      // The BMC sees only a stand-in for a message that is too large.
      const isThisOne = message.length > MAX_MESSAGE_BYTES || outcome.messageHash === keccak256(message);
      const lost =
        "lost: another message with the same sequence number was delivered, and then removed from the source by a reorg";
      outcomes.set(item.id, isThisOne ? { ok: outcome.ok, detail: outcome.detail } : { ok: false, detail: lost });
    }
    return outcomes;
  }

  private async costsOf(items: readonly Item[]): Promise<gas.MessageCost[]> {
    const known = new Map([["bmc", gas.INTERNAL_SERVICE_GAS]]);
    const costs: gas.MessageCost[] = [];
    for (const item of items) {
      const svc = messageOf(item)?.svc ?? "";
      const serviceGas = known.get(svc) ?? Number(await this.deployment.bmc.getServiceGasLimit(svc));
      known.set(svc, serviceGas);
      costs.push({ size: Math.min(item.data.length, MAX_MESSAGE_BYTES), serviceGas });
    }
    return costs;
  }

  private cut(encoded: Uint8Array, { maxBytes, maxGas }: BatchLimits): Fragment[] {
    const byGas = Math.floor(gas.largestFragment(maxGas) / 3) * 4;
    try {
      return segment(encoded, Math.min(this.capacity(maxBytes), byGas));
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      throw new Hold(
        `A message of ${encoded.length} bytes does not fit the transactions allowed on ${this.deployment.chain.name}, ` +
          "even in fragments. Raise --max-tx-bytes or maxTxGas.",
      );
    }
  }

  private call(data: string, gasBound: number): Call {
    return { to: this.record.bmc, data, gasBound };
  }
}

/** Leaves out the fragments that the BMC holds already, if what it holds is of this very message. */
function unsent(fragments: readonly Fragment[], status: IBMC.FragmentStatusStructOutput): readonly Fragment[] {
  const isStored = ({ idx }: Fragment): boolean => ((status.received >> BigInt(Math.abs(idx))) & 1n) === 1n;
  const digest = fragments.filter(isStored).reduce((sum, fragment) => sum ^ digestOf(fragment), 0n);
  const isSame = status.count === BigInt(fragments.length) && BigInt(status.digest) === digest;
  return isSame ? fragments.filter((fragment) => !isStored(fragment)) : fragments;
}

function digestOf({ idx, msg }: Fragment): bigint {
  return BigInt(
    keccak256(AbiCoder.defaultAbiCoder().encode(["int256", "bytes32"], [idx, keccak256(Buffer.from(msg))])),
  );
}

function callData(
  name: "handleRelayMessage" | "handleFragment",
  prev: string,
  data: Uint8Array,
  ...idx: bigint[]
): string {
  const args = encodeTuple([encodeBytes(Buffer.from(prev)), encodeBytes(data), ...idx]);
  return bmcAbi.getFunction(name).selector + toHex(args).slice(2);
}

function sizeOf(hex: string): number {
  return hex.length / 2 - 1;
}
