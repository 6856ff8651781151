import { CrosschainError, printable } from "../../plugin/errors";
import { readHistory } from "../../plugin/policy/history";
import { brokenModules, latencyOf } from "../../plugin/policy/probes";
import { percent, type Spread, type Stats, statsOf } from "../../plugin/policy/stats";
import { grouped, plural, table } from "../../plugin/words";
import type { TaskContext } from "../cli/task";
import { PolicyNetwork } from "./network";

/** Each block is read whole, for its failed transactions. */
const BLOCKS = { usual: 1000, most: 1_000_000 };

export async function run(context: TaskContext): Promise<void> {
  const { args, terminal } = context;
  const [first, last] = [args.blockNumber("fromBlock"), args.blockNumber("toBlock")];
  const maxDenialRate = (args.integer("maxDenialRate", 0, 100) ?? 20) / 100;
  const chosen = new PolicyNetwork(context);
  try {
    if (chosen.isBlank)
      throw new CrosschainError(
        "No policy engine is deployed. Run `npx hardhat policy:deploy`, or give --network and --engine.",
      );
    const { engine, block: deployedAt = 0 } = await chosen.engine();
    const { number: head } = await engine.chain.head();
    const to = last ?? head;
    const from = first ?? Math.max(Math.min(deployedAt, to), to - BLOCKS.usual + 1);
    if (to > head) throw new CrosschainError(`--to-block is ${to}, but ${engine.chain.name} is only at ${head}.`);
    if (from > to) throw new CrosschainError(`--from-block is ${from}, which is after block ${to}.`);
    if (to - from >= BLOCKS.most) throw new CrosschainError(`At most ${grouped(BLOCKS.most)} blocks are read at once.`);

    const history = await readHistory(engine, from, to, (block) => terminal.progress(`Read block ${block} of ${to}`));
    const modules = await engine.modules();
    const broken = await brokenModules(engine, modules, history);
    const stats = statsOf(history, { from, to, modules, broken, maxDenialRate });
    const latencyMs = await latencyOf(engine, history);
    terminal.result(
      {
        engine: engine.address,
        fromBlock: from,
        toBlock: to,
        ...stats,
        latencyMs,
        denialsFrom: history.isTraced ? "traces" : "replays",
      },
      `The engine ${engine.address} on ${engine.chain.name}, blocks ${from} to ${to}${history.isTraced ? "" : ". Its node has no tracer, so some denials may be missed."}\n\n${textOf(stats, latencyMs)}`,
    );
  } finally {
    chosen.close();
  }
}

function textOf(
  { evaluations, allowed, denied, reasons, gas, modules, alerts }: Stats,
  latency: Spread | null,
): string {
  const share = (count: number): string =>
    evaluations > 0 ? `${grouped(count)} (${percent(count / evaluations)})` : "0";
  const spread = (it: Spread | null, unit: string): string =>
    it ? `${grouped(it.median)} ${unit} in the median, at most ${grouped(it.max)}` : "not known";
  const uses = modules.map((it) => [printable(it.name), ...[it.allowed, it.denied, it.failed].map(grouped)]);
  return [
    `${plural(evaluations, "evaluation")}\n${table([
      ["allowed", share(allowed)],
      ["denied", share(denied)],
      ["cost", spread(gas, "gas")],
      ["latency", spread(latency, "ms")],
    ])}`,
    table([["Module", "Allowed", "Denied", "Failed"], ...uses]),
    ...(reasons.length > 0
      ? [`The most common reasons\n${table(reasons.map(({ count, example }) => [grouped(count), printable(example)]))}`]
      : []),
    alerts.map(({ message }) => `ALERT: ${printable(message, 500)}`).join("\n") || "No alert.",
  ].join("\n\n");
}
