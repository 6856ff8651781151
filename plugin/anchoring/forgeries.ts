import type { EvmChain } from "../chains/evm/evm-chain";
import { isRpcError } from "../chains/rpc/rpc-error";
import { inTurns } from "../chains/rpc/turns";
import { ANCHORED, type Tether } from "./tether";

/** How far back a reorg of the tether's chain may have put other anchors. */
const REORG_BLOCKS = 64;
/** Of older anchors, so many ranges of logs are read in a round. */
const RANGES_IN_A_ROUND = 8;
const HEIGHTS_IN_A_CALL = 500;

/** By height, a block's hash. */
type Anchors = Map<number, string>;

export interface Suspects {
  /** The heights at which the source has another block. */
  readonly forged: readonly number[];
  /** Of those that are not known to be true. The source may not have reached it. */
  readonly highest: number;
  readonly sourceHead: number;
}

/** Holds each of a tether's anchors against its source, whoever has sent it. The newest come first. */
export class Forgeries {
  /** The tether's chain as it was last read, and the anchors of its last blocks. */
  private last?: { readonly block: number; readonly count: bigint; readonly anchors: Anchors };
  /** The anchors from before the relay began: how many are still to be found, and up to which block. */
  private history = { missing: 0, to: -1 };
  private unchecked: Anchors = new Map();
  private hasRemarked = false;

  constructor(
    private readonly tether: Tether,
    private readonly source: EvmChain,
  ) {}

  /** They are given again until those anchors are gone. Undefined if all are known to be true. */
  async find(blockTag: number): Promise<Suspects | undefined> {
    try {
      await this.readNew(blockTag);
      await this.readHistory(blockTag);
    } catch (error) {
      // Anchoring needs no logs, so it goes on.
      if (!isRpcError(error, "logs-unavailable", "unsupported")) throw error;
      this.remark(error.message);
      this.history.missing = 0;
    }
    return this.unchecked.size > 0 ? this.compare(blockTag) : undefined;
  }

  private async readNew(block: number): Promise<void> {
    const { last } = this;
    if (block === last?.block) return;
    const count = await this.tether.contract.anchorCount({ blockTag: block });
    if (!last) this.history = { missing: Number(count), to: block };
    // While there is a recent anchor, a reorg can put another in its place and leave the count as it is.
    if (!last || (count === last.count && last.anchors.size === 0)) {
      this.last = { block, count, anchors: new Map() };
      return;
    }
    if (count === last.count && block < last.block + REORG_BLOCKS / 4) return;

    const anchors = await this.anchorsIn(Math.min(last.block, block) - REORG_BLOCKS, block);
    const fresh = [...anchors].filter(([height, hash]) => last.anchors.get(height) !== hash);
    for (const [height, hash] of fresh) this.unchecked.set(height, hash);
    const missing = count - last.count - BigInt(fresh.length);
    // A node's logs may lag behind its state, so they are read again.
    if (missing > 0n && block < last.block + REORG_BLOCKS) return;
    if (missing > 0n) this.remark(`The logs of ${missing} are missing`);
    this.last = { block, count, anchors };
  }

  private async readHistory(blockTag: number): Promise<void> {
    for (let i = 0; i < RANGES_IN_A_ROUND && this.history.missing > 0 && this.history.to >= 0; i++) {
      const { missing, to } = this.history;
      const from = to - this.tether.chain.span() + 1;
      const anchors = await this.standing(await this.anchorsIn(from, to), blockTag);
      for (const [height, hash] of anchors) this.unchecked.set(height, hash);
      this.history = { missing: missing - anchors.size, to: from - 1 };
    }
    if (this.history.missing > 0 && this.history.to < 0) {
      this.remark(`The logs of ${this.history.missing} are missing`);
      this.history.missing = 0;
    }
  }

  private async compare(blockTag: number): Promise<Suspects | undefined> {
    const [anchors, { number: sourceHead }] = await Promise.all([
      this.standing(this.unchecked, blockTag),
      this.source.head(),
    ]);
    const due = [...anchors.keys()].filter((height) => height <= sourceHead);
    // An anchored child names its parent, so of neighbours only the highest can be false alone.
    const tops = due.filter((height) => height === sourceHead || !anchors.has(height + 1));
    const hashes = await inTurns(tops, async (height) => (await this.source.header(height)).hash);
    const forged = tops.filter((height, i) => hashes[i] !== anchors.get(height));
    this.unchecked = new Map([...anchors].filter(([height]) => height > sourceHead || forged.includes(height)));
    const highest = [...this.unchecked.keys()].reduce((a, b) => Math.max(a, b), -1);
    return highest < 0 ? undefined : { forged, highest, sourceHead };
  }

  private async anchorsIn(from: number, to: number): Promise<Anchors> {
    const logs = await this.tether.chain.logs({ address: this.tether.address, topic: ANCHORED }, Math.max(0, from), to);
    return new Map(logs.map(({ topics: [, height, hash = ""] }) => [Number(height), hash]));
  }

  /** Without those that a reorg or a recovery has discarded. */
  private async standing(anchors: Anchors, blockTag: number): Promise<Anchors> {
    const entries = [...anchors];
    const kept: Anchors = new Map();
    for (let i = 0; i < entries.length; i += HEIGHTS_IN_A_CALL) {
      const part = entries.slice(i, i + HEIGHTS_IN_A_CALL);
      const hashes = await this.tether.contract.getBlockHashes(
        part.map(([height]) => height),
        { blockTag },
      );
      for (const [place, [height, hash]] of part.entries()) if (hashes[place] === hash) kept.set(height, hash);
    }
    return kept;
  }

  private remark(cause: string): void {
    if (!this.hasRemarked)
      this.source.remark(`${this.tether.title} has anchors that cannot be checked against the source. ${cause}.`);
    this.hasRemarked = true;
  }
}
