import type { Header } from "../chains/chain";
import { ATTEMPTS_BEFORE_HOLD, transition } from "./item-state";
import { Hold, Paused } from "./lane";
import type { LaneContext } from "./lane-context";
import { Planner } from "./planner";
import { type Screened, Screener } from "./screener";
import { Settler } from "./settler";
import type { StoredItem } from "./store/store";

/** All that is left of a lane's queue is held. New items are still delivered. */
export class ItemsHeld extends Hold {}

export interface Milestones {
  /** An item was brought forward, with `isRepeat` only as far as it has been before. */
  progressed(isRepeat?: boolean): void;
  sent(): void;
}

/** How often a lane that sends nothing looks at its destination. */
const WATCH_INTERVAL_POLLS = 15;

const OTHER_TRANSACTIONS = "Other transactions of the relay's key must be mined first.";

/** The destination's half of a round: conclude finished transactions, and send what is due. */
export class Dispatcher {
  private readonly settler: Settler;
  private readonly planner: Planner;
  private readonly screener: Screener;
  private pause?: { readonly cause: Paused; readonly until: number };
  private watchDueAt = 0;
  /** Why the last round has sent nothing more, where that was no error. */
  private obstacle?: string;

  constructor(
    private readonly context: LaneContext,
    private readonly milestones: Milestones,
  ) {
    this.settler = new Settler(context);
    this.planner = new Planner(context);
    this.screener = new Screener(context);
  }

  /**
   * Returns whether nothing is left to deliver.
   * @param hasGaps Whether the store may lack items that come before those it has.
   */
  async dispatch(hasGaps: boolean): Promise<boolean> {
    const { lane, sender, clock } = this.context;
    const isResuming = this.pause !== undefined && clock.now() >= this.pause.until;
    if (isResuming) this.pause = undefined;
    this.screener.beginRound(isResuming);
    this.obstacle = hasGaps && lane.ordered ? `${lane.source.name} is being read again for a message.` : undefined;
    const head = await this.conclude();
    if (await this.sendEmergency(head)) return false;

    while (!(hasGaps && lane.ordered) && (await this.sendNext(head))) {
      const refused = this.canSend ? await sender.flush() : undefined;
      if (refused) throw refused;
    }
    if (lane.shedding) return true;
    const isDone = !this.pause && (await (lane.ordered ? this.isDoneInOrder() : this.isDone()));
    if (isDone || this.pause) await this.watch(head);
    if (this.pause) throw this.pause.cause;
    return isDone;
  }

  /** What the work that is left waits for, as far as that is known. */
  waitsFor(): string {
    const { lane, sender } = this.context;
    const { name } = lane.destination.chain;
    const [first] = sender.inFlight(lane.id);
    if (first) return `${name} has not mined transaction ${first.hashes.at(-1)}, of nonce ${first.nonce}.`;
    return this.obstacle ?? "The lane has built no transaction for its messages.";
  }

  /** What it finds is looked at again in each round, until that is over. */
  private async watch(head: Header): Promise<void> {
    const { lane, clock } = this.context;
    if (clock.now() < this.watchDueAt) return;
    await lane.watch?.(head.number);
    this.watchDueAt = clock.now() + WATCH_INTERVAL_POLLS * lane.destination.chain.settings.pollIntervalMs;
  }

  /** Returns whether one is under way, which all else waits for. */
  private async sendEmergency(head: Header): Promise<boolean> {
    const { lane, sender, emit } = this.context;
    if (!lane.emergency || lane.shedding) return false;
    if (sender.inFlight(lane.id).some(({ items }) => items.length === 0)) return true;
    const emergency = await lane.emergency(head.number);
    if (!emergency) return false;
    const priced = await this.planner.price(emergency.call, head);
    if ("reason" in priced) throw new Hold(`${emergency.message} That call fails: ${priced.reason}`);
    const purpose = { lane: lane.id, items: [], settles: false };
    if (!(await sender.isReady()) || !(await sender.submit(purpose, priced.calls)))
      return !this.waitFor(OTHER_TRANSACTIONS);
    emit({ type: "warning", lane, message: emergency.message });
    this.milestones.sent();
    this.watchDueAt = 0;
    const refused = await sender.flush();
    if (refused) throw refused;
    return true;
  }

  /** Gives the destination's head. */
  private async conclude(): Promise<Header> {
    const { lane, store, sender } = this.context;
    if (!lane.ordered && sender.inFlight(lane.id).length > 0) {
      const skips = new Set((await store.skips(lane.id)).map(({ id }) => id));
      await sender.cancel(lane.id, ({ items }) => items.some((id) => skips.has(id)));
    }
    const inFlight = sender.inFlight(lane.id);
    if (inFlight.length > 0) await this.notePause();
    // A cancellation is worth its gas even then, since what it replaces would otherwise be mined. So is an emergency.
    const pushes = this.canSend || inFlight.some(({ isCancelled, items }) => isCancelled || items.length === 0);
    const { finished, problem } = await sender.poll(lane.id, { pushes });
    const head = await this.settler.head();
    for (const result of finished) {
      if (result.refusal) this.planner.noteRefused(result.unsigned, result.refusal);
      const effect = await this.settler.conclude(result, head);
      if (effect !== "none") this.milestones.progressed(effect === "repeated");
    }
    if (problem) throw problem;
    return head;
  }

  /** Deals with one page of the queue. Returns whether there may be more to do at once. */
  private async sendNext(head: Header): Promise<boolean> {
    const { lane, sender, clock } = this.context;
    const inFlight = sender.inFlight(lane.id);
    const { canSend } = this;
    if (canSend && inFlight.length >= lane.destination.chain.settings.maxInFlight) return false;
    // An ordered lane first lets what went wrong run its course, because the queue's front is not known until then.
    if (lane.ordered && inFlight.some(({ isCancelled }) => isCancelled)) return false;
    if (sender.hasWithdrawn(lane.id)) return false;

    const page = await this.screener.page();
    const [front] = page;
    if (!front) return false;
    if ((await this.settler.skipSettled(page, head)) > 0 || (await this.settler.dropUnwanted(page, head)) > 0) {
      this.milestones.progressed();
      return true;
    }
    if (front.state.retryAt > clock.now()) return this.waitFor(undeliverable(front));

    const screened = await this.screener.screen(page, head, canSend);
    if (!canSend) return !lane.ordered && this.screener.pass(page);
    if (screened.ready.length === 0) return !screened.isWaiting && this.screener.pass(page);
    await this.notePause();
    if (!this.canSend) return false;
    if (!(await sender.isReady())) return this.waitFor(OTHER_TRANSACTIONS);
    return this.send(page, screened, inFlight.length > 0, head);
  }

  private waitFor(obstacle: string): false {
    this.obstacle = obstacle;
    return false;
  }

  private get canSend(): boolean {
    return !this.context.lane.shedding && !this.pause;
  }

  private async notePause(): Promise<void> {
    const { lane, clock } = this.context;
    try {
      if (this.canSend) await lane.checkPause?.();
    } catch (error) {
      if (!(error instanceof Paused)) throw error;
      this.pause = { cause: error, until: clock.now() + error.waitMs };
    }
  }

  private async send(
    page: readonly StoredItem[],
    { ready, affordableGas }: Screened,
    followsPending: boolean,
    head: Header,
  ): Promise<boolean> {
    const { lane, store, sender, clock, emit } = this.context;
    const plan = await this.planner.plan(ready, followsPending, head, affordableGas);
    if (!plan) return false;
    if ("undeliverable" in plan) {
      const { id, state } = plan.undeliverable;
      const failed = transition(state, { type: "failed", now: clock.now(), reason: plan.reason });
      await store.commit([{ type: "set-state", lane: lane.id, id, state: failed }]);
      if (!lane.ordered && failed.attempts === ATTEMPTS_BEFORE_HOLD)
        emit({ type: "warning", lane, message: undeliverable({ id, state: failed }) });
      return !lane.ordered || this.waitFor(undeliverable({ id, state: failed }));
    }
    const purpose = { lane: lane.id, items: plan.items.map(({ id }) => id), settles: plan.settles };
    if (!(await sender.submit(purpose, plan.calls))) return this.waitFor(OTHER_TRANSACTIONS);
    this.screener.took(page, plan.items.at(-1));
    emit({ type: "sent", lane, ...plan });
    this.milestones.sent();
    return true;
  }

  private async isDoneInOrder(): Promise<boolean> {
    const { lane, sender, clock } = this.context;
    const [front] = await this.context.store.queue(lane.id, Number.MAX_SAFE_INTEGER, 1);
    if (front && front.state.attempts >= ATTEMPTS_BEFORE_HOLD && front.state.retryAt > clock.now()) {
      throw new Hold(undeliverable(front));
    }
    return !front && sender.inFlight(lane.id).length === 0;
  }

  private async isDone(): Promise<boolean> {
    const { lane, store, sender } = this.context;
    if (sender.inFlight(lane.id).length > 0 || (await store.group(lane.id, "due", 1)).length > 0) return false;
    const [first, second] = await store.group(lane.id, "held", 2);
    if (first) throw new ItemsHeld(`${whyHeld(first)}${second ? " More messages are held." : ""}`);
    return true;
  }
}

/** Of an item in the group "held", or any that its lane holds. */
export function whyHeld(item: Pick<StoredItem, "id" | "state">): string {
  return (item.state.hold && item.state.detail) || undeliverable(item);
}

function undeliverable({ id, state }: Pick<StoredItem, "id" | "state">): string {
  return `Message ${id} cannot be delivered: ${state.detail}`;
}
