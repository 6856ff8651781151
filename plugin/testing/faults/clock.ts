import { setImmediate } from "node:timers/promises";
import { type Clock, systemClock } from "../../clock";

/** The system's, until it is taken over. From then on waiting takes no time, and nothing is left to chance. */
export class DevnetClock implements Clock {
  private virtualNow?: number;

  takeOver(): void {
    this.virtualNow ??= systemClock.now();
  }

  advance(ms: number): void {
    if (this.virtualNow !== undefined) this.virtualNow += ms;
  }

  now(): number {
    return this.virtualNow ?? systemClock.now();
  }

  sleep(ms: number, signal?: AbortSignal): Promise<void> {
    this.advance(ms);
    return this.virtualNow === undefined ? systemClock.sleep(ms, signal) : setImmediate();
  }

  random(): number {
    return this.virtualNow === undefined ? systemClock.random() : 0.5;
  }
}
