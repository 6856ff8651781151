import { checkedDeployment, type EvmDeployment } from "../../plugin/btp/deployment";
import { type IconDeployment, iconDeploymentOf } from "../../plugin/btp/icon/icon-deployment";
import type { RelayedDeployment } from "../../plugin/btp/links";
import { type ChainRecord, recordFileIn } from "../../plugin/btp/records";
import type { Network, Networks } from "../../plugin/chains/networks";
import type { RecordFile } from "../../plugin/chains/record-file";
import { CrosschainError } from "../../plugin/errors";
import { isNodeRelaying, type ServedChain, servedChains } from "../../plugin/testing/served-devnet";
import { Project } from "../project/project";

/** The chains of a deployment, or of a node. */
export interface Deployments {
  readonly records: ReadonlyMap<string, ChainRecord>;
  /** Whether they are those of a node that relays. */
  readonly isRelayed: boolean;
  readonly connect: (name: string) => Promise<ProjectDeployment>;
}

export type ProjectDeployment =
  (EvmDeployment & Extract<Network, { kind: "evm" }>) | (IconDeployment & Extract<Network, { kind: "icon" }>);

/** A project with its BTP deployments. */
export class BtpProject extends Project {
  readonly records: RecordFile<ChainRecord> = recordFileIn(this.deployments);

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

  /** Names that have no deployment here may be those of a running `crosschain:node`. */
  async between(from: string, to: string): Promise<Deployments & Record<"from" | "to", ChainRecord>> {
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

  /** A name that is deployed, or that the config gives to another URL, means that network and never the node. */
  private async meansNode(chain: ServedChain): Promise<boolean> {
    return !this.records.read().has(chain.name) && !(await this.isConfiguredElsewhere(chain));
  }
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
