import { fileURLToPath } from "node:url";
import toolbox from "@nomicfoundation/hardhat-toolbox-viem";
import crosschain from "hardhat-crosschain";
import { defineConfig } from "hardhat/config";

export default defineConfig({
  plugins: [toolbox, crosschain],
  solidity: { version: "0.8.30", path: fileURLToPath(import.meta.resolve("solc/soljson.js")) },
});
