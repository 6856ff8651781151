import { isJsonObject } from "../../../plugin/codecs/json";
import type { Config, UserConfig, Variable } from "./hardhat";

type Resolve = (variable: unknown) => Variable;

/** The cache folders of the forks that are being started, by their URLs. No override of a network can name one. */
export const forkCaches = new Map<unknown, string>();

/** Hardhat calls this at its start, and again for each connection with an override. */
export async function resolveUserConfig(
  userConfig: UserConfig,
  resolve: Resolve,
  next: (userConfig: UserConfig, resolve: Resolve) => Promise<Config>,
): Promise<Config> {
  const config = await next(userConfig, resolve);
  for (const [name, network] of Object.entries(config.networks)) {
    const cache = forkCaches.get(userConfig.networks?.[name]?.forking?.url);
    if (cache !== undefined && network.type === "edr-simulated" && network.forking) network.forking.cacheDir = cache;
  }
  const resolved = (url: unknown): unknown =>
    isJsonObject(url) && url._type === "ConfigurationVariable" ? resolve(url) : url;
  return { ...config, crosschain: withFallbackUrls(userConfig.crosschain ?? {}, (urls) => urls.map(resolved)) };
}

/** The `crosschain` key with each network's `fallbackUrls` replaced. It is not yet checked, so mistakes stay as they are. */
export function withFallbackUrls(config: unknown, replace: (urls: unknown[], network: string) => unknown[]): unknown {
  if (!isJsonObject(config) || !isJsonObject(config.networks)) return config;
  const networks = Object.entries(config.networks).map(([name, it]): [string, unknown] => [
    name,
    isJsonObject(it) && Array.isArray(it.fallbackUrls) ? { ...it, fallbackUrls: replace(it.fallbackUrls, name) } : it,
  ]);
  return { ...config, networks: Object.fromEntries(networks) };
}
