import hre from "hardhat";
import { actions, describePolicyModule } from "hardhat-crosschain/policy";

const anybody = "0x1111111111111111111111111111111111111111";
const loan = (amount: bigint) => actions.flashLoan({ asset: anybody, amount, provider: anybody });

describePolicyModule("MaxLoan", {
  provider: hre.network.provider,
  deploy: (engine) => hre.ethers.deployContract("MaxLoan", [engine]),
  limits: [{ name: "the amount", max: 100n, action: loan }],
  allows: { "any payout": actions.payout({ asset: anybody, amount: 500n, recipient: anybody }) },
});
