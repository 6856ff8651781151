import { parseConfig } from "../../plugin/config/config";
import { freshnessSettingsOf } from "../../plugin/config/freshness-settings";
import type { Host } from "../../plugin/host";
import type * as statuses from "../../plugin/status/relay-status";

/** It loads much that a relay with `--once` has no use for. */
export function relayStatusOf(host: Host, parts: Omit<statuses.StatusParts, "settings">): statuses.RelayStatus {
  const { RelayStatus } = require("../../plugin/status/relay-status") as typeof statuses;
  const settings = freshnessSettingsOf(parseConfig(host.config, host.networkNames).freshness);
  return new RelayStatus({ ...parts, settings });
}
