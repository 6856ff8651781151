import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { messageOf } from "../../plugin/errors";
import { startPostgres } from "../../test/support/postgres";
import { Backlog } from "./backlog";
import { BesuDriver } from "./besu-driver";
import { ChainFaults } from "./chain-faults";
import { check } from "./checker";
import { Dice } from "./dice";
import { Fleet } from "./fleet";
import { BLOCK_MS, Miner } from "./miner";
import { ProcessFaults } from "./process-faults";
import { Proxy } from "./proxy";
import { quirkScheduleOf, withQuirks } from "./quirks";
import { problemsOf, type Report } from "./report";
import { RpcFaults } from "./rpc-faults";
import { Run } from "./run";
import { FLEETS, type Fault, MINED_CHAINS, type MinedName, type Round, scheduleOf } from "./schedule";
import { spendingOf } from "./spending";
import { setStage, USER_KEYS } from "./stage";
import { Tally } from "./tally";
import { Traffic } from "./traffic";

export interface SoakOptions {
  readonly seed: number;
  /** Users send at least this many. They go on for as long as the faults do. */
  readonly messages: number;
  readonly kills: number;
  readonly store: "postgres" | "sqlite";
  readonly onProgress?: (line: string) => void;
  readonly signal?: AbortSignal;
}

/** About how long a round's faults last. Its share of the messages is spread over as many blocks. */
const BLOCKS_OF_FAULTS = 20;
/** Twice as many still fit a block. */
const MAX_PER_BLOCK = 40;

/**
 * Fails if a lane stalls or a worker ends by itself. What the checker finds, and any kind of fault that never struck,
 * is among the `problems`. The log is kept unless all is well.
 */
export async function soak(options: SoakOptions): Promise<{ report: Report; problems: string[] }> {
  const folder = mkdtempSync(join(tmpdir(), "crosschain-soak-"));
  const run = new Run(join(folder, "soak.log"));
  const failure = `The soak of seed ${options.seed} has failed. Its log is ${run.logPath}.`;
  options.onProgress?.(`Seed ${options.seed}. The log is ${run.logPath}.`);
  options.signal?.addEventListener("abort", () => run.fail(new Error("It was stopped.")));

  const report = await perform(run, options)
    .catch((cause: unknown) => Promise.reject(new Error(`${messageOf(cause)}\n${failure}`, { cause })))
    .finally(() => run.end());
  const problems = problemsOf(report, options.messages);
  if (problems.length > 0) return { report, problems: [...problems, failure] };
  rmSync(folder, { recursive: true });
  return { report, problems };
}

async function perform(run: Run, { seed, messages, kills, store, onProgress }: SoakOptions): Promise<Report> {
  const schedule = scheduleOf(seed, kills, store === "postgres");
  const database = store === "postgres" ? await startPostgres() : undefined;
  run.atEnd(() => database?.stop());
  const { project, nodes, deployment } = await setStage(run);
  const proxies = {
    alpha: await Proxy.start(run, nodes.alpha),
    beta: await Proxy.start(run, nodes.beta),
    besu: await Proxy.start(run, nodes.besu),
  };
  const traffic = each(MINED_CHAINS, (name) => {
    const [from, to] = [deployment[name], deployment[name === "alpha" ? "beta" : "alpha"]];
    return new Traffic(nodes[name], from, to, new Dice(`traffic ${seed} ${name}`));
  });
  const miners = each(MINED_CHAINS, (name) => new Miner(run, nodes[name], traffic[name]));
  const besu = new BesuDriver(nodes.besu);
  for (const name of MINED_CHAINS) await nodes[name].ask("evm_setAutomine", false);
  // In step, so that on a busy machine no chain sends more than the other can take.
  run.repeat(BLOCK_MS, () => Promise.all([miners.alpha, miners.beta, besu].map((chain) => chain.tick())));

  const proxyUrls = { alpha: proxies.alpha.url, beta: proxies.beta.url, besu: proxies.besu.url };
  const fleets = each(FLEETS, (name) => new Fleet(run, name, { project, proxyUrls, databaseUrl: database?.url }));
  const assembled = (): Promise<unknown> =>
    run.until("all workers to be up", () => Object.values(fleets).every(({ isComplete }) => isComplete));
  await assembled();

  const share = messages / (MINED_CHAINS.length * schedule.length);
  const perBlock = Math.min(Math.ceil(share / BLOCKS_OF_FAULTS), MAX_PER_BLOCK);
  for (const users of Object.values(traffic)) await users.open(USER_KEYS);
  const sent = async (): Promise<number> => (await traffic.alpha.sent()) + (await traffic.beta.sent());

  const tally = new Tally(schedule);
  const dice = new Dice(`requests ${seed}`);
  const inflict = inflicter(
    new ProcessFaults(run, tally, fleets, Object.values(proxies), database),
    each(MINED_CHAINS, (name) => new ChainFaults(run, tally, proxies[name], miners[name])),
    each([...MINED_CHAINS, "besu"], (name) => new RpcFaults(run, tally, proxies[name], dice)),
  );
  const backlog = new Backlog(deployment);
  const catchUp = async (): Promise<number> => {
    const since = run.seconds;
    for (const debt of await backlog.debts())
      await run.until(`the lane ${debt.lane}, which has stalled`, () => debt.isPaid(), BLOCK_MS / 2);
    return run.seconds - since;
  };

  const quirks = quirkScheduleOf(seed, schedule.length);
  const recoveries: number[] = [];
  for (const [i, round] of schedule.entries()) {
    for (const users of Object.values(traffic)) users.setPace(perBlock, share * (i + 1));
    run.log("ROUND", `${i + 1}: ${JSON.stringify(round)}`);
    await withQuirks(run, tally, proxies, quirks[i] ?? [], async () => {
      await Promise.all(round.map((fault) => run.sleep(fault.afterMs).then(() => inflict(fault))));
      run.log("ROUND", `${i + 1}: the faults are over`);
      recoveries.push(await catchUp());
      await assembled();
    });
    onProgress?.(
      `Round ${i + 1} of ${schedule.length} at ${run.seconds.toFixed(0)} s, ${await sent()} messages: ${kindsOf(round)}`,
    );
  }
  while ((await sent()) < messages) await catchUp();

  for (const users of Object.values(traffic)) users.stop();
  await besu.stop();
  // The block that is being made, then the replies to its messages. Replies get none.
  for (let i = 0; i < 3; i++) await catchUp();
  for (const fleet of Object.values(fleets)) fleet.dismiss();

  return {
    ...{ seed, store, tally, recoveries },
    messages: await sent(),
    revertedSends: (await traffic.alpha.reverted()) + (await traffic.beta.reverted()),
    failedStarts: Object.values(fleets).reduce((sum, { failedStarts }) => sum + failedStarts, 0),
    spending: await spendingOf([proxies.alpha, proxies.beta]),
    verdict: await check(deployment),
    seconds: run.seconds,
  };
}

function inflicter(
  processes: ProcessFaults,
  chains: Record<MinedName, ChainFaults>,
  rpcs: Record<MinedName | "besu", RpcFaults>,
): (fault: Fault) => Promise<void> {
  return (fault) => {
    switch (fault.kind) {
      case "kill":
        return processes.kill(fault);
      case "kill-standby":
        return processes.killStandby(fault);
      case "freeze":
        return processes.freeze(fault);
      case "database":
        return processes.restartDatabase(fault);
      case "reorg":
        return chains[fault.chain].reorg(fault);
      case "dropped":
        return chains[fault.chain].drop();
      case "underpriced":
        return chains[fault.chain].underprice();
      case "stranger":
        return chains[fault.chain].intrude(fault);
      case "lost-reply":
        return chains[fault.chain].loseReply(fault);
      case "timeout":
        return rpcs[fault.chain].timeOut(fault);
      case "rate-limit":
        return rpcs[fault.chain].limitRate(fault);
      case "lag":
        return rpcs[fault.chain].lag(fault);
    }
  };
}

function kindsOf(round: Round): string {
  return [...new Set(round.map(({ kind }) => kind))].join(", ");
}

function each<Name extends string, T>(names: readonly Name[], make: (name: Name) => T): Record<Name, T> {
  return Object.fromEntries(names.map((name) => [name, make(name)])) as Record<Name, T>;
}
