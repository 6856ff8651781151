import { hub, json } from "../cli/shared-options";
import type { Action, TaskDefinition } from "../cli/task";

const whichLanes = {
  lane: "Only the lanes between these chains, as source:destination",
  profile: "Only the lane of this CCIP profile",
  store: "Only the lanes in this SQLite file (default: every store that a relay of this project has used)",
};
const message = { name: "input", description: "A message's id, or the hash of the transaction that sent it" };
const id = "The same as the argument";

export const CROSSCHAIN_TASKS: readonly TaskDefinition[] = [
  {
    name: "crosschain:status",
    description: "Shows the status of this project's relay lanes, or of one message",
    options: { id, ...whichLanes },
    flags: { json },
    positional: message,
    load: () => require("./status") as Action,
  },
  {
    name: "crosschain:retry",
    description: "Tries a message again: one that was skipped, is waiting, or has failed in its CCIP receiver",
    options: { id, gasLimit: "For a failed CCIP message, more gas than it asked for", ...whichLanes },
    flags: { json },
    positional: message,
    load: () => require("./retry") as Action,
  },
  {
    name: "crosschain:skip",
    description: "Keeps a message from being delivered, until crosschain:retry",
    options: { id, ...whichLanes },
    flags: { json },
    positional: message,
    load: () => require("./skip") as Action,
  },
  {
    name: "crosschain:prune",
    description: "Deletes finished messages from the relays' stores, which may be in use",
    options: {
      olderThan: "Only those that were settled this long ago, such as 12h or 7d (default: 30d)",
      ...whichLanes,
    },
    flags: { json },
    load: () => require("./prune") as Action,
  },
  {
    name: "crosschain:trace",
    description: "Follows a transaction's messages through hops, fragments and replies, with gas and time",
    options: {
      id,
      lane: "Where the message began, as source:destination (required for a BTP message's number)",
      profile: "Look on the chains of this CCIP profile (default: on those that are deployed or served)",
    },
    flags: { json },
    positional: message,
    load: () => require("./trace") as Action,
  },
  {
    name: "crosschain:e2e",
    description: "Runs the end-to-end scenarios between two chains; with nothing deployed, on a devnet",
    options: {
      from: "The source network; on a devnet, icon and besu are simulations of those (default there: alpha)",
      to: "The destination network (default on a devnet: beta)",
      grep: "Only the scenarios whose names match this regular expression",
      scenarios: "Files that export more scenarios, comma-separated",
      coin: "A token of yours on the source, for the scenarios that need one (default: the destination's coin, wrapped)",
      timeout: "How long to wait for a message, such as 90s or 30m (default: the two chains' e2eTimeoutMs together)",
      junit: "Write the results to this file, as JUnit XML",
    },
    flags: {
      devnet: "Use a devnet even if something is deployed",
      noRelay: "Wait for a relay that runs elsewhere",
      json,
    },
    load: () => require("./e2e") as Action,
  },
  {
    name: "crosschain:chaos",
    description: "Tries an application's invariants under seeded faults, and shrinks a failure to a short schedule",
    options: {
      seed: "The first schedule's seed; the others count up from it (default: a random one)",
      runs: "How many schedules to try (default: 20)",
    },
    flags: { example: "Try an example that has a bug", json },
    positional: {
      name: "input",
      description: "A file that exports a plan (default: that of the token service and the WETH bridges)",
    },
    load: () => require("./chaos") as Action,
  },
  {
    name: "crosschain:node",
    description: "Serves a devnet over JSON-RPC, and relays between its chains, until stopped",
    options: {
      port: "The first chain's port; the others count up from it, and 0 takes free ones (default: 8545)",
      chains:
        "The chains' names, comma-separated; those named icon and besu are simulations of those (default: alpha,beta)",
      hub,
      statusPort: "The status page's port (default: the one after the chains')",
    },
    flags: { noRelay: "Serve the chains without relaying", json },
    load: () => require("./node") as Action,
  },
  {
    name: "explorer:serve",
    description: "Serves a chain's freshness API and status page, until stopped",
    options: {
      chain: "The network (required, unless --network names it)",
      port: "0 takes a free one (default: 9870)",
      host: "The address to listen on (default: 127.0.0.1)",
      blockscout: "The URL of a Blockscout server, whose replies are then extended (default: keep an index)",
      store: "The index's SQLite file (default: .crosschain/index-<chain>.db)",
      fromBlock: "Where a new index begins; any but 0 leaves the totals unknown (default: 0)",
      profile: "Also read .env.<profile>",
    },
    flags: { once: "Bring the index up to date, print the stats and exit", json },
    load: () => require("./explorer-serve") as Action,
  },
];
