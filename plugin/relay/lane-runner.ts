import { backoff } from "../clock";
import { CrosschainError } from "../errors";
import { Dispatcher, ItemsHeld } from "./dispatcher";
import type { Listener } from "./events";
import { Hold, type Lane, MissingItems, Paused } from "./lane";
import type { LaneContext } from "./lane-context";
import { NodeBehind } from "./reorg-watch";
import { Scanner } from "./scanner";
import { type Standstill, StandstillWatch } from "./standstill";
import { StoreError } from "./store/store-errors";

export interface LaneRound {
  /** Items were found or brought forward. */
  readonly progressed: boolean;
  /** Nothing is due: the source is read up to its confirmed tip, and nothing is queued or in flight. */
  readonly isIdle: boolean;
  readonly problem?: Error;
}

/** How a lane stands after its latest round. */
export interface LaneCondition {
  readonly lane: Lane;
  readonly at: number;
  /** Whether the source is read up to its confirmed tip, and whether nothing is left to deliver; or what prevents it. */
  readonly source: boolean | Error;
  readonly destination: boolean | Error;
  /** Rounds in a row with an error that is no hold. */
  readonly failures: number;
  /** Since when a transaction has been waiting to be mined, with none concluded. */
  readonly waitingSince?: number;
  /** For each half that has work which does not move. */
  readonly standstills?: { readonly source?: Standstill; readonly destination?: Standstill };
  readonly tip?: Scanner["tip"];
  /** The other worker that serves it. */
  readonly standbyFor?: string;
}

/** An error that lasts fewer rounds than this is usually a node that needed a moment. */
export const LASTING_FAILURES = 3;

const MAX_PAUSE_MS = 30_000;

/** One lane's rounds, and the pace of them. */
export class LaneRunner {
  readonly lane: Lane;
  condition: LaneCondition;

  private readonly scanner: Scanner;
  private readonly dispatcher: Dispatcher;
  private readonly watches: Record<"source" | "destination", StandstillWatch>;

  private progressed = false;
  /** Rounds since the last progress, and rounds in a row with a problem. */
  private quietRounds = 0;
  private troubledRounds = 0;
  private lastWarning?: string;
  private finalityTrouble?: string;
  /** When each half of a shedding lane's round is next due. */
  private readonly dueAt = { source: 0, destination: 0 };

  constructor(private readonly context: LaneContext) {
    this.lane = context.lane;
    this.condition = { lane: this.lane, at: context.clock.now(), source: false, destination: false, failures: 0 };
    this.scanner = new Scanner(context);
    this.watches = { source: new StandstillWatch(context.clock), destination: new StandstillWatch(context.clock) };
    const emit: Listener = (event) =>
      context.emit(event.type === "settled" ? { ...event, sourceHead: this.scanner.tip?.head } : event);
    this.dispatcher = new Dispatcher(
      { ...context, emit },
      {
        progressed: (isRepeat) => {
          this.progressed = true;
          if (!isRepeat) this.watches.destination.clear();
          this.condition = { ...this.condition, waitingSince: undefined };
        },
        sent: () => (this.quietRounds = 0),
      },
    );
  }

  /** Throws only if the store fails. Any other failure is the round's `problem`, and the next round tries again. */
  async step(): Promise<LaneRound> {
    const { lane, sender, clock } = this.context;
    this.progressed = false;
    // A source that is down does not keep what is already queued from being delivered.
    const source = await this.half("source", lane.shedding?.sourcePollMs, () => this.scan());
    const destination = await this.half("destination", lane.shedding?.queuePollMs, () =>
      this.dispatcher.dispatch(this.scanner.isReplaying),
    );
    const problems = [destination, source].filter((result) => result instanceof Error);
    const failure = problems.find((error) => !(error instanceof Hold));
    const problem = problems.find((error) => !isRestful(error)) ?? problems[0];

    const { progressed, condition } = this;
    const at = clock.now();
    const failures = failure ? condition.failures + 1 : 0;
    const waitingSince = sender.inFlight(lane.id).length > 0 ? (condition.waitingSince ?? at) : undefined;
    const standstills = this.noteStandstills(source, destination);
    this.condition = { lane, at, source, destination, failures, waitingSince, standstills, tip: this.scanner.tip };
    this.quietRounds = progressed ? 0 : this.quietRounds + 1;
    this.troubledRounds = problem && !isRestful(problem) ? this.troubledRounds + 1 : 0;
    this.warnOnce(problem);
    this.warnOfSource();
    return { progressed, isIdle: source === true && destination === true, problem };
  }

  /** How long to wait after `round`. Short while a receipt may come any moment, and growing while there is trouble. */
  pauseAfter({ progressed, isIdle, problem }: LaneRound): number {
    const { clock, lane } = this.context;
    const isResting = isIdle || isRestful(problem);
    const poll = (isResting ? lane.source : lane.destination.chain).settings.pollIntervalMs;
    if (progressed) return 0;
    if (isIdle && lane.shedding) return Math.max(0, Math.min(this.dueAt.source, this.dueAt.destination) - clock.now());
    if (isResting) return poll;
    if (problem) return backoff(clock, this.troubledRounds, poll / 4, Math.min(MAX_PAUSE_MS, 10 * poll));
    return backoff(clock, this.quietRounds, poll / 100, poll);
  }

  countUnconfirmed(): Promise<number> {
    return this.scanner.countAhead();
  }

  private async scan(): Promise<boolean> {
    const { progressed, isCaughtUp } = await this.scanner.scan();
    this.progressed ||= progressed;
    if (progressed) {
      this.dueAt.destination = 0;
      this.watches.source.clear();
      // An ordered lane delivers nothing until its source has been read again.
      if (this.scanner.isReplaying) this.watches.destination.clear();
    }
    return isCaughtUp;
  }

  private noteStandstills(source: boolean | Error, destination: boolean | Error): LaneCondition["standstills"] {
    const { watches } = this;
    const { lane, sender } = this.context;
    const errorOf = (result: boolean | Error): Error | undefined => (result instanceof Error ? result : undefined);
    if (source === true) watches.source.clear();
    else watches.source.note(`${lane.source.name} is not read any further.`, errorOf(source)?.message);
    if (destination === true || lane.shedding || isRestful(errorOf(destination))) watches.destination.clear();
    else watches.destination.note(this.dispatcher.waitsFor(), errorOf(destination)?.message ?? sender.lastRefusal?.());
    return { source: watches.source.current, destination: watches.destination.current };
  }

  private warnOfSource(): void {
    const { lane, emit } = this.context;
    for (const message of lane.source.takeRemarks?.() ?? []) emit({ type: "warning", lane, message });
    const trouble = lane.source.finalityTrouble;
    if (trouble && trouble.kind !== this.finalityTrouble) emit({ type: "warning", lane, message: trouble.reason });
    this.finalityTrouble = trouble?.kind;
  }

  /** @param restMs How long this half is left out once it is done. */
  private async half(
    side: "source" | "destination",
    restMs: number | undefined,
    action: () => Promise<boolean>,
  ): Promise<boolean | Error> {
    const { clock } = this.context;
    if (clock.now() < this.dueAt[side]) return true;
    try {
      const isDone = await action();
      if (isDone && restMs !== undefined) this.dueAt[side] = clock.now() + restMs;
      return isDone;
    } catch (error) {
      if (error instanceof StoreError) throw error;
      if (error instanceof MissingItems) this.scanner.replay(error);
      return error instanceof Error ? error : new CrosschainError(String(error));
    }
  }

  private warnOnce(problem: Error | undefined): void {
    if (problem instanceof NodeBehind && this.troubledRounds < LASTING_FAILURES) return;
    // Held items have been announced one by one.
    if (problem && !(problem instanceof ItemsHeld) && problem.message !== this.lastWarning) {
      const message = problem instanceof Hold ? `On hold. ${problem.message}` : problem.message;
      this.context.emit({ type: "warning", lane: this.lane, message });
    }
    this.lastWarning = problem?.message;
  }
}

/** The source is read at its usual pace through these. */
function isRestful(problem: Error | undefined): boolean {
  return problem instanceof ItemsHeld || problem instanceof Paused;
}
