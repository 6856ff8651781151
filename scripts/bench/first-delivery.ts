import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import ts from "typescript";
import { REPOSITORY } from "../../test/support/project";
import { type Figure, medians } from "./figure";

const SOURCES = [
  "scripts/bench/first-delivery-run",
  "scripts/bench/sinks",
  "test/support/anvil",
  "typechain-types/factories/contracts/mocks/BenchServices.sol/SinkService__factory",
];

/** As users run it: JavaScript beside the built plugin, so that no compiler is in the time. */
export async function measureFirstDelivery(): Promise<Figure[]> {
  const folder = join(REPOSITORY, "cache/first-delivery");
  rmSync(folder, { recursive: true, force: true });
  for (const source of SOURCES) {
    const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 };
    const { outputText } = ts.transpileModule(readFileSync(join(REPOSITORY, `${source}.ts`), "utf8"), {
      compilerOptions,
    });
    mkdirSync(dirname(join(folder, source)), { recursive: true });
    writeFileSync(join(folder, `${source}.js`), outputText);
  }
  symlinkSync(join(REPOSITORY, "dist/plugin"), join(folder, "plugin"), "junction");

  const { seconds } = await medians(async () => {
    const { stdout } = await promisify(execFile)(process.execPath, [join(folder, `${SOURCES[0]}.js`)]);
    return { seconds: Number(stdout) };
  });
  return [{ work: "from a process's start to its first delivery", value: seconds, unit: "s" }];
}
