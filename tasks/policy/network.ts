/** Finds the engine that a policy task is about: from flags, or from the record. */
import type { Network } from "../../plugin/chains/networks";
import type { RecordFile } from "../../plugin/chains/record-file";
import { address } from "../../plugin/config/variables";
import { CrosschainError } from "../../plugin/errors";
import { Engine } from "../../plugin/policy/engine";
import { type PolicyRecord, policyRecordsIn } from "../../plugin/policy/records";
import type { TaskContext } from "../cli/task";
import { Project } from "../project/project";

export class PolicyNetwork {
  readonly records: RecordFile<PolicyRecord>;
  private readonly project: Project;
  private readonly given: string | undefined;

  constructor(private readonly context: TaskContext) {
    this.project = new Project(context.host);
    this.records = policyRecordsIn(this.project.deployments);
    this.given = context.args.parsed("engine", address);
  }

  /** Whether nothing is named and nothing is deployed. */
  get isBlank(): boolean {
    return !this.given && !this.context.host.chosenNetwork && this.records.read().size === 0;
  }

  /** That of `--network`, or else the only one that fits in the record. */
  async network(): Promise<Extract<Network, { kind: "evm" }>> {
    const recorded = [...this.records.read()].filter(([, { engine }]) => (this.given ?? engine) === engine);
    const name = this.context.host.chosenNetwork ?? (recorded.length === 1 ? recorded[0]?.[0] : undefined);
    if (name === undefined) throw new CrosschainError("Name the engine's network with --network: one that has a URL.");
    const network = await this.project.networks.connect(name);
    if (network.kind !== "evm") throw new CrosschainError(`${name} is an ICON chain. A policy engine needs an EVM.`);
    return network;
  }

  /** One of this package's, with the block of its deployment if that is recorded. */
  async engine(): Promise<{ engine: Engine; block?: number }> {
    const { chain, address } = await this.anyEngine();
    const engine = await Engine.checked(chain, address, this.origin);
    const record = this.records.read().get(chain.name);
    return { engine, block: address === record?.engine ? record.block : undefined };
  }

  /** It may be of another implementation. */
  async anyEngine(): Promise<Engine> {
    const { chain } = await this.network();
    const record = this.records.read().get(chain.name);
    const found = this.given ?? record?.engine;
    if (found === undefined) {
      throw new CrosschainError(
        `No policy engine is recorded on ${chain.name}. Give --engine, or run \`npx hardhat policy:deploy --network ${chain.name}\`.`,
      );
    }
    if (!this.given && record?.chainId !== chain.chainId)
      throw new CrosschainError(
        `${chain.name} has chain id ${chain.chainId}, but its policy record is for ${record?.chainId}.`,
      );
    if ((await chain.code(found)) === "0x") await Engine.checked(chain, found, this.origin);
    return new Engine(chain, found);
  }

  private get origin(): string {
    return this.given ? "--engine" : "The recorded engine";
  }

  close(): void {
    this.project.networks.close();
  }
}
