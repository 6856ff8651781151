import type { Account } from "../chains/account";
import { NumberedLogs } from "../chains/evm/answers/numbered-logs";
import type { EvmChain } from "../chains/evm/evm-chain";
import type { Receipt } from "../chains/evm/replies";
import type { Batch, BatchLimits, BlockRange, Item, Lane, Outcome } from "../relay/lane";
import { explain, type EvmDeployment } from "./deployment";
import type { Inbox, LinkStatus } from "./inbox";
import { emittedBy, laneIdOf, MESSAGE_TOPIC, seqOf, toItem } from "./message-items";
import { missing } from "./sequence";

/** From our BMC on an EVM chain. What the destination is shown of its messages is for a subclass to say. */
export abstract class EvmLane<To extends Inbox = Inbox> implements Lane {
  readonly id: string;
  readonly name: string;
  readonly ordered = true;
  readonly labels = { protocol: "btp" };
  readonly source: EvmChain;
  readonly destination: Account;
  readonly explain = explain;

  private readonly messages: NumberedLogs<Item>;

  constructor(
    private readonly from: EvmDeployment,
    protected readonly inbox: To,
  ) {
    this.source = from.chain;
    this.destination = inbox.account;
    this.id = laneIdOf(from, inbox);
    this.name = `${from.chain.name} -> ${inbox.account.chain.name}`;
    const { bmc, block } = from.record;
    const link = inbox.record.btpAddress;
    this.messages = new NumberedLogs(
      from.chain,
      {
        filter: { address: bmc, topic: MESSAGE_TOPIC },
        parse(log) {
          const [emitted] = emittedBy(bmc, [log]);
          return emitted?.next === link ? { number: emitted.seq, value: toItem(emitted) } : undefined;
        },
        countAt: async (blockTag) => (await from.bmc.getStatus(link, { blockTag })).txSeq,
        unneeded: async () => (await inbox.status()).rxSeq,
      },
      block,
    );
  }

  /** The block of the last message delivered. It may be a relay's word, so `read` checks it by the sequence numbers. */
  async start(): Promise<number> {
    const { rxHeight } = await this.inbox.status();
    const tip = await this.source.confirmed(await this.source.head());
    return rxHeight > tip ? this.from.record.block : Math.max(this.from.record.block, Number(rxHeight));
  }

  async read(range: BlockRange, previous: Item | undefined): Promise<Item[]> {
    const read = await this.messages.read(range, previous && { number: seqOf(previous), block: previous.block });
    if (Array.isArray(read)) return read;
    throw missing(read.number, this.source.name, read.fromBlock);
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
      this.messages.forget();
      throw missing(status.rxSeq + 1n, this.source.name, this.from.record.block);
    }
    return status;
  }
}
