import type { EvmAccount, UnsignedTransaction } from "../../chains/evm/evm-account";
import type { Change, Store } from "../store/store";
import { type Pending, restored } from "./pending";
import { type BatchPurpose, type Finished, senderIdOf } from "./sender";

/** The signed transactions of one EVM key. Each change is in the store before it is in memory. */
export class Outbox {
  /** Given up before any node took them, and not yet collected by their lanes. */
  withdrawn: Finished[] = [];

  private constructor(
    private readonly account: EvmAccount,
    private readonly store: Store,
    /** By nonce. */
    public pending: readonly Pending[],
  ) {}

  /** Takes up the transactions that an earlier process left in the store. */
  static async open(account: EvmAccount, store: Store): Promise<Outbox> {
    return new Outbox(account, store, (await store.transactions(senderIdOf(account))).map(restored));
  }

  /** Those that the key has yet to pay for. */
  unmined(except?: Pending): UnsignedTransaction[] {
    return this.pending.filter((it) => it !== except && it.seen.passedAt === undefined).map(({ unsigned }) => unsigned);
  }

  /** Returns false, and adds nothing, if an operator has skipped one of the items in the meantime. */
  async add(added: readonly Pending[], { lane = "", items = [] }: Partial<BatchPurpose> = {}): Promise<boolean> {
    const sender = senderIdOf(this.account);
    const puts = added.map(({ stored }): Change => ({ type: "put-transaction", sender, transaction: stored }));
    if (!(await this.store.commitUnlessSkipped(lane, items, puts))) return false;
    this.pending = [...this.pending, ...added].sort((a, b) => a.stored.nonce - b.stored.nonce);
    return true;
  }

  async replace(pending: Pending, unsigned: UnsignedTransaction, isCancelled: boolean): Promise<void> {
    const { raw, hash } = this.account.sign(unsigned);
    const hashes = [...pending.stored.hashes, hash];
    const stored = { ...pending.stored, isCancelled, raw, hashes };
    await this.store.commit([{ type: "put-transaction", sender: senderIdOf(this.account), transaction: stored }]);
    Object.assign(pending, { stored, unsigned });
    pending.seen.isPlaced = false;
  }

  async remove(removed: readonly Pending[], changes: readonly Change[] = []): Promise<void> {
    const sender = senderIdOf(this.account);
    const deletions = removed.map(({ stored }): Change => ({
      type: "delete-transaction",
      sender,
      nonce: stored.nonce,
    }));
    await this.store.commit([...changes, ...deletions]);
    this.pending = this.pending.filter((pending) => !removed.includes(pending));
  }

  /** Gives up the nonces from this one on, if no node has seen any of them. Returns whether it has. */
  async withdraw(from: Pending): Promise<boolean> {
    const tail = this.pending.slice(this.pending.indexOf(from));
    if (tail.some(({ seen }) => seen.mayBePooled)) return false;
    await this.remove(tail);
    for (const { stored, unsigned } of tail) if (stored.lane !== null) this.withdrawn.push({ stored, unsigned });
    return true;
  }
}
