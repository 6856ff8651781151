import type { Account } from "../chains/account";
import { IconAccount } from "../chains/icon/icon-account";
import type { Clock } from "../clock";
import type { LeaseState, Listener } from "./events";
import { Hold, type Lane } from "./lane";
import { type LaneCondition, type LaneRound, LaneRunner } from "./lane-runner";
import { EvmSender } from "./sending/evm-sender";
import { IconSender } from "./sending/icon-sender";
import { type Sender, senderIdOf } from "./sending/sender";
import { handOver } from "./store/handover";
import type { Change, Store } from "./store/store";
import { Interruption, Leased } from "./store/store-errors";

export interface LaneGroupOptions {
  readonly account: Account;
  readonly lanes: readonly Lane[];
  readonly store: Store;
  readonly predecessor?: Store;
  readonly clock: Clock;
  readonly emit: Listener;
}

/** All that is known only for as long as one lease lasts. The next begins again from the store. */
interface LeaseTerm {
  readonly store: Store;
  readonly runners: ReadonlyMap<Lane, LaneRunner>;
}

const ASK_AGAIN_MS = 1000;

/** The lanes that send with one key on one chain. On a shared store they work only while they have its lease. */
export class LaneGroup {
  private readonly sender: string;
  private readonly acquire: () => Promise<Store>;
  private term?: LeaseTerm;
  private beginning?: Promise<void>;
  /** Why it has no lease, as of when, and how often in a row. */
  private idleness = { cause: new Interruption("The lease has not been requested yet."), at: 0, count: 0 };

  private constructor(private readonly options: LaneGroupOptions) {
    const { account, lanes, store } = options;
    this.sender = senderIdOf(account);
    const ids = lanes.map(({ id }) => id);
    this.acquire = store.leases?.claim(this.sender, ids) ?? (() => Promise.resolve(store));
  }

  static async open(options: LaneGroupOptions): Promise<LaneGroup> {
    const group = new LaneGroup(options);
    await group.begin();
    return group;
  }

  /** One round of a lane, and how long to wait after it. Throws only if the store fails for good. */
  async step(lane: Lane): Promise<{ round: LaneRound; pauseMs: () => number }> {
    if (!this.term) await (this.beginning ??= this.begin().finally(() => (this.beginning = undefined)));
    const runner = this.term?.runners.get(lane);
    const round = runner && (await this.duringTerm(() => runner.step()));
    if (runner && round) return { round, pauseMs: () => runner.pauseAfter(round) };
    return { round: { progressed: false, isIdle: false, problem: this.problemOf(lane) }, pauseMs: () => ASK_AGAIN_MS };
  }

  conditionOf(lane: Lane): LaneCondition {
    const runner = this.term?.runners.get(lane);
    if (runner) return runner.condition;
    const { cause, at, count } = this.idleness;
    const problem = this.problemOf(lane);
    const standbyFor = problem === cause && cause instanceof Leased ? cause.worker : undefined;
    return {
      lane,
      at,
      source: problem,
      destination: problem,
      failures: cause instanceof Leased ? 0 : count,
      standbyFor,
    };
  }

  async countUnconfirmed(lane: Lane): Promise<number> {
    return (await this.term?.runners.get(lane)?.countUnconfirmed()) ?? 0;
  }

  /** Commits if the lanes are this worker's, and returns whether it did. */
  async record(changes: readonly Change[]): Promise<boolean> {
    return (await this.duringTerm(({ store }) => store.commit(changes).then(() => true))) ?? false;
  }

  /**
   * After an interruption a commit may or may not have happened, so what the term remembers is dropped with its lease.
   * Rounds that are still under way keep the old store, which refuses them.
   */
  private async duringTerm<T>(action: (term: LeaseTerm) => Promise<T>): Promise<T | undefined> {
    const { term } = this;
    try {
      return term && (await action(term));
    } catch (error) {
      if (!(error instanceof Interruption)) throw error;
      if (this.term !== term) return undefined;
      this.term = undefined;
      this.idleness = { cause: error, at: this.options.clock.now(), count: 1 };
      this.announce("lost", () => `This worker has lost the lane. ${error.message}`);
      await term?.store.close();
      return undefined;
    }
  }

  private async begin(): Promise<void> {
    const { clock, store: shared } = this.options;
    let store: Store | undefined;
    try {
      store = await this.acquire();
      this.term = { store, runners: await this.runnersOn(store) };
      if (shared.leases) this.announce("taken", () => "This worker has taken over the lane.");
    } catch (error) {
      if (store !== shared) await store?.close();
      if (!(error instanceof Interruption)) throw error;
      const { cause, count } = this.idleness;
      this.idleness = { cause: error, at: clock.now(), count: cause instanceof Leased ? 1 : count + 1 };
      if (error.message !== cause.message)
        this.announce("standby", (lane) => `This worker stands by. ${this.problemOf(lane).message}`);
    }
  }

  private async runnersOn(store: Store): Promise<Map<Lane, LaneRunner>> {
    const { account, lanes, predecessor, clock, emit } = this.options;
    for (const lane of lanes) {
      const kept = new Set(lane.skips);
      const ids = (await store.skips(lane.id)).flatMap(({ id, askedBy }) =>
        askedBy === "lane" && !kept.has(id) ? id : [],
      );
      if (ids.length > 0) emit({ type: "unskipped", lane, ids });
    }
    await store.commit([{ type: "set-lanes", sender: this.sender, lanes }]);
    for (const lane of predecessor ? await handOver(predecessor, store, this.sender, lanes) : []) {
      emit({
        type: "lease",
        lane,
        state: "taken",
        message: `Copied from ${predecessor?.name}, which is no longer needed.`,
      });
    }
    // Whoever restarts a relay has often just mended what held it up.
    await store.commit(lanes.map(({ id }) => ({ type: "retry-now", lane: id })));
    const sender = await openSender(account, store, clock);
    return new Map(lanes.map((lane) => [lane, new LaneRunner({ lane, store, sender, clock, emit })]));
  }

  private problemOf({ id }: Lane): Error {
    const { cause } = this.idleness;
    if (!(cause instanceof Leased) || cause.lanes.includes(id)) return cause;
    const { address, chain } = this.options.account;
    return new Hold(
      `The worker ${cause.worker} has the key ${address} on ${chain.name}, or another of its lanes, and does not serve ` +
        "this one. Workers that share a key must serve the same lanes: give each kind of relay a key of its own.",
    );
  }

  private announce(state: LeaseState, messageOf: (lane: Lane) => string): void {
    const { lanes, emit } = this.options;
    for (const lane of lanes) emit({ type: "lease", lane, state, message: messageOf(lane) });
  }
}

function openSender(account: Account, store: Store, clock: Clock): Promise<Sender> {
  return account instanceof IconAccount
    ? IconSender.open(account, store, clock)
    : EvmSender.open(account, store, clock);
}
