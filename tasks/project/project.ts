import { resolve } from "node:path";
import { checkedDeployment, type EvmDeployment } from "../../plugin/btp/deployment";
import { type IconDeployment, iconDeploymentOf } from "../../plugin/btp/icon/icon-deployment";
import type { RelayedDeployment } from "../../plugin/btp/links";
import { type ChainRecord, recordFileIn } from "../../plugin/btp/records";
import { developmentKey, type Network, Networks } from "../../plugin/chains/networks";
import type { RecordFile } from "../../plugin/chains/record-file";
import type { ChainSettings } from "../../plugin/config/chain-settings";
import { chainSettingsIn, type CrosschainConfig, parseConfig } from "../../plugin/config/config";
import { CrosschainError } from "../../plugin/errors";
import type { Host } from "../../plugin/host";
import { isNodeRelaying, type ServedChain, servedChains } from "../../plugin/testing/served-devnet";

/** The user's project as tasks see it: its checked config, its networks and its deployment records. */
export class Project {
  readonly config: CrosschainConfig;
  readonly deployments: string;
  readonly records: RecordFile<ChainRecord>;
  readonly networks: Networks;

  constructor(
    private readonly host: Host,
    private readonly overrides: Partial<ChainSettings> = {},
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

  async connect(name: string): Promise<ProjectDeployment> {
    return connect(this.networks, name, await this.record(name));
  }

  /** The two ends of a message's way. Names that have no deployment here may be those of a running `crosschain:node`. */
  async ends(from: string, to: string): Promise<Deployments & Record<"from" | "to", ChainRecord>> {
    if (from === to) throw new CrosschainError("--from and --to must name different networks.");
    const served = servedChains(this.host);
    const [first, second] = [from, to].map((name) => served.find((chain) => chain.name === name));
    if (first && second && (await this.meansNode(first)) && (await this.meansNode(second)))
      return { ...this.servedDeployments(served), from: first, to: second };
    const named = { from: await this.record(from), to: await this.record(to) };
    return { ...named, records: this.records.read(), isRelayed: false, connect: (name) => this.connect(name) };
  }

  servedDeployments(served: readonly ServedChain[]): Deployments {
    const records = new Map(served.map((chain) => [chain.name, chain]));
    const networks = this.servedNetworks(served);
    return {
      records,
      isRelayed: isNodeRelaying(this.host),
      connect: (name) => connect(networks, name, records.get(name) as ServedChain),
    };
  }

  /** Those among which this name is found: the config's, or else a running node's. */
  async networksWith(name: string): Promise<Networks> {
    const served = servedChains(this.host).filter((chain) => chain.name === name);
    if (served.length > 0 && !(await this.host.network(name))) return this.servedNetworks(served);
    await this.networks.access(name);
    return this.networks;
  }

  private servedNetworks(served: readonly ServedChain[]): Networks {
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

  /** A name that is deployed, or that the config gives to another URL, means that network and never the node. */
  private async meansNode({ name, url }: ServedChain): Promise<boolean> {
    const configured = await this.host.network(name);
    return !this.records.read().has(name) && isSameUrl(configured?.url ?? url, url);
  }
}

/** The chains of a deployment, or of a node. */
export interface Deployments {
  readonly records: ReadonlyMap<string, ChainRecord>;
  /** Whether they are those of a node that relays. */
  readonly isRelayed: boolean;
  readonly connect: (name: string) => Promise<ProjectDeployment>;
}

export type ProjectDeployment =
  (EvmDeployment & Extract<Network, { kind: "evm" }>) | (IconDeployment & Extract<Network, { kind: "icon" }>);

function isSameUrl(configured: string, served: string): boolean {
  return configured.replace("localhost", "127.0.0.1").replace(/\/$/, "") === served;
}

async function connect(networks: Networks, name: string, record: ChainRecord): Promise<ProjectDeployment> {
  const network = await networks.connect(name, record.chainId);
  if (network.kind !== (record.kind ?? "evm")) {
    throw new CrosschainError(
      `${name} is recorded as another kind of chain than its URL suggests. Set crosschain.networks.${name}.kind.`,
    );
  }
  return network.kind === "icon"
    ? { ...network, ...iconDeploymentOf(network.chain, record) }
    : { ...network, ...(await checkedDeployment(network.chain, record)) };
}

export async function relayedDeploymentOf(connected: ProjectDeployment): Promise<RelayedDeployment> {
  if (connected.kind === "evm") return { ...connected, relay: await connected.relayAccount() };
  return { ...connected, relay: connected.hasKeys ? await connected.relayAccount() : undefined };
}
