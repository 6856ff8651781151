import type { Header } from "../chains/chain";
import { backoff } from "../clock";
import { CrosschainError } from "../errors";
import { transition } from "./item-state";
import { Hold, type Lane, MissingItems } from "./lane";
import type { LaneContext } from "./lane-context";
import { Planner } from "./planner";
import { NodeBehind } from "./reorg-watch";
import { Scanner } from "./scanner";
import { Settler } from "./settler";
import { StoreError } from "./store/sqlite-store";
import type { StoredItem } from "./store/store";

export interface LaneRound {
  /** Items were found or brought forward. */
  readonly progressed: boolean;
  /** Nothing is due: the source is read up to its confirmed tip, and nothing is queued or in flight. */
  readonly isIdle: boolean;
  readonly problem?: Error;
}

/** The most items that a lane is offered at once. */
const MAX_BATCH_ITEMS = 1000;

/** After this many failed deliveries, an item is reported as holding up its lane. It is still retried. */
const ATTEMPTS_BEFORE_HOLD = 3;

const MAX_PAUSE_MS = 30_000;

/** One lane's round: scan the source, conclude finished transactions, send what is due. */
export class LaneRunner {
  readonly lane: Lane;
  private readonly scanner: Scanner;
  private readonly settler: Settler;
  private readonly planner: Planner;

  private progressed = false;
  /** Rounds since the last progress, and rounds in a row with a problem. */
  private quietRounds = 0;
  private troubledRounds = 0;
  private lastWarning?: string;

  constructor(private readonly context: LaneContext) {
    this.lane = context.lane;
    this.scanner = new Scanner(context);
    this.settler = new Settler(context);
    this.planner = new Planner(context);
  }

  /** Throws only if the store fails. Any other failure is the round's `problem`, and the next round tries again. */
  async step(): Promise<LaneRound> {
    this.progressed = false;
    // A source that is down does not keep what is already queued from being delivered.
    const scanned = await this.guarded(() => this.scan());
    const delivered = await this.guarded(() => this.deliver());
    const problem = [delivered, scanned].find((result) => result instanceof Error);

    const { progressed } = this;
    this.quietRounds = progressed ? 0 : this.quietRounds + 1;
    this.troubledRounds = problem ? this.troubledRounds + 1 : 0;
    this.warnOnce(problem);
    return { progressed, isIdle: scanned === true && delivered === true, problem };
  }

  /** How long to wait after `round`. Short while a receipt may come any moment, and growing while there is trouble. */
  pauseAfter({ progressed, isIdle, problem }: LaneRound): number {
    const { clock, lane } = this.context;
    const poll = (isIdle ? lane.source : lane.destination.chain).settings.pollIntervalMs;
    if (progressed) return 0;
    if (problem) return backoff(clock, this.troubledRounds, poll / 4, Math.min(MAX_PAUSE_MS, 10 * poll));
    return isIdle ? poll : backoff(clock, this.quietRounds, poll / 100, poll);
  }

  countUnconfirmed(): Promise<number> {
    return this.scanner.countAhead();
  }

  private async scan(): Promise<boolean> {
    const { progressed, isCaughtUp } = await this.scanner.scan();
    this.progressed ||= progressed;
    return isCaughtUp;
  }

  /** Returns whether nothing is left to deliver. */
  private async deliver(): Promise<boolean> {
    const { lane, sender, clock } = this.context;
    const { finished, problem } = await sender.poll(lane.id);
    const head = await this.settler.head();
    for (const result of finished) {
      if (result.refusal) this.planner.lowerLimits(result.unsigned);
      if (await this.settler.conclude(result, head)) this.progressed = true;
    }
    if (problem) throw problem;

    while (await this.sendNext(head)) {
      const refused = await sender.flush();
      if (refused) throw refused;
    }
    const [waiting] = await this.queue(Infinity, 1);
    if (waiting && waiting.state.attempts >= ATTEMPTS_BEFORE_HOLD && waiting.state.retryAt > clock.now()) {
      throw new Hold(`Message ${waiting.id} cannot be delivered: ${waiting.state.detail}`);
    }
    return !waiting && sender.inFlight(lane.id).length === 0;
  }

  /** Deals with the front of the queue. Returns whether there may be more to do at once. */
  private async sendNext(head: Header): Promise<boolean> {
    const { lane, store, sender, clock, emit } = this.context;
    const inFlight = sender.inFlight(lane.id);
    if (this.scanner.isReplaying || inFlight.length >= lane.destination.chain.settings.maxInFlight) return false;
    // An ordered lane first lets what went wrong run its course, because the queue's front is not known until then.
    if (lane.ordered && inFlight.some(({ isCancelled }) => isCancelled)) return false;
    if (sender.hasWithdrawn(lane.id)) return false;

    const queue = await this.queue(lane.ordered ? Infinity : clock.now(), MAX_BATCH_ITEMS);
    const [front] = queue;
    if (!front) return false;
    if (await this.skipSettled(queue, head)) return true;
    if (front.state.retryAt > clock.now() || !(await sender.isReady())) return false;

    const plan = await this.planner.plan(queue, inFlight.length > 0, head);
    if (!plan) return false;
    if ("undeliverable" in plan) {
      const { id, state } = plan.undeliverable;
      const failed = transition(state, { type: "failed", now: clock.now(), reason: plan.reason });
      await store.commit([{ type: "set-state", lane: lane.id, id, state: failed }]);
      return !lane.ordered;
    }
    const errand = { lane: lane.id, items: plan.items.map(({ id }) => id), settles: plan.settles };
    if (!(await sender.submit(errand, plan.calls))) return false;
    emit({ type: "sent", lane, ...plan });
    this.quietRounds = 0;
    return true;
  }

  private async skipSettled(queue: readonly StoredItem[], head: Header): Promise<boolean> {
    const skipped = (await this.settler.skipSettled(queue, head)) > 0;
    this.progressed ||= skipped;
    return skipped;
  }

  private queue(now: number, limit: number): Promise<StoredItem[]> {
    return this.context.store.queue(this.lane.id, Math.min(now, Number.MAX_SAFE_INTEGER), limit);
  }

  private async guarded(action: () => Promise<boolean>): Promise<boolean | Error> {
    try {
      return await action();
    } catch (error) {
      if (error instanceof StoreError) throw error;
      if (error instanceof MissingItems) this.scanner.replay(error);
      return error instanceof Error ? error : new CrosschainError(String(error));
    }
  }

  private warnOnce(problem: Error | undefined): void {
    if (problem instanceof NodeBehind && this.troubledRounds < 3) return;
    if (problem && problem.message !== this.lastWarning) {
      const message = problem instanceof Hold ? `On hold. ${problem.message}` : problem.message;
      this.context.emit({ type: "warning", lane: this.lane, message });
    }
    this.lastWarning = problem?.message;
  }
}
