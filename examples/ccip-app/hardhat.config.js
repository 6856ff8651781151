require("@nomicfoundation/hardhat-chai-matchers");
require("hardhat-crosschain");
const { subtask } = require("hardhat/config");

// Chainlink's receivers import OpenZeppelin under a name with its version. Hardhat 2 needs a separate copy for that.
subtask("compile:solidity:get-remappings").setAction(async () => ({
  "@openzeppelin/contracts@5.0.2/": "@openzeppelin/contracts-5.3.0/",
  "@openzeppelin/contracts@5.3.0/": "@openzeppelin/contracts-5.3.0/",
}));

subtask("compile:solidity:solc:get-build").setAction(async ({ solcVersion }) => ({
  compilerPath: require.resolve("solc/soljson.js"),
  isSolcJs: true,
  version: solcVersion,
  longVersion: solcVersion,
}));

module.exports = { solidity: { version: "0.8.30", settings: { evmVersion: "cancun" } } };
