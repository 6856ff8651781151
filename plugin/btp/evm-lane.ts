import { NoContractError } from "../chains/evm/contract-reader";
import type { EvmChain } from "../chains/evm/evm-chain";
import type { Receipt } from "../chains/evm/replies";
import { isRpcError } from "../chains/rpc/rpc-error";
import type { Batch, BatchLimits, BlockRange, Item, Lane, Outcome } from "../relay/lane";
import type { Account } from "../relay/sending/sender";
import type { Inbox, LinkStatus } from "./inbox";
import { emittedBy, laneIdOf, MESSAGE_TOPIC, seqOf, toItem } from "./message-items";
import { firstMissing, missing } from "./sequence";
import { explain, type Site } from "./site";

/** From our BMC on an EVM chain. What the destination is shown of its messages is for a subclass to say. */
export abstract class EvmLane<To extends Inbox = Inbox> implements Lane {
  readonly id: string;
  readonly name: string;
  readonly ordered = true;
  readonly labels = { protocol: "btp" };
  readonly source: EvmChain;
  readonly destination: Account;
  readonly explain = explain;

  /** Up to this source block, the messages read were as many as the source's BMC counts. */
  private completeUpTo = -1;

  constructor(
    private readonly from: Site,
    protected readonly inbox: To,
  ) {
    this.source = from.chain;
    this.destination = inbox.account;
    this.id = laneIdOf(from, inbox);
    this.name = `${from.chain.name} -> ${inbox.account.chain.name}`;
  }

  /** The block of the last message delivered. It may be a relay's word, so `read` checks it by the sequence numbers. */
  async start(): Promise<number> {
    const { rxHeight } = await this.inbox.status();
    const tip = await this.source.confirmed(await this.source.head());
    return rxHeight > tip ? this.from.record.block : Math.max(this.from.record.block, Number(rxHeight));
  }

  async read(range: BlockRange, previous: Item | undefined): Promise<Item[]> {
    const { bmc, block: origin } = this.from.record;
    const logs = await this.source.logs({ address: bmc, topic: MESSAGE_TOPIC }, range.from, range.to, {
      bounded: true,
    });
    const emitted = emittedBy(bmc, logs).filter(({ next }) => next === this.inbox.record.btpAddress);

    // The number that the source will use next shows whether the last ones were left out.
    const sent = range.isTip ? await this.sentBy(range.to) : undefined;
    const seqs = [...emitted.map(({ seq }) => seq), ...(sent === undefined ? [] : [sent + 1n])];
    const lacking = await firstMissing(this.inbox, previous ? seqOf(previous) : 0n, seqs);
    if (lacking !== undefined) {
      throw missing(
        lacking,
        this.source.name,
        Math.min(range.from, Math.max(previous?.block ?? origin, this.completeUpTo + 1)),
      );
    }
    if (sent !== undefined) this.completeUpTo = range.to;
    return emitted.map(toItem);
  }

  async settled(items: readonly Item[], block: number): Promise<boolean[]> {
    const { rxSeq } = await this.inbox.status(block);
    return items.map((item) => seqOf(item) <= rxSeq);
  }

  abstract build(items: readonly Item[], limits: BatchLimits): Promise<Batch | undefined>;

  outcomes(receipt: Receipt, items: readonly Item[]): ReadonlyMap<string, Outcome> {
    return this.inbox.outcomes(receipt, items);
  }

  /** The link as a batch finds it. Throws `MissingItems` if the batch does not go on from there. */
  protected async statusBefore(items: readonly Item[], { block, followsPending }: BatchLimits): Promise<LinkStatus> {
    const status = await this.inbox.status(block);
    if (!followsPending && items[0] && seqOf(items[0]) > status.rxSeq + 1n) {
      this.completeUpTo = -1;
      throw missing(status.rxSeq + 1n, this.source.name, this.from.record.block);
    }
    return status;
  }

  /** Undefined if the link did not exist at that block, or the node has no state for it. */
  private async sentBy(block: number): Promise<bigint | undefined> {
    try {
      return (await this.from.bmc.getStatus(this.inbox.record.btpAddress, { blockTag: block })).txSeq;
    } catch (error) {
      if (error instanceof NoContractError || isRpcError(error, "reverted", "unknown")) return undefined;
      throw error;
    }
  }
}
