import { IconAccount } from "../chains/icon/icon-account";
import { type Clock, systemClock } from "../clock";
import { CrosschainError } from "../errors";
import type { Listener } from "./events";
import { Hold, type Lane } from "./lane";
import { type LaneCondition, type LaneRound, LaneRunner } from "./lane-runner";
import { EvmSender } from "./sending/evm-sender";
import { IconSender } from "./sending/icon-sender";
import { type Account, type Sender, senderIdOf } from "./sending/sender";
import type { Change, Store } from "./store/store";

export interface RelayOptions {
  readonly lanes: readonly Lane[];
  readonly store: Store;
  readonly onEvent?: Listener;
  readonly clock?: Clock;
}

export interface Round {
  /** Items were found or brought forward. */
  readonly progressed: boolean;
  /** No lane has anything due. */
  readonly isIdle: boolean;
  /** What kept lanes from going on. They try again in the next round. */
  readonly problems: readonly { readonly lane: Lane; readonly error: Error }[];
}

export interface DrainOptions {
  /** How long to go on without progress. The default is four times the longest `bumpAfterMs`, and at least 30 s. */
  readonly patienceMs?: number;
  readonly signal?: AbortSignal;
}

/** Moves items over any number of lanes. Tests step it by hand; a service lets it run. */
export class Relay {
  private constructor(
    private readonly runners: readonly LaneRunner[],
    private readonly store: Store,
    private readonly clock: Clock,
  ) {}

  static async open({ lanes, store, onEvent = () => undefined, clock = systemClock }: RelayOptions): Promise<Relay> {
    const senders = new Map<string, Sender>();
    const runners: LaneRunner[] = [];
    for (const lane of lanes) {
      if (runners.some((runner) => runner.lane.id === lane.id))
        throw new CrosschainError(`Two lanes have the id ${lane.id}.`);
      if (lane.ordered && (lane.skips?.length || "screen" in lane))
        throw new CrosschainError(`Lane ${lane.name} is ordered, so it can neither skip nor screen items.`);
      const id = senderIdOf(lane.destination);
      const sender = senders.get(id) ?? (await openSender(lane.destination, store, clock));
      senders.set(id, sender);
      runners.push(new LaneRunner({ lane, store, sender, clock, emit: onEvent }));
    }
    for (const lane of lanes) {
      const kept = new Set(lane.skips);
      const ids = (await store.skips(lane.id)).flatMap(({ id, askedBy }) =>
        askedBy === "lane" && !kept.has(id) ? id : [],
      );
      if (ids.length > 0) onEvent({ type: "unskipped", lane, ids });
    }
    // Whoever restarts a relay has often just mended what held it up.
    await store.commit([
      { type: "set-lanes", lanes },
      ...lanes.map(({ id }): Change => ({ type: "retry-now", lane: id })),
    ]);
    return new Relay(runners, store, clock);
  }

  /** One round on every lane, in their order. A transaction that one round sends, the next one concludes. */
  async step(): Promise<Round> {
    return summarise(await this.stepAll());
  }

  /**
   * Steps until nothing is due, replies to what it delivers included. Throws if a lane is on hold once the others are
   * done, or if nothing moves for `patienceMs`. Returns early when `signal` aborts.
   */
  async drain({ patienceMs = this.defaultPatience(), signal }: DrainOptions = {}): Promise<void> {
    for (let progressAt = this.clock.now(); !signal?.aborted;) {
      const rounds = await this.stepAll();
      const { progressed, isIdle, problems } = summarise(rounds);
      if (progressed) progressAt = this.clock.now();
      if (progressed || signal?.aborted) continue;
      if (isIdle) return;

      const busy = rounds.filter(({ round }) => !round.isIdle);
      const isHeld = busy.every(({ round }) => round.problem instanceof Hold);
      if (isHeld || this.clock.now() - progressAt >= patienceMs) {
        const reasons = problems.map(
          ({ lane, error }) => `Lane ${lane.name} is ${isHeld ? "on hold" : "stuck"}. ${error.message}`,
        );
        const waiting = `Lane ${busy[0]?.runner.lane.name} has delivered nothing for ${patienceMs / 1000} s. Is its destination mining?`;
        throw new CrosschainError(reasons.join("\n") || waiting);
      }
      await this.clock.sleep(Math.min(...busy.map(({ runner, round }) => runner.pauseAfter(round))), signal);
    }
  }

  /** Relays until `signal` aborts or the store fails. Each lane keeps its own pace, so a dead node delays no other. */
  async run(signal: AbortSignal): Promise<void> {
    const failed = new AbortController();
    const stop = AbortSignal.any([signal, failed.signal]);
    const loop = async (runner: LaneRunner): Promise<void> => {
      while (!stop.aborted) await this.clock.sleep(runner.pauseAfter(await runner.step()), stop);
    };
    await Promise.all(this.runners.map((runner) => loop(runner).catch((error: unknown) => failed.abort(error))));
    failed.signal.throwIfAborted();
  }

  /** How many items are queued or in flight, and, if asked, how many more still await their confirmations. */
  async pending({ unconfirmed = false } = {}): Promise<number> {
    let total = 0;
    for (const runner of this.runners) {
      const { due, held } = await this.store.census(runner.lane.id);
      total += due + held + (unconfirmed ? await runner.countUnconfirmed() : 0);
    }
    return total;
  }

  /** For the plugin's own health reports. It may change. */
  conditions(): LaneCondition[] {
    return this.runners.map(({ condition }) => condition);
  }

  private async stepAll(): Promise<RunnerRound[]> {
    const rounds: RunnerRound[] = [];
    for (const runner of this.runners) rounds.push({ runner, round: await runner.step() });
    return rounds;
  }

  private defaultPatience(): number {
    return Math.max(30_000, ...this.runners.map(({ lane }) => 4 * lane.destination.chain.settings.bumpAfterMs));
  }
}

function openSender(account: Account, store: Store, clock: Clock): Promise<Sender> {
  return account instanceof IconAccount
    ? IconSender.open(account, store, clock)
    : EvmSender.open(account, store, clock);
}

interface RunnerRound {
  readonly runner: LaneRunner;
  readonly round: LaneRound;
}

function summarise(rounds: readonly RunnerRound[]): Round {
  return {
    progressed: rounds.some(({ round }) => round.progressed),
    isIdle: rounds.every(({ round }) => round.isIdle),
    problems: rounds.flatMap(({ runner, round }) =>
      round.problem ? [{ lane: runner.lane, error: round.problem }] : [],
    ),
  };
}
