import { CrosschainError, printable } from "../../plugin/errors";
import { BRIDGES_PLAN } from "../../plugin/testing/chaos/bridges";
import { accountOf, DEFAULT_RUNS, runChaos } from "../../plugin/testing/chaos/chaos";
import { priceMirrorPlan } from "../../plugin/testing/chaos/example";
import { type ChaosPlan, MAX_RUNS, MAX_SEED } from "../../plugin/testing/chaos/plan";
import { plural } from "../../plugin/words";
import type { TaskContext } from "../cli/task";
import { defaultExportOf } from "../project/user-module";

export async function run({ host, args, terminal }: TaskContext): Promise<void> {
  const [seed, runs = DEFAULT_RUNS] = [args.integer("seed", 0, MAX_SEED), args.integer("runs", 1, MAX_RUNS)];
  if (host.chosenNetwork)
    throw new CrosschainError(
      "Faults are only injected on an in-process devnet. Leave out --network. A plan's `devnet` can fork a network.",
    );
  const [file, isExample] = [args.text("input"), args.flag("example")];
  if (isExample) args.forbid(["input"], "with --example");
  const plan = (
    file !== undefined ? await defaultExportOf(file) : isExample ? priceMirrorPlan() : BRIDGES_PLAN
  ) as ChaosPlan;
  const subject =
    file !== undefined
      ? printable(file)
      : isExample
        ? "an example with a bug in it"
        : "the token service and the WETH bridges";
  terminal.log(`Trying ${subject} under ${plural(runs, "schedule")} of faults, on an in-process devnet.`);

  let done = 0;
  const scenarios = await runChaos(
    host,
    plan,
    { seed, runs },
    {
      onResult: () => terminal.progress(`${++done} of ${runs} schedules`),
      onShrinking: (steps) => terminal.progress(`A schedule has failed. Shrinking it: ${plural(steps, "step")}`),
      signal: terminal.stopSignal(),
    },
  );

  const failure = scenarios.find(({ ok }) => !ok);
  const passed = scenarios.filter(({ ok }) => ok).length;
  const first = scenarios[0]?.seed ?? seed;
  const replay =
    failure &&
    ["npx hardhat crosschain:chaos", file ?? (isExample ? "--example" : []), `--seed ${failure.seed} --runs 1`]
      .flat()
      .join(" ");
  terminal.result(
    { passed, failed: failure ? 1 : 0, seed: failure?.seed ?? first, replay, scenarios },
    failure
      ? `${accountOf(failure)}\nReplay it with \`${printable(replay ?? "")}\`.`
      : `${plural(passed, "schedule")} passed, from seed ${first}.`,
  );
  if (failure)
    throw new CrosschainError(`The schedule of seed ${failure.seed} has failed, after ${passed} that passed.`);
  if (passed < runs) throw new CrosschainError("Stopped before all schedules had run.");
}
