import type { CallData } from "../../chains/evm/evm-chain";
import type { Receipt } from "../../chains/evm/replies";
import { type IconAccount, LIFETIME_MS } from "../../chains/icon/icon-account";
import type { IconCall } from "../../chains/icon/icon-chain";
import type { JsonLog, TransactionResult } from "../../chains/icon/replies";
import { isRpcError } from "../../chains/rpc/rpc-error";
import type { Clock } from "../../clock";
import { printable } from "../../errors";
import { Hold } from "../lane";
import type { Change, Store, StoredTransaction } from "../store/store";
import { type BatchPurpose, type Finished, type PricedCall, type Sender, senderIdOf } from "./sender";
import { Turns } from "./turns";

export interface IconReceipt extends Receipt {
  readonly eventLogs: readonly JsonLog[];
}

/** What a stored transaction's `raw` holds, as JSON. */
interface Params {
  readonly to: string;
  readonly data: IconCall;
  readonly stepLimit: string;
  readonly timestamp: string;
}

/**
 * The sender for an ICON key. A call's data is `{method, params}` as JSON.
 *
 * ICON has no nonces to order transactions by, so only the first in line is ever broadcast, and the next waits until
 * its lane has seen the result. `nonce` here is just the place in that line. A transaction cannot be replaced, but it
 * expires.
 */
export class IconSender implements Sender {
  private readonly turns = new Turns();
  /** The first in line, once some node may have it. */
  private offered?: number;
  private finished?: Finished;

  private constructor(
    private readonly account: IconAccount,
    private readonly store: Store,
    private readonly clock: Clock,
    private line: StoredTransaction[],
  ) {
    this.offered = line[0]?.nonce;
  }

  /** Takes up the transactions that an earlier process left in the store. */
  static async open(account: IconAccount, store: Store, clock: Clock): Promise<IconSender> {
    return new IconSender(account, store, clock, await store.transactions(senderIdOf(account)));
  }

  limits(): { maxBytes: number; maxGas: number } {
    const { maxTxBytes, maxTxGas } = this.account.chain.settings;
    return { maxBytes: maxTxBytes, maxGas: maxTxGas };
  }

  /** Public nodes rarely estimate, and unused steps cost nothing. */
  estimate(_: CallData, maxGas: number): Promise<number> {
    return Promise.resolve(maxGas);
  }

  async affordableGas(): Promise<number> {
    const { chain, address } = this.account;
    const [balance, price] = await Promise.all([chain.balance(address), chain.stepPrice()]);
    return price > 0n ? Number(balance / price) : Infinity;
  }

  inFlight(lane: string): StoredTransaction[] {
    return this.line.filter((stored) => stored.lane === lane);
  }

  hasWithdrawn(): boolean {
    return false;
  }

  isReady(): Promise<boolean> {
    return Promise.resolve(true);
  }

  submit({ lane, items, settles }: BatchPurpose, calls: readonly PricedCall[]): Promise<boolean> {
    return this.turns.take(async () => {
      const first = (this.line.at(-1)?.nonce ?? -1) + 1;
      const added = calls.map((call, i) => ({
        ...{ nonce: first + i, lane, items, isLast: settles && i === calls.length - 1, isCancelled: false },
        ...this.signed(call),
      }));
      await this.put(added);
      return true;
    });
  }

  flush(): Promise<Error | undefined> {
    return this.turns.take(async () => (this.offered === undefined ? this.push() : undefined));
  }

  poll(lane: string, { pushes = true } = {}): Promise<{ finished: Finished[]; problem?: Error }> {
    return this.turns.take(async () => {
      // A lane that is not running would never collect its result, and its items are still in the store.
      if (this.finished && this.finished.stored.lane !== lane && this.isExpired(this.finished.stored)) {
        await this.remove(this.inFlight(this.finished.stored.lane ?? ""));
      }
      const problem = this.finished || !pushes ? undefined : await this.push();
      return { finished: this.finished?.stored.lane === lane ? [this.finished] : [], problem };
    });
  }

  forget({ stored }: Finished, changes: readonly Change[] = []): Promise<void> {
    return this.turns.take(() =>
      this.remove(
        this.line.filter(({ hashes }) => hashes[0] === stored.hashes[0]),
        changes,
      ),
    );
  }

  cancel(lane: string, which: (stored: StoredTransaction) => boolean): Promise<void> {
    return this.turns.take(async () => {
      const chosen = this.inFlight(lane).filter(which);
      await this.remove(chosen.filter(({ nonce }) => nonce !== this.offered));
      await this.put(
        chosen.filter(({ nonce }) => nonce === this.offered).map((stored) => ({ ...stored, isCancelled: true })),
      );
    });
  }

  private async push(): Promise<Error | undefined> {
    const { chain } = this.account;
    let [first] = this.line;
    if (!first) return undefined;
    const unsigned = callOf(first);

    if (this.offered === first.nonce) {
      const result = await chain.result(first.hashes[0] ?? "");
      if (typeof result === "object") {
        const failure = result.failure && printable(result.failure.message, 200);
        return void (this.finished = { stored: first, unsigned, receipt: receiptOf(result), failure });
      }
      if (this.isExpired(first)) return void (this.finished = { stored: first, unsigned });
      if (result === "pending" || first.isCancelled) return undefined;
    } else {
      const shortfall = await this.account.shortfall(unsigned.gas);
      if (shortfall) return new Hold(shortfall);
      // Its timestamp has aged while it waited in line.
      first = { ...first, ...this.signed(unsigned) };
      await this.put([first]);
      this.offered = first.nonce;
    }

    try {
      await chain.broadcast(JSON.parse(first.raw) as object);
      return undefined;
    } catch (error) {
      if (!isRpcError(error, "invalid-tx", "expired")) return error as Error;
      this.finished = { stored: first, unsigned, refusal: error.kind === "expired" ? undefined : error };
      return error;
    }
  }

  private isExpired({ raw }: StoredTransaction): boolean {
    return this.clock.now() > Number((JSON.parse(raw) as Params).timestamp) / 1000 + LIFETIME_MS;
  }

  private signed({ to = "", data, gas }: PricedCall): Pick<StoredTransaction, "raw" | "hashes"> {
    // The random nonce keeps a retry from having the hash of the transaction that failed.
    const nonce = Math.floor(this.clock.random() * 2 ** 32);
    const { params, hash } = this.account.sign({ to, data: JSON.parse(data) as IconCall, stepLimit: gas, nonce });
    return { raw: JSON.stringify(params), hashes: [hash] };
  }

  private async put(transactions: readonly StoredTransaction[]): Promise<void> {
    const sender = senderIdOf(this.account);
    await this.store.commit(transactions.map((transaction) => ({ type: "put-transaction", sender, transaction })));
    const others = this.line.filter(({ nonce }) => !transactions.some((it) => it.nonce === nonce));
    this.line = [...others, ...transactions].sort((a, b) => a.nonce - b.nonce);
  }

  private async remove(removed: readonly StoredTransaction[], changes: readonly Change[] = []): Promise<void> {
    const sender = senderIdOf(this.account);
    await this.store.commit([
      ...changes,
      ...removed.map(({ nonce }): Change => ({ type: "delete-transaction", sender, nonce })),
    ]);
    this.line = this.line.filter((stored) => !removed.includes(stored));
    if (removed.some(({ nonce }) => nonce === this.offered)) this.offered = this.finished = undefined;
  }
}

function callOf({ raw }: StoredTransaction): PricedCall {
  const { to, data, stepLimit } = JSON.parse(raw) as Params;
  return { to, data: JSON.stringify(data), gas: Number(stepLimit) };
}

function receiptOf({ txHash, blockHeight, blockHash, status, stepUsed, eventLogs }: TransactionResult): IconReceipt {
  // A block's effects show only once the next block has its result.
  return {
    transactionHash: txHash,
    blockNumber: blockHeight + 1,
    blockHash,
    status,
    gasUsed: stepUsed,
    logs: [],
    eventLogs,
  };
}
