/** The verdict of an engine and of each of its modules on one action. */
import type { Host } from "../host";
import type { PolicyAdapter, PreparedAction } from "./audit/adapter";
import { decisionIn } from "./audit/decision";
import { probeKit } from "./audit/probe-contracts";
import { Rig } from "./audit/rig";
import { onFork } from "./audit/sandbox/fork";
import type { Engine, ModuleVerdict, Verdict } from "./engine";

export interface Verdicts extends Verdict {
  readonly modules: readonly ({ readonly name: string; readonly address: string } & ModuleVerdict)[];
}

/** Another's engine need not list its modules, so it is asked on a fork, where they can be found. */
export async function verdictsOn(
  host: Pick<Host, "startSandbox">,
  engine: Engine,
  action: PreparedAction,
  adapter?: PolicyAdapter,
): Promise<Verdicts> {
  const { chain, address } = engine;
  if (!action.before && (await engine.exists())) {
    const modules = (await engine.modules()).map(async (it) => ({
      ...{ name: it.name, address: it.address },
      ...(await engine.verdictOf(it.address, action)),
    }));
    return { ...(await engine.verdict(action)), modules: await Promise.all(modules) };
  }

  return onFork(host, chain, (await chain.head()).number, async (sandbox) => {
    const rig = await Rig.open(sandbox, address, { adapter });
    const { allowed, reason } = await rig.verdict(action);
    const modules = [];
    for (const { name, address: to } of rig.registered) {
      const ask = async (data: string): Promise<ReturnType<typeof decisionIn>> =>
        decisionIn(await sandbox.outcome(address, { to, data }), rig.names.abis);
      const isEnabled = await ask(probeKit.abi.encodeFunctionData("isEnabled"));
      const decision = isEnabled.allowed
        ? await ask(probeKit.abi.encodeFunctionData("evaluate", [action.type, action.data]))
        : isEnabled;
      const verdict = decision.hasFailed
        ? "fails"
        : decision.allowed
          ? "allows"
          : isEnabled.allowed
            ? "denies"
            : "disabled";
      modules.push({ name, address: to, verdict, reason: decision.reason } as const);
    }
    const denier = allowed ? undefined : modules.find(({ verdict }) => verdict === "denies" || verdict === "fails");
    return { allowed, reason, module: denier?.address ?? null, modules };
  });
}
