import type { LaneHealth } from "./health";
import type { Status } from "./lane-state";

export interface Alert {
  readonly event: "raised" | "resolved";
  /** All of it in one line. Chat services show this field. */
  readonly text: string;
  readonly lane: string;
  readonly labels: LaneHealth["labels"];
  readonly status: Status;
  readonly state: LaneHealth["state"];
  readonly reason: string;
  readonly at: string;
}

interface Incident {
  readonly states: Set<string>;
  lastSeenAt: number;
}

/** An incident is over when nothing has been wrong for this long, so that a lane which wavers is told of once. */
const CALM_MS = 120_000;

/** Turns the health of lanes into alerts: one for each kind of trouble in an incident, and one when that is over. */
export class Alerts {
  private readonly incidents = new Map<number, Incident>();

  /** @param lanes Always in the same order. */
  observe(lanes: readonly LaneHealth[], now: number): Alert[] {
    return lanes.flatMap((health, i): Alert[] => {
      const trouble = troubleOf(health);
      const incident = this.incidents.get(i) ?? { states: new Set<string>(), lastSeenAt: now };
      if (!trouble) {
        const isOver = this.incidents.has(i) && now - incident.lastSeenAt >= CALM_MS;
        return isOver && this.incidents.delete(i) ? [alertOf("resolved", health, now)] : [];
      }
      this.incidents.set(i, { states: new Set([...incident.states, trouble.state]), lastSeenAt: now });
      return incident.states.has(trouble.state) ? [] : [alertOf("raised", { ...health, ...trouble }, now)];
    });
  }
}

/** A pause and shedding are somebody's decision, but neither may hide a message that nobody serves. */
function troubleOf({
  status,
  state,
  reason,
  unroutable: [stray],
}: LaneHealth): Pick<LaneHealth, "state" | "reason"> | undefined {
  // The worker that serves the lane tells of it.
  if (state === "standby") return undefined;
  if (state === "paused" || state === "shedding") return stray && { state: "unroutable", reason: stray.reason };
  return status === "ok" ? undefined : { state, reason };
}

function alertOf(event: Alert["event"], { name, labels, status, state, reason }: LaneHealth, now: number): Alert {
  const lane = labels.protocol ? `${name} (${labels.protocol})` : name;
  const text =
    event === "raised" ? `ALERT: lane ${lane} is ${state}. ${reason}` : `Resolved: lane ${lane} is ${state}.`;
  return { event, text, lane: name, labels, status, state, reason, at: new Date(now).toISOString() };
}
