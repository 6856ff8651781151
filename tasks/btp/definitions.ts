import { hub, json, once } from "../cli/shared-options";
import type { Action, TaskDefinition } from "../cli/task";

const encoding = "How the input is written: raw, hex or base64 (default: detected)";

export const BTP_TASKS: readonly TaskDefinition[] = [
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
      limits:
        "The most of a coin that a chain pays out or mints in a period, as network:coin:amount, comma-separated; max lifts it",
      limitPeriod: "That sliding period (default: 1d)",
      pauser: "An account that can pause the token services, and do nothing else",
    },
    flags: {
      noBts: "Leave the token service out",
      repair: "Put back the links, routes and relays that an owner has removed",
      json,
    },
    load: () => require("./deploy") as Action,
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
    load: () => require("./send") as Action,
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
    load: () => require("./transfer") as Action,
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
    load: () => require("./relay") as Action,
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
    load: () => require("./fragment") as Action,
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
    load: () => require("./decode") as Action,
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
    load: () => require("./icon-verify") as Action,
  },
];
