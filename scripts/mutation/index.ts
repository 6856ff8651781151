// Mutation testing of the contracts: npm run mutation -- [--resume] [--max-tests N] [part of a path or a key]...
import { parseArgs } from "node:util";
import { config } from "hardhat";
import equivalents from "./equivalents.json";
import { runMutants } from "./run";

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { resume: { type: "boolean" }, "max-tests": { type: "string" } },
  });
  const maxTests = Number(values["max-tests"] ?? Infinity);
  if (!(maxTests >= 1)) throw new Error("--max-tests takes a number from 1 on.");

  const { lines, problems } = await runMutants({
    root: config.paths.root,
    solidity: config.solidity,
    equivalents,
    filters: positionals,
    resumes: values.resume ?? false,
    maxTests,
    log: (line) => console.error(`${Math.round(process.uptime())} s  ${line}`),
  });
  for (const line of lines) console.log(line);
  for (const problem of problems) console.error(problem);
  process.exitCode = problems.length > 0 ? 1 : 0;
}

// Unlike a signal's default, an exit removes the scratch copy.
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
main().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exitCode = 1;
});
