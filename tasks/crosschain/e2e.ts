import { resolve } from "node:path";
import { CrosschainError, printable } from "../../plugin/errors";
import { writeAtomically } from "../../plugin/files";
import type { StoreRegistry } from "../../plugin/relay/store/registry";
import { CORE_SCENARIOS } from "../../plugin/testing/e2e/core-scenarios";
import { devnetSetup } from "../../plugin/testing/e2e/devnet-setup";
import { junitOf } from "../../plugin/testing/e2e/junit";
import { runScenarios, type ScenarioSetup } from "../../plugin/testing/e2e/runner";
import type { Scenario, ScenarioResult } from "../../plugin/testing/e2e/scenario";
import { servedChains } from "../../plugin/testing/served-devnet";
import { plural } from "../../plugin/words";
import { deployedSetup } from "../btp/deployed-setup";
import type { Args } from "../cli/args";
import { BtpProject } from "../btp/deployments";
import type { TaskContext } from "../cli/task";
import { registryOf } from "../project/stores";
import { defaultExportOf } from "../project/user-module";

const UNRUN = { status: "failed", ok: false, seconds: 0, detail: "The run has ended before this scenario." } as const;

export async function run(context: TaskContext): Promise<void> {
  const { host, args, terminal } = context;
  const scenarios = await scenariosOf(args);
  const [seconds, junit] = [args.seconds("timeout"), args.text("junit")];
  const report = (suite: string, results: readonly ScenarioResult[]): void => {
    const unrun = scenarios.slice(results.length).map(({ name }): ScenarioResult => ({ name, ...UNRUN }));
    if (junit !== undefined) writeAtomically(resolve(junit), junitOf(suite, [...results, ...unrun]));
  };
  // A path that cannot be written should not show only after an hour, nor a run that is cut short look clean.
  report("crosschain:e2e", []);

  const registry = registryOf(host);
  try {
    const { setup, isDevnet } = await venueOf(context, registry);
    const suite = `${setup.funders.src.chain.name} -> ${setup.funders.dst.chain.name}`;
    terminal.log(`${suite}: ${plural(scenarios.length, "scenario")}`);
    const { results, returned } = await runScenarios(setup, scenarios, {
      timeoutMs: seconds && seconds * 1000,
      signal: terminal.stopSignal(),
      onResult: (result) => terminal.log(linesOf(result)),
      warn: terminal.warn,
    });

    const [passed, failed, skipped] = ["passed", "failed", "skipped"].map(
      (status) => results.filter((it) => it.status === status).length,
    );
    report(suite, results);
    terminal.result(
      { passed, failed, skipped, scenarios: results, returned, devnet: isDevnet },
      `${passed} passed, ${failed} failed${skipped ? `, ${skipped} skipped` : ""}${isDevnet || returned.length === 0 ? "" : ". Leftover funds have been returned"}.`,
    );
    if (failed) throw new CrosschainError(`${plural(failed, "scenario")} failed.`);
    if (results.length < scenarios.length) throw new CrosschainError("Stopped before all scenarios had run.");
    if (!passed) throw new CrosschainError("No scenario could run on these chains.");
  } finally {
    await registry.close();
  }
}

async function venueOf(
  context: TaskContext,
  registry: StoreRegistry,
): Promise<{ setup: ScenarioSetup; isDevnet: boolean }> {
  const { host, args, terminal } = context;
  const project = new BtpProject(host);
  const [from, to] = [args.text("from"), args.text("to")];
  const known = [
    ...(project.records.read().size > 0 ? project.records.read().keys() : servedChains(host).map(({ name }) => name)),
  ];
  const isBlank =
    from === undefined &&
    to === undefined &&
    known.length === 0 &&
    !host.chosenNetwork &&
    Object.keys(project.config.networks ?? {}).length === 0;
  if (args.flag("devnet") || isBlank) {
    args.forbid(["coin", "noRelay"], "on a devnet");
    terminal.log(
      isBlank && !args.flag("devnet")
        ? "Nothing is deployed in this project, so this runs on an in-process devnet."
        : "This runs on an in-process devnet.",
    );
    const source = from ?? (to === "alpha" ? "beta" : "alpha");
    return { setup: await devnetSetup(host, source, to ?? (source === "beta" ? "alpha" : "beta")), isDevnet: true };
  }
  // It spends money, so the pair is never guessed.
  if (from === undefined || to === undefined)
    throw new CrosschainError(
      `Name the two chains with --from and --to${known.length > 0 ? `, out of ${known.join(", ")}` : ""}. Or use --devnet.`,
    );
  const stranger = [from, to].find(
    (name) => !host.networkNames.includes(name) && !servedChains(host).some((it) => it.name === name),
  );
  if (stranger !== undefined)
    throw new CrosschainError(
      `Unknown network "${printable(stranger, 40)}". The Hardhat config has: ${host.networkNames.join(", ")}. For in-process chains of these names, add --devnet.`,
    );
  return { setup: await deployedSetup(context, from, to, registry), isDevnet: false };
}

async function scenariosOf(args: Args): Promise<Scenario[]> {
  const all = [...CORE_SCENARIOS];
  for (const file of args.list("scenarios") ?? []) {
    const own = [await defaultExportOf(file)].flat() as (Partial<Scenario> | undefined)[];
    const isGas = (gas: unknown): boolean => gas === undefined || (Number.isSafeInteger(gas) && (gas as number) >= 0);
    if (
      own.length === 0 ||
      !own.every(
        (it) =>
          typeof it?.name === "string" && typeof it.run === "function" && isGas(it.gas?.src) && isGas(it.gas?.dst),
      )
    )
      throw new CrosschainError(
        `${printable(file)} must export a list of scenarios, each with a name, a function \`run\`, and whole numbers if it has \`gas\`.`,
      );
    all.push(...(own as Scenario[]));
  }
  const parse = (text: string): RegExp | undefined => {
    try {
      return new RegExp(text, "i");
    } catch {
      return undefined;
    }
  };
  const pattern = args.parsed("grep", { expected: "a regular expression", parse });
  const chosen = all.filter(({ name }) => pattern?.test(name) ?? true);
  if (chosen.length > 0) return chosen;
  throw new CrosschainError(`--grep matches none of these: ${all.map(({ name }) => printable(name)).join("; ")}.`);
}

function linesOf({ name, status, seconds, detail }: ScenarioResult): string {
  const heading = `  ${status.padEnd(7)}  ${printable(name)}${status === "skipped" ? "" : ` (${seconds.toFixed(1)} s)`}`;
  return [heading, ...(detail?.split("\n") ?? []).map((line) => `           ${printable(line, 2000)}`)].join("\n");
}
