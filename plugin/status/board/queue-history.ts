const STEP_MS = 5000;
/** Half an hour. */
const MAX_POINTS = 360;

/** The deepest that the queue has been in each five seconds, as pairs of time and depth. */
export class QueueHistory {
  readonly points: [number, number][] = [];

  add(now: number, depth: number): void {
    const [time, last] = [now - (now % STEP_MS), this.points.at(-1)];
    if (last?.[0] === time) last[1] = Math.max(last[1], depth);
    else this.points.push([time, depth]);
    while ((this.points[0]?.[0] ?? time) <= time - MAX_POINTS * STEP_MS) this.points.shift();
  }
}
