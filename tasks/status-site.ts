import { parseConfig } from "../plugin/config/config";
import { freshnessSettingsOf } from "../plugin/config/freshness-settings";
import type { Host } from "../plugin/host";
import type * as sites from "../plugin/status/relay-site";
import type { Outpost } from "../plugin/tracing/hop";
import type * as outposts from "../plugin/tracing/outposts";

/** It loads much that a relay with `--once` has no use for. */
export function siteOf(
  host: Host,
  parts: Omit<sites.SiteParts, "settings" | "atlas">,
  chains: readonly Outpost[] = [],
): sites.RelaySite {
  const { RelaySite } = require("../plugin/status/relay-site") as typeof sites;
  const { KNOWN_ABIS } = require("../plugin/tracing/outposts") as typeof outposts;
  const settings = freshnessSettingsOf(parseConfig(host.config, host.networkNames).freshness);
  return new RelaySite({ ...parts, settings, atlas: { outposts: chains, abis: KNOWN_ABIS } });
}
