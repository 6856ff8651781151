import type { QuirkName } from "../../plugin/testing/faults/quirks/table";
import type { FaultKind, Round } from "./schedule";

/** What faults can be seen to have done, and the kind that must do each. */
const EFFECTS = {
  "active workers killed": "kill",
  "standbys killed": "kill-standby",
  "active workers frozen and woken": "freeze",
  "database restarts": "database",
  reorgs: "reorg",
  "relay transactions undone after the relay had their receipts": "reorg",
  "unconfirmed messages undone": "reorg",
  "relay transactions dropped from the pool": "dropped",
  "relay transactions priced out until they were replaced": "underpriced",
  "transactions of another user of the key": "stranger",
  "replies lost to sends that the node took": "lost-reply",
  "requests left to time out": "timeout",
  "requests refused for their rate": "rate-limit",
  "answers from behind the head": "lag",
} as const satisfies Record<string, FaultKind>;

export type Effect = keyof typeof EFFECTS;

/** A fault counts when its effect is seen, and not when it is attempted. */
export class Tally {
  readonly effects = new Map<Effect, number>();
  /** How many answers each quirk that was drawn has changed. Some change none unless a reorg or a restart meets them. */
  readonly quirks = new Map<QuirkName, number>();
  readonly faults: number;
  /** Seconds from the kill or the freeze of an active worker until others serve all its lanes. */
  readonly takeovers: { readonly seconds: number; readonly wasDatabaseDown: boolean }[] = [];

  /** Begins at zero with what this schedule should bring about. */
  constructor(schedule: readonly Round[]) {
    this.faults = schedule.flat().length;
    const kinds = new Set(schedule.flat().map(({ kind }) => kind));
    for (const effect of Object.keys(EFFECTS) as Effect[]) if (kinds.has(EFFECTS[effect])) this.effects.set(effect, 0);
  }

  add(effect: Effect, count = 1): void {
    this.effects.set(effect, (this.effects.get(effect) ?? 0) + count);
  }

  missing(): Effect[] {
    return [...this.effects].flatMap(([effect, count]) => (count === 0 ? effect : []));
  }
}
