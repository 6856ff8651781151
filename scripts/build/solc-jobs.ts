/** Shapes the runs of the compiler so that none repeats another's work. No bytecode depends on any of this. */
import { isDeepStrictEqual } from "node:util";
import {
  TASK_COMPILE_SOLIDITY_COMPILE_SOLC,
  TASK_COMPILE_SOLIDITY_MERGE_COMPILATION_JOBS,
} from "hardhat/builtin-tasks/task-names";
import { subtask } from "hardhat/config";
import type { CompilationJob, CompilerInput, CompilerOutput } from "hardhat/types";

const NO_CODE = { object: "", opcodes: "", sourceMap: "", linkReferences: {}, immutableReferences: {} };

const emittedBy = (job: CompilationJob): string[] =>
  job.getResolvedFiles().flatMap((file) => (job.emitsArtifacts(file) ? file.sourceName : []));

// Hardhat starts a compiler for each override, even of equal settings, and each takes seconds to warm up.
subtask(TASK_COMPILE_SOLIDITY_MERGE_COMPILATION_JOBS).setAction(async (args, _, runSuper) => {
  const merged: CompilationJob[] = [];
  for (const job of (await runSuper(args)) as CompilationJob[]) {
    const index = merged.findIndex((it) => isDeepStrictEqual(it.getSolcConfig(), job.getSolcConfig()));
    merged.push(index < 0 ? job : merged.splice(index, 1).reduce((all, it) => all.merge(it), job));
  }
  // The longest starts first, and the others run beside it.
  return merged.sort((a, b) => emittedBy(b).length - emittedBy(a).length);
});

// Hardhat asks for the bytecode of every imported contract too, and drops it if that file belongs to another job.
subtask(TASK_COMPILE_SOLIDITY_COMPILE_SOLC).setAction(
  async (args: { input: CompilerInput; compilationJob: CompilationJob }, _, runSuper) => {
    const { input, compilationJob } = args;
    const everything = input.settings.outputSelection["*"] ?? {};
    const outputSelection = {
      "*": { ...everything, "*": ["abi", "evm.methodIdentifiers"] },
      // Sorted, so that the same sources always make the same input.
      ...Object.fromEntries(
        emittedBy(compilationJob)
          .sort()
          .map((name) => [name, everything]),
      ),
    };
    const settings = { ...input.settings, outputSelection };
    const result = (await runSuper({ ...args, input: { ...input, settings } })) as { output: Partial<CompilerOutput> };

    // Hardhat's stack traces expect these fields of every contract, and skip one that is empty, like an interface.
    for (const contract of Object.values(result.output.contracts ?? {}).flatMap((file) => Object.values(file)))
      contract.evm = Object.assign({ bytecode: NO_CODE, deployedBytecode: NO_CODE }, contract.evm);
    return result;
  },
);
