import { json } from "../cli/shared-options";
import type { Action, TaskDefinition } from "../cli/task";

const engine = "The engine's address on the chain of --network (default: the recorded one)";
const adapter = "A JavaScript file with the action encodings and units of another implementation";

export const POLICY_TASKS: readonly TaskDefinition[] = [
  {
    name: "policy:deploy",
    description:
      "Deploys a policy engine with its four modules on --network, and sets it up, doing only what is missing",
    options: {
      asset: "A token to set up, with --price, --limit and --depth",
      price: "The value of one whole token, in any unit that all assets share",
      limit: "How many tokens may be lent or paid out in a period, or max",
      depth: "The least liquidity for a swap, in tokens",
      decimals: "The token's decimals, if it does not report them",
      globalLimit: "The value of all assets together in a period, or max",
      callers: "Guarded contracts to authorise, comma-separated",
      bridge: "A CCIPRelayBridge whose payouts go under the engine",
      owner: "The multisig or timelock to offer the engine to",
    },
    flags: { json },
    load: () => require("./deploy") as Action,
  },
  {
    name: "policy:check",
    description: "Shows each module's verdict on a proposed action, and sends nothing",
    options: {
      action: "flash-loan, payout, swap or health-change; with --data, any name or its hash",
      data: "The action's data in hex, in place of the flags below",
      asset: "The token of a flash loan, payout or swap",
      amount: "How much of it, in whole tokens or as 500wei",
      provider: "Who lends it (default: one that has lent nothing)",
      recipient: "Who is paid",
      liquidity: "The market's liquidity, in tokens",
      spreadBps: "The market's spread, in basis points",
      before: "The health factor before, such as 1.5, or max without debt",
      after: "The health factor after",
      engine,
      adapter,
    },
    flags: { json },
    load: () => require("./check") as Action,
  },
  {
    name: "policy:stats",
    description: "Counts an engine's approvals and denials, and raises alerts",
    options: {
      fromBlock: "The first block (default: the last 1,000 blocks)",
      toBlock: "The last block (default: the latest)",
      maxDenialRate: "The denial rate, in percent, above which to raise an alert (default: 20)",
      engine,
    },
    flags: { json },
    load: () => require("./stats") as Action,
  },
  {
    name: "policy:audit",
    description: "Probes a policy engine and its modules on a fork, and fails on a finding or an unprobed rule",
    options: {
      engine,
      block: "The block to fork (default: the latest)",
      report: "A file to write, ending in .html, .md or .sarif",
      adapter,
      abi: "ABI or artifact files that name the contracts' functions, comma-separated",
    },
    flags: {
      allowUnprobed: "Succeed though some rules could not be probed",
      devnet: "Probe the reference deployment, whatever is deployed",
      json,
    },
    load: () => require("./audit") as Action,
  },
];
