import "@nomicfoundation/hardhat-toolbox";
import { TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD } from "hardhat/builtin-tasks/task-names";
import { type HardhatUserConfig, subtask } from "hardhat/config";
import type { SolcBuild } from "hardhat/types";

const SOLC_VERSION = "0.8.30";

// The compiler comes from npm, so that a build downloads nothing.
subtask(TASK_COMPILE_SOLIDITY_GET_SOLC_BUILD).setAction(
  (): Promise<SolcBuild> =>
    Promise.resolve({
      compilerPath: require.resolve("solc/soljson.js"),
      isSolcJs: true,
      version: SOLC_VERSION,
      longVersion: `${SOLC_VERSION}+commit.73712a01`,
    }),
);

const config: HardhatUserConfig = {
  solidity: {
    version: SOLC_VERSION,
    settings: { evmVersion: "cancun", optimizer: { enabled: true, runs: 200 } },
  },
  gasReporter: { enabled: false },
  mocha: { timeout: 120_000, forbidOnly: true, forbidPending: true },
};

export default config;
