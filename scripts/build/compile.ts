/** Compiles what has changed of the Solidity files that the arguments name, and writes the types of all artifacts. */
import { rmSync } from "node:fs";
import { availableParallelism } from "node:os";
import hre from "hardhat";
import { TASK_COMPILE, TASK_COMPILE_SOLIDITY_GET_SOURCE_PATHS } from "hardhat/builtin-tasks/task-names";
import { HardhatError } from "hardhat/internal/core/errors";
import { runTypeChain } from "typechain";

async function compile(sources: string[]): Promise<void> {
  hre.tasks[TASK_COMPILE_SOLIDITY_GET_SOURCE_PATHS]?.setAction(() => Promise.resolve(sources));
  // Hardhat would leave a core idle, which is one of two on a small machine.
  await hre.run(TASK_COMPILE, { noTypechain: true, concurrency: availableParallelism() });

  // From nothing, because TypeChain's own updates keep the types of contracts that are gone.
  const { outDir, target, ...flags } = hre.config.typechain;
  const files = await hre.artifacts.getArtifactPaths();
  rmSync(outDir, { recursive: true, force: true });
  await runTypeChain({
    cwd: hre.config.paths.root,
    allFiles: files,
    filesToProcess: files,
    outDir,
    target,
    flags: { ...flags, environment: "hardhat" },
    // Formatting would take longer than all the rest, and this leaves alone a file that does not ask for it.
    prettier: { requirePragma: true },
  });
}

compile(process.argv.slice(2)).catch((error: unknown) => {
  console.error(HardhatError.isHardhatError(error) ? error.message : error);
  process.exitCode = 1;
});
