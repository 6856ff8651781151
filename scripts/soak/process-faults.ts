/** Faults of the workers and their database. Each waits for a worker to broadcast, so that there is work to disturb. */
import type { Postgres } from "../../test/support/postgres";
import type { Fleet, Worker } from "./fleet";
import type { Passing, Proxy } from "./proxy";
import type { Run } from "./run";
import type { FleetName, Fault, Moment } from "./schedule";
import type { Tally } from "./tally";

/** With no standby to wait for, a freeze lasts longer than any of the relay's own timers. */
const LONE_FREEZE_MS = 8000;

/** Whom a fault has struck, what that worker was serving, and when. */
interface Blow {
  readonly worker: Worker;
  readonly lanes: readonly string[];
  readonly at: number;
}

export class ProcessFaults {
  private readonly outages: { readonly from: number; until: number }[] = [];

  constructor(
    private readonly run: Run,
    private readonly tally: Tally,
    private readonly fleets: Readonly<Record<FleetName, Fleet>>,
    private readonly proxies: readonly Proxy[],
    private readonly database?: Postgres,
  ) {}

  async kill({ fleet: name, moment }: Fault & { kind: "kill" | "freeze" }): Promise<void> {
    const fleet = this.fleets[name];
    const blow = await this.strike(fleet, moment, "kill -9", (worker) => fleet.kill(worker));
    this.tally.add("active workers killed");
    await this.takeover(fleet, blow);
  }

  async killStandby({ fleet: name }: Fault & { kind: "kill-standby" }): Promise<void> {
    const fleet = this.fleets[name];
    // The two directions of BTP have a lease each, so a worker may be the standby of one alone.
    const [worker] = [...fleet.workers].sort((a, b) => fleet.lanesOf(a).length - fleet.lanesOf(b).length);
    if (!worker) throw new Error(`The fleet ${name} has no worker.`);
    this.run.log("FAULT", `kill -9 of the standby ${worker.name}`);
    fleet.kill(worker);
    this.tally.add("standbys killed");
    await this.run.until(`the end of ${worker.name}`, () => !fleet.workers.has(worker));
  }

  async freeze({ fleet: name, moment }: Fault & { kind: "kill" | "freeze" }): Promise<void> {
    const { run } = this;
    const fleet = this.fleets[name];
    const blow = await this.strike(fleet, moment, "freeze", (worker) => fleet.signal(worker, "SIGSTOP"));
    const { worker, at } = blow;
    if (fleet.size > 1) {
      await this.takeover(fleet, blow);
      // It wakes when what it remembers is out of date.
      await this.strike(fleet, "after-send", "a successor's broadcast", () => undefined, worker);
    } else await run.sleep(LONE_FREEZE_MS);

    run.log("FAULT", `waking ${worker.name}`);
    fleet.signal(worker, "SIGCONT");
    const hasNoticed = (): boolean => fleet.changes.some((it) => it.worker === worker && !it.isGain && it.at >= at);
    if (fleet.size > 1) await run.until(`${worker.name} to see that it has lost its lease`, hasNoticed);
    this.tally.add("active workers frozen and woken");
  }

  async restartDatabase({ fleet, moment, ms }: Fault & { kind: "database" }): Promise<void> {
    const { run, database } = this;
    if (!database) throw new Error("There is no database to restart.");
    const outage = { from: Infinity, until: Infinity };
    await this.strike(this.fleets[fleet], moment, "database halt", async () => {
      outage.from = Date.now();
      this.outages.push(outage);
      await database.halt();
    });
    await run.sleep(ms);
    await database.resume();
    outage.until = Date.now();
    run.log("FAULT", "the database is back");
    this.tally.add("database restarts");
  }

  private async takeover(fleet: Fleet, { worker: victim, lanes, at: since }: Blow): Promise<void> {
    if (fleet.size === 1) return;
    let at = since;
    for (const lane of lanes) {
      const gain = await this.run.until(`a worker to take over ${lane} from ${victim.name}`, () =>
        fleet.changes.find((it) => it.isGain && it.lane === lane && it.worker !== victim && it.at >= since),
      );
      at = Math.max(at, gain.at);
    }
    const wasDatabaseDown = this.outages.some(({ from, until }) => from < at && until > since);
    this.tally.takeovers.push({ seconds: (at - since) / 1000, wasDatabaseDown });
  }

  /** Does `action` at `moment` to a worker that is active. */
  private async strike(
    fleet: Fleet,
    moment: Moment,
    what: string,
    action: (worker: Worker) => unknown,
    spared?: Worker,
  ): Promise<Blow> {
    const { run } = this;
    let target: Worker | undefined;
    let requestsLeft = 0;
    let isSprung = false;
    let struck: Blow | undefined;
    const isActive = (worker: Worker): boolean =>
      fleet.workers.has(worker) && !worker.process.killed && (fleet.size === 1 || fleet.lanesOf(worker).length > 0);

    const spring = async (worker: Worker): Promise<void> => {
      // It may have lost its lease since its broadcast. Then the next to broadcast is taken.
      if (!isActive(worker)) return void ([target, isSprung] = [undefined, false]);
      const blow = { worker, lanes: fleet.lanesOf(worker), at: Date.now() };
      run.log("FAULT", `${what} at ${JSON.stringify(moment)} of ${worker.name}`);
      await action(worker);
      struck = blow;
    };
    const trap = async ({ worker: name, transaction, forward }: Passing): ReturnType<Passing["forward"]> => {
      const worker = fleet.named(name);
      if (isSprung || !worker || worker === spared) return forward();
      if (transaction && !(target && isActive(target)))
        [target, requestsLeft] = [worker, typeof moment === "object" ? moment.requests : 0];
      if (worker !== target || requestsLeft-- > 0) return forward();

      isSprung = true;
      if (moment === "before-send") return spring(worker).then(() => undefined);
      const reply = await forward();
      if (moment === "after-send") await spring(worker);
      else
        run
          .sleep(moment.ms)
          .then(() => spring(worker))
          .catch(run.fail);
      return reply;
    };

    const ends = this.proxies.map((proxy) => proxy.interfere(trap));
    return run.until(`${what} in ${fleet.name}`, () => struck).finally(() => ends.forEach((end) => end()));
  }
}
