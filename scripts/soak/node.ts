import { Agent, request } from "node:http";
import { json } from "node:stream/consumers";
import { BrowserProvider, toQuantity } from "ethers";
import type { Call, Reply } from "../../test/support/server";
import type { ChainName } from "./schedule";

type Pooled = Readonly<Record<"hash" | "from" | "nonce", string>>;

interface Receipt {
  readonly status: string;
  readonly logs: readonly { readonly topics: readonly string[] }[];
}

/** A node's process, reached directly and so with no faults. */
export class Node {
  readonly provider: BrowserProvider;
  private readonly agent = new Agent({ keepAlive: true });

  constructor(
    readonly name: ChainName,
    readonly url: string,
    readonly chainId: number,
    readonly isHardhat: boolean,
  ) {
    this.provider = new BrowserProvider(this, chainId, { staticNetwork: true, cacheTimeout: -1 });
  }

  /**
   * Hardhat records every step that it runs, and answers nobody meanwhile. So it is spared its search for an estimate,
   * and the running of its whole pool for a pending nonce.
   */
  async forward(call: Call): Promise<Reply> {
    const [first, second] = call.params;
    const { gas } = (first ?? {}) as { gas?: string };
    // The relay's measuring of what data costs names no gas, and runs no code.
    if (this.isHardhat && call.method === "eth_estimateGas" && gas !== undefined) {
      const reply = await this.post({ ...call, method: "eth_call" });
      return reply.error ? reply : { result: gas };
    }
    if (this.isHardhat && call.method === "eth_getTransactionCount" && second === "pending")
      return { result: toQuantity(await this.nextNonceOf(String(first))) };
    return this.post(call);
  }

  /** The transactions that wait to be mined. */
  async pool(): Promise<Pooled[]> {
    if (this.isHardhat) return this.ask("eth_pendingTransactions");
    const content = await this.ask<Record<string, Record<string, Record<string, Pooled>>>>("txpool_content");
    return Object.values(content)
      .flatMap((bySender) => Object.values(bySender))
      .flatMap((byNonce) => Object.values(byNonce));
  }

  async ask<T>(method: string, ...params: unknown[]): Promise<T> {
    const { result, error } = await this.post({ method, params });
    if (error) throw new Error(`${this.name} refused ${method}: ${error.message}`);
    return result as T;
  }

  /** EIP-1193. */
  request({ method, params }: { method: string; params?: unknown }): Promise<unknown> {
    return this.ask(method, ...((params ?? []) as unknown[]));
  }

  async height(): Promise<number> {
    return Number(await this.ask("eth_blockNumber"));
  }

  async nonceOf(address: string): Promise<number> {
    return Number(await this.ask("eth_getTransactionCount", address, "latest"));
  }

  receiptOf(hash: string): Promise<Receipt | null> {
    return this.ask("eth_getTransactionReceipt", hash);
  }

  /** Whether the node takes the transaction. */
  async offer(raw: string): Promise<boolean> {
    return !(await this.forward({ method: "eth_sendRawTransaction", params: [raw] })).error;
  }

  close(): void {
    this.provider.destroy();
    this.agent.destroy();
  }

  /** As geth counts: past those in the pool that follow on without a gap. */
  private async nextNonceOf(address: string): Promise<number> {
    const own = (await this.pool()).filter(({ from }) => from === address.toLowerCase());
    let next = await this.nonceOf(address);
    while (own.some(({ nonce }) => Number(nonce) === next)) next++;
    return next;
  }

  /** Every request of every worker comes this way, and `fetch` would take several times the processor time. */
  private post({ id = 1, method, params }: Call): Promise<Reply> {
    return new Promise((done, fail) => {
      const options = { method: "POST", agent: this.agent, headers: { "content-type": "application/json" } };
      const sending = request(this.url, options, (response) => done(json(response) as Promise<Reply>));
      // A node closes a connection that it finds idle, and on a busy machine that can cross a request which it never reads.
      sending.on("error", (error) => (sending.reusedSocket ? done(this.post({ id, method, params })) : fail(error)));
      sending.end(JSON.stringify({ jsonrpc: "2.0", id, method, params }));
    });
  }
}
