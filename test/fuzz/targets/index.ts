import type { Target } from "../target";
import { besuHeaders, besuJson, besuSeals } from "./besu";
import { bmcMessages, btpAddresses, errorPayloads, internalPayloads, relayMessages } from "./btp";
import { btsPayloads } from "./bts";
import { ccipMessages, extraArgs } from "./ccip";
import { envProfiles } from "./env-profiles";
import { ethereumAccounts, ethereumLogs, ethereumTries } from "./ethereum";
import { fragmentLists, textEncodings } from "./fragments";
import { iconHeaders, iconValidators, iconVotes } from "./icon-blocks";
import { iconMsgpack } from "./icon-msgpack";
import { iconRelayMessages } from "./icon-relay-messages";
import { iconAbridgedEvents, iconEvents, iconReceipts, iconTries } from "./icon-receipts";
import { rlpnIntegers, rlpnItems } from "./rlpn";

export const targets = [
  ...[rlpnItems, rlpnIntegers],
  ...[iconHeaders, iconValidators, iconVotes, iconTries, iconReceipts, iconEvents, iconAbridgedEvents],
  ...[iconRelayMessages, iconMsgpack],
  ...[besuHeaders, besuSeals, besuJson, ethereumTries, ethereumAccounts, ethereumLogs],
  ...[relayMessages, bmcMessages, errorPayloads, internalPayloads, btsPayloads, btpAddresses],
  ...[fragmentLists, textEncodings, extraArgs, ccipMessages, envProfiles],
] as Target<unknown>[];
