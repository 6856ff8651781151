import { Agent, request } from "node:http";
import { json } from "node:stream/consumers";
import { JsonRpcProvider } from "ethers";
import type { Call, Reply } from "../../test/support/server";
import type { ChainName } from "./schedule";

/** A node's process, reached directly and so with no faults. */
export class Node {
  readonly provider: JsonRpcProvider;
  /** The timeout retires an idle connection before the node can close it under a request. */
  private readonly agent = new Agent({ keepAlive: true, timeout: 1000 });

  constructor(
    readonly name: ChainName,
    readonly url: string,
    readonly chainId: number,
    readonly isHardhat: boolean,
  ) {
    this.provider = new JsonRpcProvider(url, chainId, { staticNetwork: true, cacheTimeout: -1, batchMaxCount: 1 });
  }

  async forward(call: Call): Promise<Reply> {
    if (call.method !== "eth_estimateGas" || !this.isHardhat) return this.post(call);
    // Hardhat records every step of its search, and answers nobody for seconds. So it tries the gas on offer alone.
    const reply = await this.post({ ...call, method: "eth_call" });
    return reply.error ? reply : { result: (call.params[0] as { gas: string }).gas };
  }

  async ask<T>(method: string, ...params: unknown[]): Promise<T> {
    const { result, error } = await this.forward({ method, params });
    if (error) throw new Error(`${this.name} refused ${method}: ${error.message}`);
    return result as T;
  }

  async height(): Promise<number> {
    return Number(await this.ask("eth_blockNumber"));
  }

  async nonceOf(address: string): Promise<number> {
    return Number(await this.ask("eth_getTransactionCount", address, "latest"));
  }

  /** Whether the node takes the transaction. */
  async offer(raw: string): Promise<boolean> {
    return !(await this.forward({ method: "eth_sendRawTransaction", params: [raw] })).error;
  }

  close(): void {
    this.provider.destroy();
    this.agent.destroy();
  }

  /** Every request of every worker comes this way, and `fetch` would take several times the processor time. */
  private post({ id = 1, method, params }: Call): Promise<Reply> {
    return new Promise((done, fail) => {
      const options = { method: "POST", agent: this.agent, headers: { "content-type": "application/json" } };
      request(this.url, options, (response) => done(json(response) as Promise<Reply>))
        .on("error", fail)
        .end(JSON.stringify({ jsonrpc: "2.0", id, method, params }));
    });
  }
}
