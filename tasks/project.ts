import { resolve } from "node:path";
import { type IconSite, iconSiteOf } from "../plugin/btp/icon/icon-site";
import type { Station } from "../plugin/btp/links";
import { type ChainRecord, recordFileIn } from "../plugin/btp/records";
import { checkedSite, type Site } from "../plugin/btp/site";
import { developmentKey, type Network, Networks } from "../plugin/chains/networks";
import type { RecordFile } from "../plugin/chains/record-file";
import type { ChainSettings } from "../plugin/config/chain-settings";
import { chainSettingsIn, type CrosschainConfig, parseConfig } from "../plugin/config/config";
import { CrosschainError } from "../plugin/errors";
import type { Host } from "../plugin/host";
import { servedChains } from "../plugin/testing/served-devnet";

/** The user's project as tasks see it: its checked config, its networks and its deployment records. */
export class Project {
  readonly config: CrosschainConfig;
  readonly deployments: string;
  readonly records: RecordFile<ChainRecord>;
  readonly networks: Networks;

  constructor(
    private readonly host: Host,
    overrides: Partial<ChainSettings> = {},
  ) {
    this.config = parseConfig(host.config, host.networkNames);
    this.deployments = this.path(this.config.deployments ?? "deployments");
    this.records = recordFileIn(this.deployments);
    this.networks = new Networks(host, this.config, overrides);
  }

  path(relative: string): string {
    return resolve(this.host.paths.root, relative);
  }

  settingsOf(network: string): Partial<ChainSettings> {
    return chainSettingsIn(this.config.networks?.[network] ?? {});
  }

  async record(name: string): Promise<ChainRecord> {
    await this.networks.access(name);
    const record = this.records.read().get(name);
    if (record) return record;
    throw new CrosschainError(
      `BTP is not deployed on ${name}. Run \`npx hardhat btp:deploy --chains ${name},<other>\`.`,
    );
  }

  async connect(name: string): Promise<Connected> {
    return connect(this.networks, name, await this.record(name));
  }

  /**
   * The two ends of a message's way. Names that have no deployment here may be those of a running `crosschain:node`.
   * @returns `connect` reaches either one.
   */
  async ends(from: string, to: string): Promise<Ends> {
    if (from === to) throw new CrosschainError("--from and --to must name different networks.");
    const served = await this.servedEnds(from, to);
    return (
      served ?? { from: await this.record(from), to: await this.record(to), connect: (name) => this.connect(name) }
    );
  }

  private async servedEnds(...names: [string, string]): Promise<Ends | undefined> {
    const served = servedChains(this.host);
    const [from, to] = names.map((name) => served.find((chain) => chain.name === name));
    if (!from || !to || names.some((name) => this.records.read().has(name))) return undefined;
    // A name that the config gives to another URL means that network, never the node.
    for (const { name, url } of [from, to]) {
      const configured = await this.host.network(name);
      if (configured && configured.url.replace("localhost", "127.0.0.1").replace(/\/$/, "") !== url) return undefined;
    }
    const endOf = (name: string): typeof from => (name === from.name ? from : to);
    const networks = new Networks(
      {
        networkNames: names,
        network: async (name) => {
          const { url, key = "remote" } = (await this.host.network(name)) ?? { url: endOf(name).url };
          return { url, key: key === "remote" && endOf(name).kind === "icon" ? developmentKey : key };
        },
      },
      this.config,
    );
    return { from, to, connect: (name) => connect(networks, name, endOf(name)) };
  }
}

interface Ends {
  readonly from: ChainRecord;
  readonly to: ChainRecord;
  connect(name: string): Promise<Connected>;
}

type Connected = (Site & Extract<Network, { kind: "evm" }>) | (IconSite & Extract<Network, { kind: "icon" }>);

async function connect(networks: Networks, name: string, record: ChainRecord): Promise<Connected> {
  const network = await networks.connect(name, record.chainId);
  if (network.kind !== (record.kind ?? "evm")) {
    throw new CrosschainError(
      `${name} is recorded as another kind of chain than its URL suggests. Set crosschain.networks.${name}.kind.`,
    );
  }
  return network.kind === "icon"
    ? { ...network, ...iconSiteOf(network.chain, record) }
    : { ...network, ...(await checkedSite(network.chain, record)) };
}

export async function stationOf(connected: Connected): Promise<Station> {
  if (connected.kind === "evm") return { ...connected, relay: await connected.relayAccount() };
  return { ...connected, relay: connected.hasKeys ? await connected.relayAccount() : undefined };
}
