import { parseUnits, toQuantity } from "ethers";
import { Turns } from "../../plugin/relay/sending/turns";
import type { Node } from "./node";
import type { Run } from "./run";
import type { Traffic } from "./traffic";

export const BLOCK_MS = 1000;
export const USUAL_BASE_FEE = parseUnits("1", "gwei");

export interface Block {
  readonly number: number;
  readonly transactions: readonly string[];
  /** How many of those are users' messages. */
  readonly messages: number;
}

/** Makes the blocks of anvil or Hardhat, so that transactions wait in the node's pool as on a real chain. */
export class Miner {
  /** Stands in for the usual base fee while it is set. */
  spike?: bigint;
  private isReorganising = false;
  private readonly turns = new Turns();

  constructor(
    private readonly run: Run,
    private readonly node: Node,
    private readonly traffic: Traffic,
  ) {}

  /** Mines a block, unless a reorg is making its own. */
  async tick(): Promise<void> {
    if (!this.isReorganising) await this.turns.take(() => this.mine());
  }

  /** Whether the pool had it. */
  async drop(hash: string): Promise<boolean> {
    return Boolean((await this.node.forward({ method: "hardhat_dropTransaction", params: [hash] })).result);
  }

  /**
   * Mines `depth` blocks at the usual pace, and replaces them with a longer branch, on which users send other messages.
   * The pool is lost too. The node is not hidden meanwhile, so a relay may also see a chain that has become shorter.
   * @param beforeUndoing Gives the signed transactions that are to be mined again.
   */
  reorg(depth: number, beforeUndoing: (doomed: readonly Block[]) => Promise<readonly string[]>): Promise<void> {
    const { run, node } = this;
    this.isReorganising = true;
    return this.turns.take(async () => {
      const snapshot = await node.ask("evm_snapshot");
      const doomed = [await this.mine()];
      while (doomed.length < depth) doomed.push(await run.sleep(BLOCK_MS).then(() => this.mine()));
      const kept = await beforeUndoing(doomed);

      if (!(await node.ask("evm_revert", snapshot))) throw new Error(`${node.name} has lost its snapshot.`);
      run.log(node.name, `back at block ${await node.height()}`);
      for (const { hash } of await node.pool()) await this.drop(hash);
      await this.mine();
      for (const raw of kept) await node.offer(raw);
      for (let i = 0; i < depth; i++) await this.mine();
      this.isReorganising = false;
    });
  }

  private async mine(): Promise<Block> {
    const { run, node } = this;
    const baseFee = toQuantity(this.spike ?? USUAL_BASE_FEE);
    await node.ask("hardhat_setNextBlockBaseFeePerGas", baseFee);
    const messages = await this.traffic.send();
    await node.ask("evm_mine");
    const block = await node.ask<{ number: string; transactions: string[] }>("eth_getBlockByNumber", "latest", false);
    const [number, { transactions }] = [Number(block.number), block];
    const others = transactions.filter((hash) => !messages.includes(hash));
    run.log(node.name, `block ${number}: ${messages.length} messages ${others.map(short).join(" ")}`);
    return { number, transactions, messages: transactions.length - others.length };
  }
}

export function short(hash: string): string {
  return hash.slice(0, 10);
}
