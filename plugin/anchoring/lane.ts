import { BesuReader } from "../chains/besu/besu-reader";
import type { Chain } from "../chains/chain";
import type { EvmAccount } from "../chains/evm/evm-account";
import type { EvmChain } from "../chains/evm/evm-chain";
import { matches } from "../chains/evm/log-reader";
import type { Receipt } from "../chains/evm/replies";
import { decode } from "../codecs/besu/header";
import {
  type Batch,
  type BatchLimits,
  type BlockRange,
  type Call,
  Hold,
  type Item,
  type Lane,
  type Origin,
  type Outcome,
  Paused,
} from "../relay/lane";
import { describeSchedule, dueBlocks, type Schedule } from "./schedule";
import { anchorCall, anchorGasBound, explain, type Tether, tetherKit } from "./tether";

export interface AnchorLaneOptions {
  readonly source: EvmChain;
  readonly tether: Tether;
  /** Anyone may anchor, so this needs nothing but gas. */
  readonly account: EvmAccount;
  readonly schedule: Schedule;
  /** Where to begin, in place of the tether's latest anchor. */
  readonly fromBlock?: number;
  readonly pausedWaitMs?: number;
}

const ANCHORED = tetherKit.abi.getEvent("StateProofAnchored").topicHash;

/** About how many headers are read for one range. */
const HEADERS_IN_A_RANGE = 256;
/** The range's length where the schedule does not tell how many that will be. */
const UNSCHEDULED_SPAN = 4096;
const PAUSED_WAIT_POLLS = 8;

/** From a Besu chain to its tether. An item's id is a block's number, and its data the sealed header. */
export class AnchorLane implements Lane {
  readonly id: string;
  readonly name: string;
  /** A change of validators must be anchored before what the new ones seal. */
  readonly ordered = true;
  readonly source: Chain;
  readonly destination: EvmAccount;
  readonly labels: Readonly<Record<string, string>>;
  readonly origin: Origin;
  readonly explain = explain;

  private readonly reader: BesuReader;
  private readonly tether: Tether;

  private constructor(
    private readonly options: AnchorLaneOptions,
    private readonly generation: bigint,
    private readonly trustingPeriod: number,
  ) {
    const { source, tether, account, schedule, fromBlock } = options;
    this.id = `anchor:${source.identity}>${tether.chain.identity}/${tether.address}/${generation}`;
    this.name = `${source.name} -> ${tether.chain.name}`;
    this.source = withSpan(
      source,
      schedule.every === undefined ? UNSCHEDULED_SPAN : schedule.every * HEADERS_IN_A_RANGE,
    );
    this.destination = account;
    this.labels = { protocol: "anchor", tether: tether.address, schedule: describeSchedule(schedule) };
    this.origin = { setting: `${fromBlock ?? "the latest anchor"}` };
    this.reader = new BesuReader(source);
    this.tether = tether;
  }

  /** Fails if it has no BFT seals. */
  static async checkSource(source: EvmChain): Promise<void> {
    await new BesuReader(source).header((await source.head()).number);
  }

  static async open(options: AnchorLaneOptions): Promise<AnchorLane> {
    const { tether } = options;
    const [generation, trustingPeriod] = await Promise.all([
      tether.contract.generation(),
      tether.contract.trustingPeriod(),
    ]);
    return new AnchorLane(options, generation, Number(trustingPeriod));
  }

  /** The latest anchor is read again, so that one which is not of this chain comes to light. */
  async start(): Promise<number> {
    const { fromBlock } = this.options;
    const [latest, { number: head }] = await Promise.all([this.tether.latest(), this.source.head()]);
    const first = Math.max(1, fromBlock ?? latest ?? Number((await this.tether.contract.getEpoch(0)).fromBlock));
    if (first <= head + 1) return first;
    const subject = fromBlock === undefined ? `${this.tether.title} is at` : "The first block to anchor is";
    throw new Hold(
      `${subject} block ${first}, but ${this.source.name} is only at ${head}. Check that it is the right chain, and that its node is in sync.`,
    );
  }

  async read({ from, to }: BlockRange): Promise<Item[]> {
    const due = await dueBlocks(this.reader, this.options.schedule, this.trustingPeriod, from, to);
    for (const header of due) this.reader.signers(header);
    return due.map(({ number, hash, encoded }) => ({
      id: `${number}`,
      block: number,
      blockHash: hash,
      position: 0,
      txHash: hash,
      data: encoded,
    }));
  }

  /** A height that is anchored with another hash is not settled. Sending the true header freezes the tether. */
  async settled(items: readonly Item[], blockTag: number): Promise<boolean[]> {
    const hashes = await this.tether.contract.getBlockHashes(
      items.map(({ block }) => block),
      { blockTag },
    );
    return items.map(({ blockHash }, i) => hashes[i] === blockHash);
  }

  async checkPause(): Promise<void> {
    const { title, contract, chain } = this.tether;
    const { pausedWaitMs = PAUSED_WAIT_POLLS * chain.settings.pollIntervalMs } = this.options;
    if (await contract.paused()) throw new Paused(`${title} is paused, so blocks stay queued.`, pausedWaitMs);
  }

  /** A transaction for each block. One that changes the trusted set goes alone, since the next is judged by that. */
  async build(items: readonly Item[], { block, followsPending }: BatchLimits): Promise<Batch | undefined> {
    await this.checkTether(block);
    const calls: Call[] = [];
    for (const item of items.slice(0, this.destination.chain.settings.maxInFlight)) {
      const header = decode(item.data);
      const { changesSet, obstacle } = await this.tether.judge(header, this.reader.signers(header), block);
      if ((changesSet || obstacle) && (followsPending || calls.length > 0)) break;
      if (obstacle) throw new Hold(obstacle);
      calls.push({ to: this.tether.address, data: anchorCall(header), gasBound: anchorGasBound(header, changesSet) });
      if (changesSet) break;
    }
    return calls.length > 0 ? { count: calls.length, calls } : undefined;
  }

  outcomes({ logs }: Receipt): ReadonlyMap<string, Outcome> {
    const anchored = logs.filter((log) => matches(log, { address: this.tether.address, topic: ANCHORED }));
    return new Map(anchored.map(({ topics }) => [`${BigInt(topics[1] ?? 0)}`, { ok: true, detail: "anchored" }]));
  }

  private async checkTether(blockTag: number): Promise<void> {
    const { tether } = this;
    const [outage, generation] = await Promise.all([tether.outage(blockTag), tether.contract.generation({ blockTag })]);
    if (outage) throw new Hold(outage);
    if (generation !== this.generation)
      throw new Hold(`${tether.title} has been recovered, which has discarded its anchors. Restart the relay.`);
  }
}

/** The same chain, with ranges that suit headers instead of logs. */
function withSpan(chain: EvmChain, span: number): Chain {
  const { name, identity, isDevelopment, settings } = chain;
  return {
    ...{ name, identity, isDevelopment, settings },
    head: () => chain.head(),
    header: (number) => chain.header(number),
    confirmed: (head) => chain.confirmed(head),
    span: () => span,
    distrust: () => chain.distrust(),
  };
}
