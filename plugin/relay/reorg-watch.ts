import type { BlockRef, Chain, Header } from "../chains/chain";
import type { Clock } from "../clock";
import { CrosschainError } from "../errors";

/** A node shows less of the chain than it did. It usually catches up, so this is worth a word only if it lasts. */
export class NodeBehind extends CrosschainError {}

/** Tells whether blocks that the relay has built on are still part of a chain. */
export class ReorgWatch {
  private behindSince?: number;

  constructor(
    private readonly chain: Chain,
    private readonly clock: Clock,
  ) {}

  /** Whether all `checkpoints` (oldest first) still stand. Throws `NodeBehind` while that cannot be told. */
  async isIntact(checkpoints: readonly BlockRef[], head: Header): Promise<boolean> {
    const newest = checkpoints.at(-1);
    if (!newest || newest.number <= head.number) {
      this.behindSince = undefined;
      return !newest || this.stands(newest, head);
    }
    const visible = checkpoints.findLast(({ number }) => number <= head.number);
    if (visible && !(await this.stands(visible, head))) return false;

    // Shorter, but not different. A real chain will grow past the checkpoint again and settle the question.
    const { chain, clock } = this;
    this.behindSince ??= clock.now();
    if (chain.isDevelopment && clock.now() - this.behindSince >= chain.settings.lagMs) return false;
    chain.distrust();
    throw new NodeBehind(`${chain.name} is at block ${head.number}, but has been at ${newest.number}.`);
  }

  /** The newest of `blocks` (oldest first, all of one branch) that still stands. */
  async lastStanding(blocks: readonly BlockRef[], head: Header): Promise<BlockRef | undefined> {
    let [low, high] = [0, blocks.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      const block = blocks[middle];
      if (block && (await this.stands(block, head))) low = middle + 1;
      else high = middle;
    }
    return blocks[low - 1];
  }

  private async stands({ number, hash }: BlockRef, head: Header): Promise<boolean> {
    if (number >= head.number) return hash === head.hash;
    return hash === head.parentHash || hash === (await this.chain.header(number)).hash;
  }
}
