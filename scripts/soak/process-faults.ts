/** Faults of the workers and their database. Each waits for a worker to broadcast, so that there is work to disturb. */
import type { Postgres } from "../../test/support/postgres";
import type { Crew, Worker } from "./crew";
import type { Passing, Proxy } from "./proxy";
import type { Run } from "./run";
import type { Postgres } from "../../test/support/postgres";
import type { CrewName, Fault, Moment } from "./schedule";
import type { Tally } from "./tally";

/** With no standby to wait for, a freeze lasts longer than any of the relay's own timers. */
const LONE_FREEZE_MS = 8000;

export class ProcessFaults {
  private readonly outages: { readonly from: number; until: number }[] = [];

  constructor(
    private readonly run: Run,
    private readonly tally: Tally,
    private readonly crews: Readonly<Record<CrewName, Crew>>,
    private readonly proxies: readonly Proxy[],
    private readonly database?: Postgres,
  ) {}

  async kill({ crew: name, moment }: Fault & { kind: "kill" | "freeze" }): Promise<void> {
    const crew = this.crews[name];
    const { worker, at } = await this.strike(crew, moment, "kill -9", (worker) => crew.kill(worker));
    this.tally.add("active workers killed");
    await this.takeover(crew, worker, at);
  }

  async killStandby({ crew: name }: Fault & { kind: "kill-standby" }): Promise<void> {
    const crew = this.crews[name];
    // The two directions of BTP have a lease each, so a worker may be the standby of one alone.
    const [worker] = [...crew.workers].sort((a, b) => a.leases - b.leases);
    if (!worker) throw new Error(`The crew ${name} has no worker.`);
    this.run.log("FAULT", `kill -9 of the standby ${worker.name}`);
    crew.kill(worker);
    this.tally.add("standbys killed");
    await this.run.until(`the end of ${worker.name}`, () => !crew.workers.has(worker));
  }

  async freeze({ crew: name, moment }: Fault & { kind: "kill" | "freeze" }): Promise<void> {
    const { run } = this;
    const crew = this.crews[name];
    const { worker, at } = await this.strike(crew, moment, "freeze", (worker) => crew.signal(worker, "SIGSTOP"));
    if (crew.size > 1) {
      await this.takeover(crew, worker, at);
      // It wakes when what it remembers is out of date.
      await this.strike(crew, "after-send", "a successor's broadcast", () => undefined, worker);
    } else await run.sleep(LONE_FREEZE_MS);

    run.log("FAULT", `waking ${worker.name}`);
    crew.signal(worker, "SIGCONT");
    const hasNoticed = (): boolean => crew.changes.some((it) => it.worker === worker && !it.isGain && it.at >= at);
    if (crew.size > 1) await run.until(`${worker.name} to see that it has lost its lease`, hasNoticed);
    this.tally.add("active workers frozen and woken");
  }

  async restartDatabase({ crew, moment, ms }: Fault & { kind: "database" }): Promise<void> {
    const { run, database } = this;
    if (!database) throw new Error("There is no database to restart.");
    const outage = { from: Infinity, until: Infinity };
    await this.strike(this.crews[crew], moment, "database halt", async () => {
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

  private async takeover(crew: Crew, from: Worker, since: number): Promise<void> {
    if (crew.size === 1) return;
    const { at } = await this.run.until(`a worker to take over from ${from.name}`, () =>
      crew.changes.find(({ worker, isGain, at }) => isGain && worker !== from && at >= since),
    );
    const wasDatabaseDown = this.outages.some(({ from, until }) => from < at && until > since);
    this.tally.takeovers.push({ seconds: (at - since) / 1000, wasDatabaseDown });
  }

  /** Does `action` at `moment` to a worker that is active, and says to which and when. */
  private async strike(
    crew: Crew,
    moment: Moment,
    what: string,
    action: (worker: Worker) => unknown,
    spared?: Worker,
  ): Promise<{ worker: Worker; at: number }> {
    const { run } = this;
    let target: Worker | undefined;
    let requestsLeft = 0;
    let isSprung = false;
    let struck: { worker: Worker; at: number } | undefined;
    const isActive = (worker: Worker): boolean =>
      crew.workers.has(worker) && !worker.process.killed && (crew.size === 1 || worker.leases > 0);

    const spring = async (worker: Worker): Promise<void> => {
      // It may have lost its lease since its broadcast. Then the next to broadcast is taken.
      if (!isActive(worker)) return void ([target, isSprung] = [undefined, false]);
      const at = Date.now();
      run.log("FAULT", `${what} at ${JSON.stringify(moment)} of ${worker.name}`);
      await action(worker);
      struck = { worker, at };
    };
    const trap = async ({ worker: name, transaction, forward }: Passing): ReturnType<Passing["forward"]> => {
      const worker = crew.named(name);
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
    return run.until(`${what} in ${crew.name}`, () => struck).finally(() => ends.forEach((end) => end()));
  }
}
