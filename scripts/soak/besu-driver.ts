import type { Node } from "./node";

const TICKS_FOR_A_BLOCK = 2;
const TICKS_FOR_A_VOTE = 30;

/** Has the simulated Besu chain make blocks, and now and then change its validators. */
export class BesuDriver {
  private ticks = 0;
  private isStopped = false;
  private last: Promise<unknown> = Promise.resolve();

  constructor(private readonly node: Node) {}

  async tick(): Promise<void> {
    if (this.isStopped || ++this.ticks % TICKS_FOR_A_BLOCK !== 0) return;
    const votes = this.ticks / TICKS_FOR_A_VOTE;
    const vote = votes % 2 === 1 ? "simulator_addValidator" : "simulator_removeValidator";
    await (this.last = this.node.ask(Number.isInteger(votes) ? vote : "evm_mine"));
  }

  /** Resolves once its last block is made. */
  async stop(): Promise<void> {
    this.isStopped = true;
    await this.last;
  }
}
