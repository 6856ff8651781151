/** Finds the two chains of an anchoring task, and the tether: from flags, the record, or the environment. */
import { recordedTether } from "../../plugin/anchoring/deploy";
import { type AnchoringRecord, anchoringRecordsIn } from "../../plugin/anchoring/records";
import { Tether } from "../../plugin/anchoring/tether";
import { EvmAccount } from "../../plugin/chains/evm/evm-account";
import { EvmChain } from "../../plugin/chains/evm/evm-chain";
import { keyOf } from "../../plugin/chains/networks";
import type { RecordFile } from "../../plugin/chains/record-file";
import { isRpcError } from "../../plugin/chains/rpc/rpc-error";
import { SERVICE_VARIABLES } from "../../plugin/config/service-settings";
import { address, privateKey, url, type Variables } from "../../plugin/config/variables";
import { CrosschainError } from "../../plugin/errors";
import { type ServedChain, servedChains } from "../../plugin/testing/served-devnet";
import type { TaskContext } from "../cli/task";
import { loadVariables } from "../project/env-files";
import { Project } from "../project/project";

export interface AnchorNetwork {
  readonly chain: EvmChain;
  account(role: "owner" | "relayer"): Promise<EvmAccount>;
}

/** The chains that the environment can give, under these names. */
const URL_VARIABLES = new Map([
  ["chain138", "CHAIN138_RPC_URL"],
  ["mainnet", "MAINNET_RPC_URL"],
]);
const FROM_ENVIRONMENT = { source: "chain138", dest: "mainnet" };

export class AnchorNetworks {
  readonly project: Project;
  readonly records: RecordFile<AnchoringRecord>;
  readonly variables: Variables;
  private readonly opened: EvmChain[] = [];

  constructor(private readonly context: TaskContext) {
    const { host, args } = context;
    this.project = new Project(host);
    this.records = anchoringRecordsIn(this.project.deployments);
    const known = [...URL_VARIABLES.values(), "PRIVATE_KEY", "TETHER_ADDRESS", ...SERVICE_VARIABLES];
    this.variables = loadVariables(host.paths.root, args.text("profile"), known);
  }

  /** Undefined if nothing says which chains are meant. */
  find(): { source: string; dest: string } | undefined {
    const { args, host } = this.context;
    const [source, dest] = [args.text("source"), args.text("dest")];
    if (source !== undefined && source === dest)
      throw new CrosschainError("--source and --dest must name different networks.");
    if (source !== undefined && dest !== undefined) return { source, dest };

    const isNamed = source !== undefined || dest !== undefined;
    if (!isNamed && (this.isSet("TETHER_ADDRESS") || args.text("tether") !== undefined)) return FROM_ENVIRONMENT;
    const recorded = [...this.records.read()].flatMap(([name, { tethers }]) =>
      Object.keys(tethers).map((it) => ({ source: it, dest: name })),
    );
    const served = servedChains(host).flatMap(({ name, tether }) =>
      tether ? { source: tether.source, dest: name } : [],
    );
    const [only, ...more] = (recorded.length > 0 ? recorded : served).filter(
      (it) => (source ?? it.source) === it.source && (dest ?? it.dest) === it.dest,
    );
    if (only && more.length === 0) return only;
    if (only || isNamed) throw new CrosschainError("Name the two networks with --source and --dest.");
    return this.isSet("CHAIN138_RPC_URL") ? FROM_ENVIRONMENT : undefined;
  }

  names(): { source: string; dest: string } {
    const names = this.find();
    if (names) return names;
    throw new CrosschainError(
      "Name the two networks with --source and --dest, or set CHAIN138_RPC_URL and MAINNET_RPC_URL.",
    );
  }

  /** A name is first that of a Hardhat network, unless it was not typed and the environment has a URL for it. */
  async connect(name: string): Promise<AnchorNetwork> {
    const { host, args } = this.context;
    const variable = URL_VARIABLES.get(name);
    const isTyped = [args.text("source"), args.text("dest")].includes(name);
    const isConfigured = host.networkNames.includes(name);
    if (variable && (!isConfigured || (!isTyped && this.isSet(variable)))) return this.fromEnvironment(name, variable);

    const served = isConfigured ? undefined : this.served(name);
    if (served) {
      const chain = await this.open(name, served.url);
      return {
        chain,
        account: async () => new EvmAccount(chain, await keyOf(chain, { url: served.url, key: "remote" }, 0)),
      };
    }
    const network = await this.project.networks.connect(name);
    if (network.kind !== "evm")
      throw new CrosschainError(`${name} is an ICON chain. Anchoring is from a Besu chain to an EVM chain.`);
    return { chain: network.chain, account: (role) => (role === "owner" ? network.account() : network.relayAccount()) };
  }

  /** By `--tether`, the record, or `TETHER_ADDRESS`. That variable comes before the record unless the networks were named. */
  async tether(source: EvmChain, dest: EvmChain): Promise<Tether> {
    const { args } = this.context;
    const given = args.parsed("tether", address);
    if (given) return Tether.checked(dest, given, "--tether");
    const recorded = this.prefersEnvironment() ? undefined : await recordedTether(source, dest, this.records);
    if (recorded instanceof Tether) return recorded;

    const deploy = `\`npx hardhat anchor:deploy --source ${source.name} --dest ${dest.name}\``;
    if (recorded !== undefined) throw new CrosschainError(`${recorded} If a chain was reset, run ${deploy} again.`);
    const fromEnvironment = this.variables.optional("TETHER_ADDRESS", address);
    if (fromEnvironment) {
      const made = await recordedTether(source, dest, this.records);
      const advice = made instanceof Tether ? `Set it to ${made.address}, which is recorded, or remove it.` : undefined;
      return Tether.checked(dest, fromEnvironment, this.variables.subject("TETHER_ADDRESS"), advice);
    }
    const served = this.served(dest.name)?.tether;
    if (served?.source === source.name) return Tether.checked(dest, served.address, "The tether of crosschain:node");
    throw new CrosschainError(
      `No tether of ${source.name} is recorded on ${dest.name}. Run ${deploy}, or set TETHER_ADDRESS.`,
    );
  }

  prefersEnvironment(): boolean {
    const { args } = this.context;
    return args.text("source") === undefined && args.text("dest") === undefined && this.isSet("TETHER_ADDRESS");
  }

  /** The one that `tether` would take from `TETHER_ADDRESS`, if there is one at that address. */
  async tetherOfEnvironment(dest: EvmChain): Promise<Tether | undefined> {
    if (!this.prefersEnvironment()) return undefined;
    const tether = new Tether(dest, this.variables.required("TETHER_ADDRESS", address));
    return (await tether.exists()) ? tether : undefined;
  }

  close(): void {
    this.project.networks.close();
    for (const chain of this.opened) chain.close();
  }

  private async fromEnvironment(name: string, variable: string): Promise<AnchorNetwork> {
    const { variables } = this;
    const chain = await this.open(name, variables.required(variable, url)).catch((error: unknown) => {
      throw isRpcError(error) ? new CrosschainError(`${variables.subject(variable)}: ${error.message}`) : error;
    });
    return {
      chain,
      account: () => Promise.resolve().then(() => new EvmAccount(chain, variables.required("PRIVATE_KEY", privateKey))),
    };
  }

  private async open(name: string, endpoint: string): Promise<EvmChain> {
    const chain = await EvmChain.connect({ name, endpoints: [endpoint], settings: this.project.settingsOf(name) });
    this.opened.push(chain);
    return chain;
  }

  private served(name: string): ServedChain | undefined {
    return servedChains(this.context.host).find((chain) => chain.name === name && chain.kind !== "icon");
  }

  private isSet(variable: string): boolean {
    return this.variables.environment.get(variable) !== undefined;
  }
}
