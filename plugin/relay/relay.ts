import { type Clock, systemClock } from "../clock";
import { CrosschainError } from "../errors";
import type { Listener } from "./events";
import { Hold, type Lane } from "./lane";
import { LaneGroup } from "./lane-group";
import type { LaneCondition, LaneRound } from "./lane-runner";
import { senderIdOf } from "./sending/sender";
import { causeOf } from "./standstill";
import type { Store } from "./store/store";

export interface RelayOptions {
  readonly lanes: readonly Lane[];
  readonly store: Store;
  /** The store that these lanes had before. Those that `store` has never read are copied from it. */
  readonly predecessor?: Store;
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
    private readonly entries: readonly GroupedLane[],
    private readonly store: Store,
    private readonly clock: Clock,
  ) {}

  /** On a shared store it serves the lanes whose leases it gets, until the store is closed, and stands by for the others. */
  static async open(options: RelayOptions): Promise<Relay> {
    const { lanes, store, predecessor, onEvent: emit = () => undefined, clock = systemClock } = options;
    for (const [i, lane] of lanes.entries()) {
      if (lanes.slice(0, i).some(({ id }) => id === lane.id))
        throw new CrosschainError(`Two lanes have the id ${lane.id}.`);
      if (lane.ordered && (lane.skips?.length || "screen" in lane))
        throw new CrosschainError(`Lane ${lane.name} is ordered, so it can neither skip nor screen items.`);
    }
    if (!store.leases) await store.commit([{ type: "retire-lanes", except: lanes.map(({ id }) => id) }]);

    const groups = new Map<string, LaneGroup>();
    const entries: GroupedLane[] = [];
    for (const lane of lanes) {
      const { destination: account } = lane;
      const id = senderIdOf(account);
      const mates = lanes.filter(({ destination }) => senderIdOf(destination) === id);
      const group =
        groups.get(id) ?? (await LaneGroup.open({ account, lanes: mates, store, predecessor, clock, emit }));
      groups.set(id, group);
      entries.push({ lane, group });
    }
    return new Relay(entries, store, clock);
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
      const began = this.clock.now();
      const rounds = await this.stepAll();
      const { progressed, isIdle, problems } = summarise(rounds);
      // One slow round without an error, as under a server's Retry-After, does not use up the patience.
      if (problems.length === 0) progressAt += Math.max(0, this.clock.now() - began - patienceMs / 4);
      if (progressed) progressAt = this.clock.now();
      if (progressed || signal?.aborted) continue;
      if (isIdle) return;

      const busy = rounds.filter(({ round }) => !round.isIdle);
      const isHeld = busy.every(({ round }) => round.problem instanceof Hold);
      if (isHeld || this.clock.now() - progressAt >= patienceMs) {
        const reasons = problems.map(
          ({ lane, error }) => `Lane ${lane.name} is ${isHeld ? "on hold" : "stuck"}. ${error.message}`,
        );
        const { lane, standstills } = this.conditions().find((it) => it.lane === busy[0]?.lane) ?? {};
        const standstill = standstills?.destination ?? standstills?.source;
        const waiting = `Lane ${lane?.name} has delivered nothing for ${patienceMs / 1000} s. Is its destination mining?${standstill ? ` ${causeOf(standstill)}` : ""}`;
        throw new CrosschainError(reasons.join("\n") || waiting);
      }
      await this.clock.sleep(Math.min(...busy.map(({ pauseMs }) => pauseMs())), signal);
    }
  }

  /** Relays until `signal` aborts or the store fails. Each lane keeps its own pace, so a dead node delays no other. */
  async run(signal: AbortSignal): Promise<void> {
    const failed = new AbortController();
    const stop = AbortSignal.any([signal, failed.signal]);
    const loop = async ({ lane, group }: GroupedLane): Promise<void> => {
      while (!stop.aborted) await this.clock.sleep((await group.step(lane)).pauseMs(), stop);
    };
    await Promise.all(this.entries.map((entry) => loop(entry).catch((error: unknown) => failed.abort(error))));
    failed.signal.throwIfAborted();
  }

  /** How many items are queued or in flight, and, if asked, how many more still await their confirmations. */
  async pending({ unconfirmed = false } = {}): Promise<number> {
    let total = 0;
    for (const { lane, group } of this.entries) {
      const { due, held } = await this.store.census(lane.id);
      total += due + held + (unconfirmed ? await group.countUnconfirmed(lane) : 0);
    }
    return total;
  }

  /** For the plugin's own health reports. It may change. */
  conditions(): LaneCondition[] {
    return this.entries.map(({ lane, group }) => group.conditionOf(lane));
  }

  /** For the same. Returns false if the lane is not this worker's at the moment. */
  async saveReport(lane: Lane, report: unknown): Promise<boolean> {
    const group = this.entries.find((entry) => entry.lane === lane)?.group;
    return group?.record([{ type: "set-report", lane: lane.id, report }]) ?? false;
  }

  private async stepAll(): Promise<GroupedRound[]> {
    const rounds: GroupedRound[] = [];
    for (const { lane, group } of this.entries) rounds.push({ lane, ...(await group.step(lane)) });
    return rounds;
  }

  private defaultPatience(): number {
    return Math.max(30_000, ...this.entries.map(({ lane }) => 4 * lane.destination.chain.settings.bumpAfterMs));
  }
}

interface GroupedLane {
  readonly lane: Lane;
  readonly group: LaneGroup;
}

interface GroupedRound {
  readonly lane: Lane;
  readonly round: LaneRound;
  readonly pauseMs: () => number;
}

function summarise(rounds: readonly GroupedRound[]): Round {
  return {
    progressed: rounds.some(({ round }) => round.progressed),
    isIdle: rounds.every(({ round }) => round.isIdle),
    problems: rounds.flatMap(({ lane, round }) => (round.problem ? [{ lane, error: round.problem }] : [])),
  };
}
