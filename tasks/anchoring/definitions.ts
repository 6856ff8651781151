import { json, once } from "../cli/shared-options";
import type { Action, TaskDefinition } from "../cli/task";

const anchorEnds = {
  source: "The Besu network (default: that of the only tether, or CHAIN138_RPC_URL)",
  dest: "The tether's network (default: that of the only tether, or MAINNET_RPC_URL)",
  profile: "Also read .env.<profile>",
};
const tether = "The tether's address (default: the recorded one, or TETHER_ADDRESS)";

export const ANCHORING_TASKS: readonly TaskDefinition[] = [
  {
    name: "anchor:deploy",
    description: "Deploys a tether that trusts a Besu chain's validators, or changes whom it trusts",
    options: {
      ...anchorEnds,
      block: "The block whose validators to trust (default: the latest)",
      hash: "That block's hash, to check the node against",
      validators: "Its validators, comma-separated (required if the chain keeps them in a contract)",
      trustingPeriod: "How long validators are trusted after their last known block (default: 14d)",
      tether: "With --renew or --recover: the tether, if it is not the recorded one",
    },
    flags: {
      renew: "As the admin, trust today's validators, and those of --block up to them",
      recover: "As the admin, start a frozen tether over, discarding its anchors",
      json,
    },
    load: () => require("./deploy") as Action,
  },
  {
    name: "anchor:relay",
    description:
      "Anchors a Besu chain's blocks in its tether; with nothing deployed or configured, shows it on a devnet",
    options: {
      ...anchorEnds,
      tether,
      every: "Anchor the blocks whose number is a multiple of this (default: 1)",
      interval: "Instead, anchor the first block of each interval, such as 10m",
      fromBlock: "Begin at this block (default: the latest anchor)",
      store: "The relay's SQLite file (default: .crosschain/anchor-<source>-<dest>.db)",
    },
    flags: { once, devnet: "Use a devnet even if something is deployed", json },
    load: () => require("./relay") as Action,
  },
  {
    name: "anchor:verify",
    description: "Checks the hash and the seals of a QBFT or IBFT 2.0 block",
    options: {
      file: "The block as eth_getBlockByNumber gives it, bare or in the whole reply",
      source: "Instead, the network to fetch it from",
      block: "With --source: its number (default: the latest)",
      validators: "The validators that must have sealed it, comma-separated (default: the block's own list)",
    },
    flags: { json },
    load: () => require("./verify") as Action,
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
    load: () => require("./prove") as Action,
  },
];
