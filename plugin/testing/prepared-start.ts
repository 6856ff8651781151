/**
 * Working out a deployment takes ten times the requests of the deployment itself. So the first devnet of a kind notes
 * the transactions that it has needed, and later ones only repeat those, also in other processes of the project.
 */
import { createHash } from "node:crypto";
import { readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { writeAtomically } from "../files";
import type { Host, LocalChain, RpcRequest } from "../host";
import type { DevnetRecords } from "./devnet-contracts";
import type { ChainSpec, DevnetOptions } from "./devnet-options";

interface Recording {
  readonly records: DevnetRecords;
  /** For each chain. */
  readonly requests: readonly (readonly RpcRequest[])[];
}

const CHANGES_STATE = /^(eth_send(Raw)?Transaction|hardhat_set\w+)$/;
/** Each installation and each build writes this file anew. Run from its sources, the plugin has no such mark. */
const BUILD = __filename.endsWith(".js") ? `${statSync(__filename).ctimeMs}` : undefined;
/** A recording is some 250 KB a chain. */
const MAX_IN_MEMORY = 32;

const recordings = new Map<string, Recording>();

export class PreparedStart {
  private noted?: RpcRequest[][];

  private constructor(
    private readonly chains: readonly LocalChain[],
    private readonly key: string,
    private readonly path: string,
  ) {}

  /** Undefined with a fork or a simulated chain, whose contracts depend on more than the options. */
  static async of(
    host: Host,
    specs: readonly ChainSpec[],
    { hub, bts, ccip, settings }: DevnetOptions,
    chains: readonly LocalChain[],
  ): Promise<PreparedStart | undefined> {
    if (specs.some(({ kind, fork }) => kind !== "evm" || fork)) return undefined;
    const [first] = chains;
    const genesis = await first?.request({ method: "eth_getBlockByNumber", params: ["0x0", false] });
    const { stateRoot, gasLimit, baseFeePerGas } = genesis as Record<string, string>;
    const facts = [specs, hub, bts, ccip, settings, first?.signers[0]?.address, stateRoot, gasLimit, baseFeePerGas];
    const text = JSON.stringify(facts, (_, value: unknown) => (typeof value === "bigint" ? `${value}` : value));
    const key = createHash("sha256").update(text).digest("hex");
    return new PreparedStart(chains, key, join(host.paths.cache, "crosschain-devnets", `${key}.json`));
  }

  /**
   * Gives the records of an earlier devnet, once its requests are repeated. Without one, it notes this devnet's.
   * @returns "spoilt" if a chain has refused one, after a change to the project's network. The chains are then of no use.
   */
  async repeat(): Promise<DevnetRecords | "spoilt" | undefined> {
    const recording = recordings.get(this.key) ?? this.read();
    if (!recording) return void this.note();
    const results = await Promise.allSettled(
      this.chains.map(async (chain, i) => {
        for (const request of recording.requests[i] ?? []) await chain.request(request);
      }),
    );
    if (results.every(({ status }) => status === "fulfilled")) {
      this.remember(recording);
      return recording.records;
    }
    recordings.delete(this.key);
    rmSync(this.path, { force: true });
    return "spoilt";
  }

  /** Ends the noting. */
  keep(records: DevnetRecords): void {
    if (!this.noted) return;
    const recording = { records, requests: this.noted };
    this.noted = undefined;
    this.remember(recording);
    try {
      if (BUILD !== undefined) writeAtomically(this.path, JSON.stringify({ build: BUILD, ...recording }));
    } catch {
      // In a project that cannot be written to, each process starts from nothing.
    }
  }

  private note(): void {
    this.noted = this.chains.map((chain, i) => {
      chain.intercept(async (request, next) => {
        const result = await next();
        if (this.noted && CHANGES_STATE.test(request.method)) this.noted[i]?.push(structuredClone(request));
        return result;
      });
      return [];
    });
  }

  private remember(recording: Recording): void {
    recordings.set(this.key, recording);
    for (const key of [...recordings.keys()].slice(0, -MAX_IN_MEMORY)) recordings.delete(key);
  }

  private read(): Recording | undefined {
    try {
      const kept = JSON.parse(readFileSync(this.path, "utf8")) as Recording & { build: string };
      return BUILD !== undefined && kept.build === BUILD ? kept : undefined;
    } catch {
      return undefined;
    }
  }
}
