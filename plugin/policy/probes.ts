/** What only calls can tell of an engine. They repeat the latest actions that it has allowed. */
import { custom } from "../codecs/policy/actions";
import type { Engine, RegisteredModule } from "./engine";
import type { History } from "./history";
import { type Spread, spreadOf } from "./stats";

const TIMED_ACTIONS = 20;

/** By address, why each module that fails now does so. */
export async function brokenModules(
  engine: Engine,
  modules: readonly RegisteredModule[],
  history: History,
): Promise<Map<string, string>> {
  const broken = new Map<string, string>();
  for (const { address } of modules) {
    const { verdict, reason } = await engine.verdictOf(address, lastAllowed(history).at(-1) ?? custom("policy:stats"));
    if (verdict === "fails") broken.set(address, reason);
  }
  return broken;
}

/** A chain keeps no clock for a call, so the node is timed as it evaluates those actions again. */
export async function latencyOf(engine: Engine, history: History): Promise<Spread | null> {
  const times = [];
  for (const action of lastAllowed(history)) {
    const start = performance.now();
    await engine.verdict(action);
    times.push(Math.round(10 * (performance.now() - start)) / 10);
  }
  return spreadOf(times);
}

function lastAllowed({ evaluations }: History): { type: string; data: string }[] {
  return evaluations.flatMap((it) => (it.allowed ? it.action : [])).slice(-TIMED_ACTIONS);
}
