import { json, once } from "../cli/shared-options";
import type { Action, TaskDefinition } from "../cli/task";
import type * as pausing from "./pause";

const profile = "Read .env.<profile> (default: .env, or the only profile that there is)";
const dryRun = "Check and report, but send nothing";

export const CCIP_TASKS: readonly TaskDefinition[] = [
  {
    name: "ccip:deploy",
    description: "Deploys a CCIP lane with a WETH bridge, doing only what is missing, and writes its profile",
    options: {
      source: "The source network (required)",
      dest: "The destination network (required)",
      profile: "Write .env.<profile> (default: the destination's name)",
      mode: "router, or direct to let the relayers call the bridge themselves (default: as in the profile, or router)",
      relayers: "More addresses that may relay, comma-separated",
      sourceWeth: "The source's WETH (default: deploy one)",
      destWeth: "The token that the destination pays (default: deploy a WETH)",
      feeToken: "The ERC-20 token in which the source takes fees, besides its coin (default: its WETH)",
      addFeeToken: "A further ERC-20 token in which this lane takes fees, such as LINK",
      feeRate: "How many of that token one coin of the source is worth (default: 1)",
      sourceToken: "A further ERC-20 token for the lane to carry, on the source",
      destToken: "The token of equal decimals that the destination pays for it",
      sourceSelector: "The source's chain selector (default: Chainlink's, or one made from the chain id)",
      destSelector: "The destination's chain selector (default: as for the source)",
    },
    flags: { repair: "Restore the settings and roles that an admin has changed since the lane was set up", json },
    load: () => require("./deploy") as Action,
  },
  {
    name: "ccip:send",
    description: "Sends WETH over a profile's lane, wrapping what the account lacks",
    options: {
      profile,
      amount: "In whole coins, such as 0.5, unless it ends in wei (required)",
      to: "The recipient's address (default: the sender's)",
      recipient: "Same as --to, named as in btp:transfer",
      payIn: "native, or token for the router's feeToken() (default: native)",
    },
    flags: { dryRun, json },
    load: () => require("./send") as Action,
  },
  {
    name: "ccip:fund",
    description: "Moves WETH into the inventory of a profile's relay bridge",
    options: {
      profile,
      amount: "In whole coins, such as 0.5, unless it ends in wei (default: all the account's WETH)",
    },
    flags: { wrap: "Wrap the account's coins for what its WETH does not cover", dryRun, json },
    load: () => require("./fund") as Action,
  },
  {
    name: "ccip:relay",
    description: "Relays a profile's CCIP messages; with nothing deployed or configured, shows it on a devnet",
    options: { profile },
    flags: { once, devnet: "Use a devnet even if something is deployed", json },
    load: () => require("./relay") as Action,
  },
  {
    name: "ccip:doctor",
    description: "Checks a profile against its chains, and shows where each setting comes from",
    options: { profile, message: "Also check that the message with this id has been delivered" },
    flags: { json },
    load: () => require("./doctor") as Action,
  },
  {
    name: "ccip:pause",
    description: "Stops deliveries through a profile's destination router",
    options: { profile },
    flags: { json },
    load: () => (require("./pause") as typeof pausing).pause,
  },
  {
    name: "ccip:unpause",
    description: "Lets a profile's destination router deliver again",
    options: { profile },
    flags: { json },
    load: () => (require("./pause") as typeof pausing).unpause,
  },
];
