import type { BesuReader } from "../chains/besu/besu-reader";
import { isRpcError } from "../chains/rpc/rpc-error";
import type { BesuHeader } from "../codecs/besu/header";
import { ANCHORED, type Tether } from "./tether";

/** How far back a reorg of the tether's chain may have put other anchors. */
const REORG_BLOCKS = 64;
/** Of older anchors, so many ranges of logs are read in a round. */
const RANGES_IN_A_ROUND = 8;
const HEIGHTS_IN_A_CALL = 500;

/** By height, a block's hash. */
type Anchors = Map<number, string>;

/** Holds each of a tether's anchors against its source, whoever has sent it. The newest come first. */
export class Forgeries {
  /** The tether's chain as it was last read, and the anchors of its last blocks. */
  private last?: { readonly block: number; readonly count: bigint; readonly anchors: Anchors };
  /** The anchors from before the relay began: how many are still to be found, and up to which block. */
  private history = { missing: 0, to: -1 };
  private readonly unchecked: Anchors = new Map();
  private hasRemarked = false;

  constructor(
    private readonly tether: Tether,
    private readonly source: BesuReader,
  ) {}

  /** The true header of a height that is anchored with another. It is given again until that anchor is gone. */
  async find(blockTag: number): Promise<BesuHeader | undefined> {
    try {
      await this.readNew(blockTag);
      await this.readHistory(blockTag);
    } catch (error) {
      // Anchoring needs no logs, so it goes on.
      if (!isRpcError(error, "logs-unavailable", "unsupported")) throw error;
      this.remark(error.message);
      this.history.missing = 0;
    }
    return this.unchecked.size > 0 ? this.firstFalse(blockTag) : undefined;
  }

  private async readNew(block: number): Promise<void> {
    const { last } = this;
    if (block === last?.block) return;
    const count = await this.tether.contract.anchorCount({ blockTag: block });
    if (!last) this.history = { missing: Number(count), to: block };
    const hasNew = last !== undefined && count !== last.count;
    const anchors = hasNew ? await this.anchorsIn(Math.min(last.block, block) - REORG_BLOCKS, block) : last?.anchors;
    for (const [height, hash] of hasNew ? (anchors ?? []) : [])
      if (last?.anchors.get(height) !== hash) this.unchecked.set(height, hash);
    this.last = { block, count, anchors: anchors ?? new Map<number, string>() };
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

  private async firstFalse(blockTag: number): Promise<BesuHeader | undefined> {
    const { unchecked } = this;
    const { number: head } = await this.source.chain.head();
    // One that the source has not reached waits for it.
    const due = [...unchecked.keys()].filter((height) => height <= head);
    // An anchored child names its parent, so of neighbours only the highest can be false alone.
    const tops = due.filter((height) => height > 0 && !(height < head && unchecked.has(height + 1)));
    for (const header of await this.source.headers(tops)) {
      const hash = unchecked.get(header.number) ?? header.hash;
      if (hash !== header.hash && (await this.standing(new Map([[header.number, hash]]), blockTag)).size > 0)
        return header;
    }
    for (const height of due) unchecked.delete(height);
    return undefined;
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
      this.source.chain.remark(`${this.tether.title} has anchors that cannot be checked against the source. ${cause}.`);
    this.hasRemarked = true;
  }
}
