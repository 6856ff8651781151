import type * as pausing from "./actions/ccip-pause";
import type { Action, TaskDefinition } from "./task";

const json = "Print one JSON value on stdout, and logs on stderr";
const hub =
  "Link every chain to this one alone, and route through it; ICON is linked to all (default: link every pair)";
const encoding = "How the input is written: raw, hex or base64 (default: detected)";
const once = "Finish what is due, report and exit";
const profile = "Read .env.<profile> (default: .env, or the only profile that there is)";
const dryRun = "Check and report, but send nothing";

const anchorEnds = {
  source: "The Besu network (default: that of the only tether, or CHAIN138_RPC_URL)",
  dest: "The tether's network (default: that of the only tether, or MAINNET_RPC_URL)",
  profile: "Also read .env.<profile>",
};
const tether = "The tether's address (default: the recorded one, or TETHER_ADDRESS)";

const engine = "The engine's address on the chain of --network (default: the recorded one)";

const whichLanes = {
  lane: "Only the lanes between these chains, as source:destination",
  profile: "Only the lane of this CCIP profile",
  store: "Only the lanes in this SQLite file (default: every store that a relay of this project has used)",
};
const message = { name: "input", description: "A message's id, or the hash of the transaction that sent it" };
const id = "The same as the argument";

export const TASKS: readonly TaskDefinition[] = [
  {
    name: "btp:deploy",
    description: "Deploys and links BTP and its token service on the named networks, doing only what is missing",
    options: {
      chains: "Two or more network names, comma-separated (required)",
      verifier:
        "anchored to prove the messages of Besu chains; icon if one is an ICON chain, and otherwise trusted (default: one of those two)",
      hub,
      relays: "More addresses that may relay, comma-separated",
      iconBmc: "The address of the BMC on the ICON chain (required the first time)",
      iconHeight: "The ICON block to trust, from before the link's first message (default for a new link: the latest)",
      iconHash: "That block's hash, to check the node against",
      tokens:
        "ERC-20 or IRC-2 tokens for the token service to hold, and to wrap on the other chains, as network:address, comma-separated",
    },
    flags: { noBts: "Leave the token service out", json },
    load: () => require("./actions/btp-deploy") as Action,
  },
  {
    name: "btp:send",
    description: "Sends messages through the echo service",
    options: {
      from: "The source network (required)",
      to: "The destination network (required)",
      data: "The payload, in hex",
      text: "The payload, as text",
      file: "The payload, as a file's exact bytes",
      count: "How many times to send it (default: 1)",
    },
    flags: { reply: "Have the destination send the payload back", json },
    load: () => require("./actions/btp-send") as Action,
  },
  {
    name: "btp:transfer",
    description: "Sends a coin or a token through the token service, approving it first if it needs that",
    options: {
      from: "The source network (required)",
      to: "The destination network (required)",
      coin: "Its name, its symbol or its token's address (default: native, the source's own coin)",
      amount: "In whole coins, such as 0.5, unless it ends in wei; the fee is taken out of it (required)",
      recipient: "The account on the destination (default: that network's first)",
    },
    flags: { json },
    load: () => require("./actions/btp-transfer") as Action,
  },
  {
    name: "btp:relay",
    description:
      "Relays BTP messages between the deployed chains; with nothing deployed or configured, shows it on a devnet",
    options: {
      chains: "Serve only the links among these networks, comma-separated (default: all that are deployed)",
      maxTxBytes: "The largest transaction to send; larger messages go in fragments (default: 131072)",
      store: "The relay's SQLite file (default: .crosschain/relay.db)",
    },
    flags: { once, devnet: "Use a devnet even if something is deployed", json },
    load: () => require("./actions/btp-relay") as Action,
  },
  {
    name: "btp:fragment",
    description: "Cuts a relay message into fragments, submits them, or joins them again",
    options: {
      file: "The relay message; with --join, the fragments as --json prints them (required)",
      maxBytes: "The most bytes of base64 text in one fragment (default: 32000)",
      encoding,
      from: "With --to: submit the message as coming from this network",
      to: "With --from: submit the message to this network's BMC",
      out: "With --join: write the joined bytes to this file",
    },
    flags: { join: "Join fragments instead of cutting", json },
    load: () => require("./actions/btp-fragment") as Action,
  },
  {
    name: "btp:decode",
    description: "Decodes the wire formats of BTP and ICON",
    options: {
      type:
        "rlpn, int, address, bmc-message, relay-message, error-payload, internal-payload, bts-payload, header, result, " +
        "validators, votes, vote-message, part-set-id, receipt, event-log, bloom, trie-node or proof-message (required)",
      data: "The input, in hex or base64",
      file: "The input, as a file",
      encoding,
    },
    flags: { json },
    positional: { name: "input", description: "The input: hex, base64 or a file's path" },
    load: () => require("./actions/btp-decode") as Action,
  },
  {
    name: "icon:verify",
    description: "Verifies a range of ICON blocks with the light client, and lists the BTP messages that they prove",
    options: {
      url: "The node, with its channel: http://host:port/api/v3/<channel> (required)",
      from: "The first height to verify; the header before it is trusted (required)",
      to: "The last height (default: the latest)",
      trustedHash: "The hash of that trusted header, to check the node against",
      bmc: "The BMC whose messages to prove",
      next: "With --bmc: only the messages for this BTP address",
    },
    flags: { json },
    load: () => require("./actions/icon-verify") as Action,
  },
  {
    name: "ccip:deploy",
    description: "Deploys a CCIP lane with a WETH bridge, doing only what is missing, and writes its profile",
    options: {
      source: "The network that messages leave (required)",
      dest: "The network that they reach (required)",
      profile: "Write .env.<profile> (default: the destination's name)",
      mode: "router, or direct to let the relayers call the bridge themselves (default: as in the profile, or router)",
      relayers: "More addresses that may relay, comma-separated",
      sourceWeth: "The source's WETH (default: deploy one)",
      destWeth: "The token that the destination pays (default: deploy a WETH)",
      feeToken: "The ERC-20 token in which the source takes fees, besides its coin (default: its WETH)",
      sourceSelector: "The source's chain selector (default: Chainlink's, or one made from the chain id)",
      destSelector: "The destination's",
    },
    flags: { repair: "Put back the settings and roles that an admin has changed since the lane was set up", json },
    load: () => require("./actions/ccip-deploy") as Action,
  },
  {
    name: "ccip:send",
    description: "Sends WETH over a profile's lane, wrapping what the account lacks",
    options: {
      profile,
      amount: "In whole coins, such as 0.5, unless it ends in wei (required)",
      to: "The recipient's address (default: the sender's)",
      recipient: "The same, as in btp:transfer",
      payIn: "native, or token for the router's feeToken() (default: native)",
    },
    flags: { dryRun, json },
    load: () => require("./actions/ccip-send") as Action,
  },
  {
    name: "ccip:fund",
    description: "Moves WETH into the inventory of a profile's relay bridge",
    options: {
      profile,
      amount: "In whole coins, such as 0.5, unless it ends in wei (default: all the account's WETH)",
    },
    flags: { wrap: "Wrap the account's coins for what its WETH does not cover", dryRun, json },
    load: () => require("./actions/ccip-fund") as Action,
  },
  {
    name: "ccip:relay",
    description: "Relays a profile's CCIP messages; with nothing deployed or configured, shows it on a devnet",
    options: { profile },
    flags: { once, devnet: "Use a devnet even if something is deployed", json },
    load: () => require("./actions/ccip-relay") as Action,
  },
  {
    name: "ccip:doctor",
    description: "Checks a profile against its chains, and shows where each setting comes from",
    options: { profile, message: "Also check that the message with this id has been delivered" },
    flags: { json },
    load: () => require("./actions/ccip-doctor") as Action,
  },
  {
    name: "ccip:pause",
    description: "Stops deliveries through a profile's destination router",
    options: { profile },
    flags: { json },
    load: () => (require("./actions/ccip-pause") as typeof pausing).pause,
  },
  {
    name: "ccip:unpause",
    description: "Lets a profile's destination router deliver again",
    options: { profile },
    flags: { json },
    load: () => (require("./actions/ccip-pause") as typeof pausing).unpause,
  },
  {
    name: "anchor:deploy",
    description: "Deploys a tether that trusts a Besu chain's validators, or changes whom it trusts",
    options: {
      ...anchorEnds,
      block: "The block whose validators to trust (default: the latest; with --renew, the one after the latest anchor)",
      hash: "That block's hash, to check the node against",
      validators: "Its validators, comma-separated (required if the chain keeps them in a contract)",
      trustingPeriod: "How long validators are believed after their last known block (default: 14d)",
      tether: "With --renew or --recover: the tether, if it is not the recorded one",
    },
    flags: {
      renew: "As the admin, trust that block's validators from there on",
      recover: "As the admin, start a frozen tether over, discarding its anchors",
      json,
    },
    load: () => require("./actions/anchor-deploy") as Action,
  },
  {
    name: "anchor:relay",
    description:
      "Anchors a Besu chain's blocks in its tether; with nothing deployed or configured, shows it on a devnet",
    options: {
      ...anchorEnds,
      tether,
      every: "Anchor the blocks whose number is a multiple of this (default: 1)",
      interval: "Instead, anchor the first block of each such time, as in 10m",
      fromBlock: "Begin at this block (default: the latest anchor)",
      store: "The relay's SQLite file (default: .crosschain/anchor-<source>-<dest>.db)",
    },
    flags: { once, devnet: "Use a devnet even if something is deployed", json },
    load: () => require("./actions/anchor-relay") as Action,
  },
  {
    name: "anchor:verify",
    description: "Checks the hash and the seals of a QBFT or IBFT 2.0 block",
    options: {
      file: "The block as eth_getBlockByNumber gives it, bare or in the whole reply",
      source: "Instead, the network to fetch it from",
      block: "With --source: its number (default: the latest)",
      validators: "Those who must have sealed it, comma-separated (default: the block's own list)",
    },
    flags: { json },
    load: () => require("./actions/anchor-verify") as Action,
  },
  {
    name: "anchor:prove",
    description: "Has the tether verify an account, a storage slot or a log of its Besu chain",
    options: {
      address: "The account",
      slot: "With --address: one of its storage slots",
      block: "With --address: an anchored block (default: the latest anchor)",
      tx: "Instead, the hash of a transaction",
      log: "With --tx: which of its logs, from 0 (default: 0)",
      ...anchorEnds,
      tether,
    },
    flags: { anchor: "Anchor the block first, if that is needed; the default block is then the source's latest", json },
    load: () => require("./actions/anchor-prove") as Action,
  },
  {
    name: "policy:deploy",
    description:
      "Deploys a policy engine with its four modules on --network, and sets it up, doing only what is missing",
    options: {
      asset: "A token to set up, with the next three",
      price: "The value of one whole token, in any unit that all assets share",
      limit: "How many tokens may be lent or paid out in a period, or max",
      depth: "The least liquidity for a swap, in tokens",
      decimals: "For a token that does not tell them",
      globalLimit: "The value of all assets together in a period, or max",
      callers: "Guarded contracts to authorise, comma-separated",
      bridge: "A CCIPRelayBridge whose payouts go under the engine",
      owner: "The multisig or timelock to offer the engine to",
    },
    flags: { json },
    load: () => require("./actions/policy-deploy") as Action,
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
      liquidity: "The market's, in tokens",
      spreadBps: "The market's, in basis points",
      before: "The health factor before, such as 1.5, or max without debt",
      after: "The health factor after",
      engine,
    },
    flags: { json },
    load: () => require("./actions/policy-check") as Action,
  },
  {
    name: "policy:stats",
    description: "Counts an engine's approvals and denials, and raises alerts",
    options: {
      fromBlock: "The first block (default: the last 1,000 blocks)",
      toBlock: "The last block (default: the latest)",
      maxDenialRate: "In percent, above which there is an alert (default: 20)",
      engine,
    },
    flags: { json },
    load: () => require("./actions/policy-stats") as Action,
  },
  {
    name: "policy:audit",
    description: "Probes a policy engine and its modules on a fork, and fails on a finding",
    options: {
      engine,
      block: "The block to fork (default: the latest)",
      report: "A file to write, ending in .html or .md",
    },
    flags: { devnet: "Probe the reference deployment, whatever is deployed", json },
    load: () => require("./actions/policy-audit") as Action,
  },
  {
    name: "crosschain:status",
    description: "Shows how the lanes of this project's relays stand, or one message",
    options: { id, ...whichLanes },
    flags: { json },
    positional: message,
    load: () => require("./actions/crosschain-status") as Action,
  },
  {
    name: "crosschain:retry",
    description: "Tries a message again: one that was skipped, is waiting, or has failed in its CCIP receiver",
    options: { id, gasLimit: "For a failed CCIP message, more gas than it asked for", ...whichLanes },
    flags: { json },
    positional: message,
    load: () => require("./actions/crosschain-retry") as Action,
  },
  {
    name: "crosschain:skip",
    description: "Keeps a message from being delivered, until crosschain:retry",
    options: { id, ...whichLanes },
    flags: { json },
    positional: message,
    load: () => require("./actions/crosschain-skip") as Action,
  },
  {
    name: "crosschain:prune",
    description: "Deletes finished messages from the relays' stores, which may be in use",
    options: {
      olderThan: "Only those that were settled this long ago, such as 12h or 7d (default: 30d)",
      ...whichLanes,
    },
    flags: { json },
    load: () => require("./actions/crosschain-prune") as Action,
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
    load: () => require("./actions/crosschain-trace") as Action,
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
    load: () => require("./actions/crosschain-e2e") as Action,
  },
  {
    name: "crosschain:chaos",
    description: "Tries an application's invariants under seeded faults, and shrinks a failure to a short schedule",
    options: {
      seed: "That of the first schedule; the others count up from it (default: a random one)",
      runs: "How many schedules to try (default: 20)",
    },
    flags: { example: "Try an example that has a bug", json },
    positional: {
      name: "input",
      description: "A file that exports a plan (default: that of the token service and the WETH bridges)",
    },
    load: () => require("./actions/crosschain-chaos") as Action,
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
    load: () => require("./actions/crosschain-node") as Action,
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
    load: () => require("./actions/explorer-serve") as Action,
  },
];
