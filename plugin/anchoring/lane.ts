import { ZeroHash } from "ethers";
import { BesuReader } from "../chains/besu/besu-reader";
import type { Chain } from "../chains/chain";
import type { EvmAccount } from "../chains/evm/evm-account";
import type { EvmChain } from "../chains/evm/evm-chain";
import { matches } from "../chains/evm/log-filter";
import type { Receipt } from "../chains/evm/replies";
import { type BesuHeader, decode } from "../codecs/besu/header";
import { CrosschainError } from "../errors";
import {
  type Batch,
  type BatchLimits,
  type BlockRange,
  type Call,
  type Emergency,
  Hold,
  type Item,
  type Lane,
  type Origin,
  type Outcome,
  Paused,
  type Unwanted,
} from "../relay/lane";
import { plural } from "../words";
import { Forgeries } from "./forgeries";
import { describeSchedule, dueBlocks, RENEWALS, type Schedule, undueAmong } from "./schedule";
import { ANCHORED, anchorCall, anchorGasBound, BEYOND_ALL_BLOCKS, dateOf, explain, type Tether } from "./tether";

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

/** About how many headers are read for one range. */
const HEADERS_IN_A_RANGE = 256;
/** The range's length where the schedule does not tell how many that will be. */
const UNSCHEDULED_SPAN = 4096;
const PAUSED_WAIT_POLLS = 8;
/** Another relay's node may be this far ahead of ours. */
const NODE_LAG_BLOCKS = 128;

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
  private readonly forgeries: Forgeries;
  /** Queued blocks between these may be of an earlier relay's schedule. */
  private inherited: { readonly above: number; readonly upTo: number };

  private constructor(
    private readonly options: AnchorLaneOptions,
    private readonly generation: bigint,
    private readonly trustingPeriod: number,
    sourceHead: number,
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
    this.origin = { setting: `${describeSchedule(schedule)} from ${fromBlock ?? "the latest anchor"}` };
    this.inherited = { above: 0, upTo: sourceHead };
    this.reader = new BesuReader(source);
    this.tether = tether;
    this.forgeries = new Forgeries(tether, source);
  }

  /** Fails if it has no BFT seals. */
  static async checkSource(source: EvmChain): Promise<void> {
    await new BesuReader(source).header((await source.head()).number);
  }

  static async open(options: AnchorLaneOptions): Promise<AnchorLane> {
    const { source, tether, fromBlock = Infinity } = options;
    const [generation, trustingPeriod, firstBlock, head] = await Promise.all([
      tether.contract.generation(),
      tether.contract.trustingPeriod(),
      tether.firstBlock(),
      source.head(),
    ]);
    if (fromBlock < firstBlock) {
      throw new CrosschainError(
        `${tether.title} trusts validators only from block ${firstBlock} on, so anchoring cannot begin at ${fromBlock}. Its admin can change that with \`npx hardhat anchor:deploy --renew --block ${fromBlock}\`.`,
      );
    }
    return new AnchorLane(options, generation, Number(trustingPeriod), head.number);
  }

  /** The latest anchor is read again, so that one which is not of this chain comes to light. */
  async start(): Promise<number> {
    const { fromBlock } = this.options;
    const [latest, { number: head }] = await Promise.all([this.tether.latest(), this.source.head()]);
    const first = Math.max(1, fromBlock ?? latest ?? (await this.tether.firstBlock()));
    if (first <= head + 1) return first;
    if (fromBlock === undefined) throw new Hold(this.aheadOfSource(first, head));
    throw new Hold(`The first block to anchor is block ${first}, but ${this.source.name} is only at ${head}.`);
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

  async unwanted(items: readonly Item[], blockTag: number): Promise<Unwanted | undefined> {
    return (await this.unscheduled(items)) ?? this.lapsed(items, blockTag);
  }

  async watch(blockTag: number): Promise<void> {
    const { tether, reader, source } = this;
    await this.checkTether(blockTag);
    const [latest, { expiresAt }, { timestamp: now = 0n }, { number: head }] = await Promise.all([
      tether.latest(),
      tether.contract.getEpoch(BEYOND_ALL_BLOCKS, { blockTag }),
      tether.chain.header(blockTag),
      source.head(),
    ]);
    // This needs no logs, unlike the check of all anchors.
    if (latest !== undefined && latest > head + NODE_LAG_BLOCKS) throw new Hold(this.aheadOfSource(latest, head));
    if (latest && latest <= head) {
      const { blockHash } = await tether.contract.stateProofs(latest);
      if (blockHash !== (await reader.header(latest)).hash) throw new Hold(tether.falseAnchor(latest, source.name));
    }
    if (expiresAt - now < this.trustingPeriod / RENEWALS) {
      throw new Hold(
        `${tether.title} trusts its validators only until ${dateOf(expiresAt)}. Without a new anchor by then, its admin must run \`npx hardhat anchor:deploy\` with --renew.`,
      );
    }
  }

  /** A false anchor is served until the tether is frozen, whether or not its height is due. */
  async emergency(blockTag: number): Promise<Emergency | undefined> {
    const { tether, reader, source } = this;
    const suspects = await this.forgeries.find(blockTag);
    if (!suspects) return undefined;
    const { forged, highest, sourceHead } = suspects;
    const isFarAhead = highest > sourceHead + NODE_LAG_BLOCKS;
    if (forged.length > 0 || isFarAhead) await this.checkTether(blockTag);
    // Nobody has sealed the true block 0.
    for (const header of await reader.headers(forged.filter((number) => number > 0))) {
      const data = await tether.conflictCall(header, reader.signers(header), blockTag);
      if (!data) continue;
      return {
        call: { to: tether.address, data, gasBound: anchorGasBound(header, true) },
        message: `${tether.title} has an anchor at block ${header.number} that is not ${source.name}'s. The relay freezes it with the true header.`,
      };
    }
    if (forged[0] !== undefined) throw new Hold(tether.falseAnchor(forged[0], source.name));
    if (isFarAhead) throw new Hold(this.aheadOfSource(highest, sourceHead));
    return undefined;
  }

  async checkPause(): Promise<void> {
    const { title, contract, chain } = this.tether;
    const { pausedWaitMs = PAUSED_WAIT_POLLS * chain.settings.pollIntervalMs } = this.options;
    if (await contract.paused()) throw new Paused(`${title} is paused, so blocks stay queued.`, pausedWaitMs);
  }

  /** A transaction for each block. One that changes the trusted set goes alone, since the next is judged by that. */
  async build(items: readonly Item[], { block, followsPending }: BatchLimits): Promise<Batch | undefined> {
    await this.checkTether(block);
    const first = items.slice(0, this.destination.chain.settings.maxInFlight);
    const anchored = await this.tether.contract.getBlockHashes(
      first.map((item) => item.block),
      { blockTag: block },
    );
    const calls: Call[] = [];
    for (const [i, item] of first.entries()) {
      const header = decode(item.data);
      if (anchored[i] !== ZeroHash) {
        if (followsPending || calls.length > 0) break;
        return { count: 1, calls: [await this.conflictCall(header, block)] };
      }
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

  private async conflictCall(header: BesuHeader, blockTag: number): Promise<Call> {
    const data = await this.tether.conflictCall(header, this.reader.signers(header), blockTag);
    if (!data) throw new Hold(this.tether.falseAnchor(header.number, this.source.name));
    return { to: this.tether.address, data, gasBound: anchorGasBound(header, true) };
  }

  /** An operator who thins out the schedule does not want to pay for the old one's backlog. */
  private async unscheduled(items: readonly Item[]): Promise<Unwanted | undefined> {
    const { above, upTo } = this.inherited;
    const { schedule } = this.options;
    const headers = items.filter(({ block }) => block > above && block <= upTo).map(({ data }) => decode(data));
    const undue = new Set(
      (await undueAmong(this.reader, schedule, this.trustingPeriod, headers)).map(({ number }) => number),
    );
    if (undue.size === 0) {
      this.inherited = { above: headers.at(-1)?.number ?? above, upTo };
      return undefined;
    }
    return leftOut(
      items.filter(({ block }) => undue.has(block)),
      `the schedule is now ${describeSchedule(schedule)}`,
    );
  }

  /** Old blocks whose validators are no longer trusted must not hold up the anchors that keep the new ones trusted. */
  private async lapsed(items: readonly Item[], blockTag: number): Promise<Unwanted | undefined> {
    const { contract } = this.tether;
    const { fromBlock: lastFrom, isExpired: isAllExpired } = await contract.getEpoch(BEYOND_ALL_BLOCKS, { blockTag });
    const lapsed: Item[] = [];
    for (const item of isAllExpired ? [] : items) {
      if (item.block >= lastFrom) break;
      const { isExpired } = await contract.getEpoch(item.block, { blockTag });
      if (!isExpired || (await contract.isAnchored(item.block, { blockTag }))) break;
      lapsed.push(item);
    }
    return lapsed.length > 0
      ? leftOut(lapsed, "the tether's trust in their validators has expired, and it has later ones")
      : undefined;
  }

  private aheadOfSource(block: number, head: number): string {
    return `${this.tether.title} is at block ${block}, but ${this.source.name} is only at ${head}. Check that it is the right chain, and that its node is in sync. If so, that anchor is forged, and the admin must call freeze().`;
  }

  private async checkTether(blockTag: number): Promise<void> {
    const { tether } = this;
    const [outage, generation] = await Promise.all([tether.outage(blockTag), tether.contract.generation({ blockTag })]);
    if (outage) throw new Hold(outage);
    if (generation !== this.generation)
      throw new Hold(`${tether.title} has been recovered, which has discarded its anchors. Restart the relay.`);
  }
}

function leftOut(items: readonly Item[], why: string): Unwanted {
  const span = `${items[0]?.block} to ${items.at(-1)?.block}`;
  return { items, message: `Skipping ${plural(items.length, "queued block")} (${span}), because ${why}.` };
}

/** The same chain, with ranges that suit headers instead of logs. */
function withSpan(chain: EvmChain, span: number): Chain {
  return Object.create(chain, { span: { value: () => span, configurable: true } }) as Chain;
}
