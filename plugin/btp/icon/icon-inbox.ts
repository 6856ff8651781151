import { toIconInteger } from "../../chains/icon/filters";
import type { IconAccount } from "../../chains/icon/icon-account";
import type { IconCall } from "../../chains/icon/icon-chain";
import { isRpcError } from "../../chains/rpc/rpc-error";
import * as bmcMessage from "../../codecs/bmc-message";
import { toBase64Url } from "../../codecs/bytes";
import { attempt } from "../../codecs/codec-error";
import { cut, type Fragment } from "../../codecs/fragments";
import { CrosschainError } from "../../errors";
import { type BatchLimits, type Call, Hold, type Item, type Outcome } from "../../relay/lane";
import type { IconReceipt } from "../../relay/sending/icon-sender";
import { errorInWords } from "../error-words";
import { type Inbox, type LinkStatus, notRegistered, type Peer } from "../inbox";
import { messageOf } from "../message-items";
import type { ChainRecord } from "../records";
import { MAX_BATCH_BYTES, withinCallLimit } from "./batch-cap";
import { type IconDeployment, messagesIn, relaysOf, statusOf } from "./icon-deployment";

/** What a message is allowed for once a batch has failed, which decides how far that batch is cut. */
const STEPS_PER_MESSAGE = 250_000_000;

/** A link into the BMC on an ICON chain. */
export class IconInbox implements Inbox {
  /** ICON does not promise to run one sender's transactions in order. */
  readonly takesPipelining = false;
  readonly batchCap = { bytes: MAX_BATCH_BYTES, take: withinCallLimit };
  readonly record: ChainRecord;

  constructor(
    private readonly from: Peer,
    private readonly deployment: IconDeployment,
    readonly account: IconAccount,
  ) {
    this.record = deployment.record;
  }

  async checkRelay(): Promise<void> {
    const problem = (await this.refusal()) ?? (await this.account.shortfall(this.account.chain.settings.maxTxGas));
    if (problem) throw new CrosschainError(problem);
  }

  /** Always as of the latest block, since ICON's blocks are final. */
  async status(): Promise<LinkStatus> {
    const { chain } = this.deployment;
    try {
      return await statusOf(this.deployment, this.from.btpAddress);
    } catch (error) {
      if (!isRpcError(error, "reverted")) throw error;
      throw new Hold(`The BMC on ${chain.name} did not return this link's status: ${error.message}.`);
    }
  }

  capacity(maxBytes: number): number {
    return 3 * Math.floor(roomIn(wholeCall(this.from, new Uint8Array()), maxBytes) / 4);
  }

  async calls(encoded: Uint8Array, items: readonly Item[], { maxBytes, maxGas }: BatchLimits): Promise<Call[]> {
    // Nothing is tried out before it is sent, so a transaction that is sure to fail would be paid for.
    const refusal = await this.refusal();
    if (refusal) throw new Hold(refusal);

    const to = this.record.bmc;
    if (encoded.length <= this.capacity(maxBytes)) {
      const gasBound = items.length === 1 ? maxGas : items.length * STEPS_PER_MESSAGE;
      return [{ to, data: JSON.stringify(wholeCall(this.from, encoded)), gasBound }];
    }
    const fragments = cut(encoded, roomIn(fragmentCall(this.from, { idx: -0xffff, msg: "" }), maxBytes));
    return fragments.map((it) => ({ to, data: JSON.stringify(fragmentCall(this.from, it)), gasBound: maxGas }));
  }

  /** ICON's BMC has no event for an outcome, so a failure is known by the error that it sends back. */
  outcomes(receipt: IconReceipt, items: readonly Item[]): ReadonlyMap<string, Outcome> {
    const sent = messagesIn(receipt, this.record.bmc).flatMap(
      ({ message }) => attempt(() => bmcMessage.decode(message)) ?? [],
    );
    const outcomeOf = (item: Item): Outcome => {
      const message = messageOf(item);
      const reply =
        message &&
        message.sn > 0n &&
        sent.find(({ dst, svc, sn }) => dst === message.src && svc === message.svc && sn === -message.sn);
      if (!reply) return { ok: true, detail: message?.dst === this.record.btpAddress ? "delivered" : "forwarded" };
      return { ok: false, detail: `failed, ${errorInWords(reply.payload)}; an error reply is sent` };
    };
    return new Map(items.map((item) => [item.id, outcomeOf(item)]));
  }

  private async refusal(): Promise<string | undefined> {
    const { address, chain } = this.account;
    const relays = await relaysOf(this.deployment, this.from.btpAddress);
    return relays.includes(address) ? undefined : notRegistered(address, this.from, chain.name);
  }
}

export function wholeCall({ btpAddress }: Peer, encoded: Uint8Array): IconCall {
  return { method: "handleRelayMessage", params: { _prev: btpAddress, _msg: toBase64Url(encoded) } };
}

export function fragmentCall({ btpAddress }: Peer, { idx, msg }: Fragment): IconCall {
  return { method: "handleFragment", params: { _prev: btpAddress, _msg: msg, _idx: toIconInteger(BigInt(idx)) } };
}

function roomIn(call: IconCall, maxBytes: number): number {
  return maxBytes - JSON.stringify(call).length;
}
