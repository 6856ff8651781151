import "@nomicfoundation/hardhat-chai-matchers";
import "@nomicfoundation/hardhat-ethers";
import "hardhat-crosschain";
import { type HardhatUserConfig, subtask } from "hardhat/config";

subtask("compile:solidity:solc:get-build").setAction(async ({ solcVersion }: { solcVersion: string }) => ({
  compilerPath: require.resolve("solc/soljson.js"),
  isSolcJs: true,
  version: solcVersion,
  longVersion: solcVersion,
}));

const config: HardhatUserConfig = { solidity: { version: "0.8.30", settings: { evmVersion: "cancun" } } };

export default config;
