import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { resolve } from "node:path";
import "@nomicfoundation/hardhat-toolbox";
import {
  TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD,
  TASK_COMPILE_SOLIDITY_RUN_SOLCJS,
  TASK_TEST_GET_TEST_FILES,
} from "hardhat/builtin-tasks/task-names";
import { type HardhatUserConfig, subtask } from "hardhat/config";
import type { SolcBuild, SolcUserConfig } from "hardhat/types";
import "./scripts/build/solc-jobs";
import "./scripts/build/solc-warnings";
import { CountingReporter } from "./scripts/counting-reporter";
import "./tasks/hosts/hardhat2";

const SOLC_VERSION = "0.8.30";

// The compiler comes from npm, so that a build downloads nothing.
subtask(TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD).setAction((): Promise<SolcBuild> =>
  Promise.resolve({
    compilerPath: require.resolve("solc/soljson.js"),
    isSolcJs: true,
    version: SOLC_VERSION,
    longVersion: `${SOLC_VERSION}+commit.73712a01`,
  }),
);

// .ci/run builds twice: here, and when a test installs from a git URL. With SOLC_OUTPUTS naming a folder, the second
// build takes the compiler's output from the first wherever its input is the same to the byte.
subtask(TASK_COMPILE_SOLIDITY_RUN_SOLCJS).setAction(async (args: { input: unknown }, _, runSuper): Promise<unknown> => {
  const folder = process.env.SOLC_OUTPUTS;
  if (!folder) return runSuper(args);
  const digest = createHash("sha256").update(JSON.stringify([SOLC_VERSION, args.input]));
  const path = resolve(folder, `${digest.digest("hex")}.json`);
  if (existsSync(path)) return JSON.parse(readFileSync(path, "utf8"));
  const output: unknown = await runSuper(args);
  mkdirSync(folder, { recursive: true });
  writeFileSync(path, JSON.stringify(output));
  return output;
});

// `hardhat test` takes folders too. By default it runs those that are quick and need nothing from outside. Each of the
// others has a script of its own: see docs/contributing.md.
subtask(TASK_TEST_GET_TEST_FILES).setAction(({ testFiles }: { testFiles: string[] }, { config }): Promise<string[]> => {
  const defaults = ["plugin", "contracts", "scripts", "docs"].map((folder) => resolve(config.paths.tests, folder));
  const testsIn = (folder: string): string[] =>
    readdirSync(folder, { recursive: true, encoding: "utf8" })
      .filter((name) => name.endsWith(".test.ts"))
      .sort()
      .map((name) => resolve(folder, name));
  const paths = testFiles.length > 0 ? testFiles : defaults;
  return Promise.resolve(paths.flatMap((path) => (statSync(path).isDirectory() ? testsIn(path) : resolve(path))));
});

function compiler(runs: number): SolcUserConfig {
  return { version: SOLC_VERSION, settings: { evmVersion: "cancun", optimizer: { enabled: true, runs } } };
}

const config: HardhatUserConfig = {
  solidity: {
    compilers: [compiler(200)],
    // With few runs the optimizer computes large constants instead of pushing them, which the permutation cannot afford.
    overrides: {
      "contracts/libraries/sha3/Sha3.sol": compiler(1_000_000),
      // These add to contracts that are close to the limit of size.
      "contracts/mocks/IconBMC.sol": compiler(1),
      "contracts/mocks/IconBTS.sol": compiler(1),
      // It is deployed once, and may then be called for every block.
      "contracts/anchoring/MainnetTether.sol": compiler(1_000_000),
      // These run in every guarded call.
      ...Object.fromEntries(
        ["PolicyEngine", "modules/PolicyFlashVolume", "modules/PolicyProviderConcentration"].map((name) => [
          `contracts/policy/${name}.sol`,
          compiler(1_000_000),
        ]),
      ),
    },
  },
  gasReporter: { enabled: false },
  mocha: {
    timeout: 360_000,
    jobs: 2,
    forbidOnly: true,
    forbidPending: true,
    reporter: CountingReporter,
    require: ["hardhat/register"],
  },
};

export default config;
