import { Agent, get } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";

const CONNECTIONS = 64;

/**
 * Sends requests at a steady rate, whether or not the earlier ones are answered. Each is timed from when it was due, so a
 * server that stalls is charged for all that it has kept waiting.
 */
export async function load(url: string, perSecond: number, seconds: number): Promise<Record<"median" | "p99", number>> {
  const agent = new Agent({ keepAlive: true, maxSockets: CONNECTIONS });
  const timed = (dueAt: number): Promise<number> =>
    new Promise((done, fail) => {
      get(url, { agent }, (response) => {
        if (response.statusCode !== 200) fail(new Error(`The server has answered ${response.statusCode}.`));
        response.resume().once("end", () => done(performance.now() - dueAt));
      }).once("error", fail);
    });
  const [start, requests] = [performance.now(), [] as Promise<number>[]];
  while (requests.length < perSecond * seconds) {
    const dueAt = start + (1000 * requests.length) / perSecond;
    if (dueAt > performance.now()) await sleep(1);
    else requests.push(timed(dueAt));
  }
  const times = (await Promise.all(requests).finally(() => agent.destroy())).sort((a, b) => a - b);
  return { median: times[times.length >> 1] ?? NaN, p99: times[Math.floor(times.length * 0.99)] ?? NaN };
}
