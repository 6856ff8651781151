import type { Listener } from "../relay/events";
import type { Lane } from "../relay/lane";
import type { LaneCondition } from "../relay/lane-runner";
import { type DrainOptions, Relay, type Round } from "../relay/relay";
import { openStore } from "../relay/store/open-store";
import type { Change, Store } from "../relay/store/store";
import type { FaultInjector } from "./faults/faults";
import { HELD_ON_PURPOSE, overriding, type Wire } from "./faults/wire";
import { checkMaxHops, DEFAULT_MAX_HOPS, HopLimit } from "./hop-limit";
import { checkKeys } from "./option-keys";

interface Life {
  readonly relay: Relay;
  readonly store: Store;
  readonly death: AbortController;
}

/** All that has been committed to a store, from which an equal one can be made. */
export type Journal = readonly (readonly Change[])[];

/** Runs the engine for a devnet, and starts it anew after a crash and after a snapshot is restored. */
export class DevnetRelay {
  listener?: Listener;
  private life?: Life;
  private starts = 0;
  /** One for each drain that is under way. */
  private readonly limits = new Set<HopLimit>();
  /** Undefined in a service, where it would only grow. */
  private commits?: (readonly Change[])[] = [];

  constructor(
    private readonly openLanes: () => Promise<Lane[]>,
    private readonly wire: Wire,
    private readonly faults: FaultInjector,
    private readonly maxHops = DEFAULT_MAX_HOPS,
  ) {
    wire.onCrash = (losesStore) => {
      wire.mode = "dead";
      this.rewind(losesStore ? [] : this.journal);
    };
    wire.onNewNode = () => this.commits && this.rewind(this.journal);
  }

  get journal(): Journal {
    return [...(this.commits ?? [])];
  }

  /** Ends the running relay. The next begins with a store that has had these commits. */
  rewind(journal: Journal): void {
    this.life?.death.abort();
    this.commits = [...journal];
  }

  async step(): Promise<Round> {
    const round = await (await this.alive()).relay.step();
    await this.faults.tick();
    return round;
  }

  /** @param options.maxHops After how many messages and replies in a row it gives up. */
  async drain(options: DrainOptions & { readonly maxHops?: number } = {}): Promise<void> {
    checkKeys("drain", options, ["maxHops", "patienceMs", "signal"]);
    const { maxHops = this.maxHops, patienceMs, signal } = options;
    checkMaxHops(maxHops);
    const limit = new HopLimit(maxHops);
    this.limits.add(limit);
    await this.drainUntil({ patienceMs, signal: AbortSignal.any([limit.signal, signal ?? []].flat()) }).finally(() =>
      this.limits.delete(limit),
    );
    limit.signal.throwIfAborted();
  }

  private async drainUntil(options: DrainOptions): Promise<void> {
    for (let isDone = false; !isDone && !options.signal?.aborted;) {
      while (this.faults.isTimed) await this.step();
      const { relay, death } = await this.alive();
      await relay
        .drain({ ...options, signal: AbortSignal.any([death.signal, options.signal ?? []].flat()) })
        .catch((error: unknown) => {
          if (!relay.conditions().every(isAtRest)) throw error;
        });
      // What still waits to be overtaken never will be. An overtaking that has just happened needs another go.
      isDone =
        !death.signal.aborted &&
        !this.faults.endReorders() &&
        !(this.wire.state.holds.length === 0 && relay.conditions().some(isHeld));
    }
  }

  async pending(options: { unconfirmed?: boolean } = {}): Promise<number> {
    checkKeys("pending", options, ["unconfirmed"]);
    return (await this.alive()).relay.pending(options);
  }

  async run(signal: AbortSignal): Promise<void> {
    return (await this.forGood()).relay.run(signal);
  }

  /** For a service, which has no faults, and so keeps one relay and one store. */
  async forGood(): Promise<Pick<Life, "relay" | "store">> {
    const life = await this.alive();
    this.commits = undefined;
    return life;
  }

  conditions(): LaneCondition[] {
    return this.life?.relay.conditions() ?? [];
  }

  /** The running relay, which is started first if there is none. */
  async alive(): Promise<Life> {
    await this.faults.beginnings;
    if (this.life && !this.life.death.signal.aborted) return this.life;
    await this.life?.store.close();
    this.life = undefined;
    const [store, death] = [await openStore(), new AbortController()];
    await store.commit(this.journal.flat());
    const note = (changes: readonly Change[]): void =>
      void (changes.length === 0 || death.signal.aborted || this.commits?.push(changes));
    const noting = overriding(store, {
      commit: (changes) => store.commit(changes).then(() => note(changes)),
      async commitUnlessSkipped(lane, ids, changes) {
        const isDone = await store.commitUnlessSkipped(lane, ids, changes);
        if (isDone) note(changes);
        return isDone;
      },
    });
    const onEvent: Listener = (event) => {
      if (death.signal.aborted) return;
      for (const it of [this.faults, ...this.limits]) it.hear(event);
      this.listener?.(event);
    };

    this.wire.mode = "sound";
    try {
      if (this.starts++ > 0) await Promise.all(this.wire.connections.map((connect) => connect()));
      const lanes = (await this.openLanes()).map((lane) => this.wire.lane(lane));
      return (this.life = {
        relay: await Relay.open({ lanes, store: noting, onEvent, clock: this.wire.clock }),
        store,
        death,
      });
    } catch (error) {
      // A quirk can keep a relay from starting. The next round tries again.
      await store.close();
      throw error;
    } finally {
      this.wire.mode = "faulty";
    }
  }
}

function isHeld({ destination }: LaneCondition): boolean {
  return destination instanceof Error && destination.message.includes(HELD_ON_PURPOSE);
}

function isAtRest(condition: LaneCondition): boolean {
  return condition.source === true && (condition.destination === true || isHeld(condition));
}
