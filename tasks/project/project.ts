import { resolve } from "node:path";
import { developmentKey, Networks } from "../../plugin/chains/networks";
import type { ChainSettings } from "../../plugin/config/chain-settings";
import { chainSettingsIn, type CrosschainConfig, parseConfig } from "../../plugin/config/config";
import type { Host } from "../../plugin/host";
import { type ServedChain, servedChains } from "../../plugin/testing/served-devnet";

/** The user's project as tasks see it: its checked config, its networks and the folder of its deployment records. */
export class Project {
  readonly config: CrosschainConfig;
  readonly deployments: string;
  readonly networks: Networks;

  constructor(
    readonly host: Host,
    private readonly overrides: Partial<ChainSettings> = {},
  ) {
    this.config = parseConfig(host.config, host.networkNames);
    this.deployments = this.path(this.config.deployments ?? "deployments");
    this.networks = new Networks(host, this.config, overrides);
  }

  path(relative: string): string {
    return resolve(this.host.paths.root, relative);
  }

  settingsOf(network: string): Partial<ChainSettings> {
    return chainSettingsIn(this.config.networks?.[network] ?? {});
  }

  /** Those among which this name is found: the config's, or else a running node's. */
  async networksWith(name: string): Promise<Networks> {
    const served = servedChains(this.host).filter((chain) => chain.name === name);
    if (served.length > 0 && !(await this.host.network(name))) return this.servedNetworks(served);
    await this.networks.access(name);
    return this.networks;
  }

  servedNetworks(served: readonly ServedChain[]): Networks {
    return new Networks(
      {
        networkNames: served.map(({ name }) => name),
        network: async (name) => {
          const { url, kind } = served.find((chain) => chain.name === name) as ServedChain;
          const configured = await this.host.network(name);
          const key = configured && isSameUrl(configured.url, url) ? configured.key : "remote";
          return { url, key: key === "remote" && kind === "icon" ? developmentKey : key };
        },
      },
      this.config,
      this.overrides,
    );
  }

  /** Whether the config gives the name of a node's chain to another URL. */
  protected async isConfiguredElsewhere({ name, url }: ServedChain): Promise<boolean> {
    return !isSameUrl((await this.host.network(name))?.url ?? url, url);
  }
}

function isSameUrl(configured: string, served: string): boolean {
  return configured.replace("localhost", "127.0.0.1").replace(/\/$/, "") === served;
}
