import { Transaction } from "ethers";
import { QuirkyNode } from "../../plugin/testing/faults/quirks/quirky-node";
import { providerOf, replyOf } from "../../test/support/quirky-front";
import { type Call, type Reply, startServer } from "../../test/support/server";
import { short } from "./miner";
import type { Node } from "./node";
import type { Run } from "./run";

/** A worker's request, on its way to the node. */
export interface Passing {
  /** The worker's name, which is the path of the URL that it was given. */
  readonly worker: string;
  readonly call: Call;
  /** Set if it is a broadcast. */
  readonly transaction?: Transaction;
  /**
   * Lets it go on, through the faults that were added earlier. It always comes back and never throws, so that no fault
   * can leave another half done.
   */
  readonly forward: () => Promise<Reply | undefined>;
}

/** Gives nothing to leave the worker waiting. */
export type Interference = (passing: Passing) => Promise<Reply | undefined>;

/** Given as a reply, this resets the connection. */
export const RESET: Reply = Object.freeze({});

/** A worker has given up on its request long before. */
const PATIENCE_MS = 30_000;

/** Stands between all workers and one node, and is where faults get at their requests. */
export class Proxy {
  url = "";
  /** By hash, every transaction that a worker has got into the node's pool. */
  readonly accepted = new Map<string, Transaction>();
  /** The transactions whose receipts a worker has been given. */
  readonly receipted = new Set<string>();
  /** The node as the workers find it, beneath all other faults. */
  readonly quirks: QuirkyNode;
  private interferences: readonly Interference[] = [];

  private constructor(
    private readonly run: Run,
    readonly node: Node,
    private readonly patienceMs: number,
  ) {
    this.quirks = new QuirkyNode(providerOf((call) => node.forward(call)));
  }

  static async start(run: Run, node: Node, patienceMs = PATIENCE_MS): Promise<Proxy> {
    const proxy = new Proxy(run, node, patienceMs);
    const server = await startServer(async (call, { url = "" }) => {
      const reply = await proxy.settled(() => proxy.answer(url.slice(1), call));
      if (reply === RESET) throw new Error("The connection is to be reset.");
      return reply;
    });
    run.atEnd(() => server.stop());
    proxy.url = server.url;
    return proxy;
  }

  /** Gives a function that ends it. */
  interfere(interference: Interference): () => void {
    this.interferences = [interference, ...this.interferences];
    return () => (this.interferences = this.interferences.filter((other) => other !== interference));
  }

  private async answer(worker: string, call: Call): Promise<Reply | undefined> {
    // The relay takes short cuts on development nodes, and it is the other paths that are on trial. Besu must stay the
    // chain that the tether's record names.
    if (call.method === "web3_clientVersion" && this.node.name !== "besu") return { result: "proxy" };
    const [first] = call.params as string[];
    const transaction = call.method === "eth_sendRawTransaction" ? Transaction.from(first) : undefined;
    const through = ([next, ...rest]: readonly Interference[]): Promise<Reply | undefined> =>
      next
        ? next({ worker, call, transaction, forward: () => this.settled(() => through(rest)) })
        : this.deliver(worker, call, transaction);

    const reply = await through(this.interferences);
    if (call.method === "eth_getTransactionReceipt" && reply?.result) this.receipted.add(first ?? "");
    return reply;
  }

  /** An answer that does not come is silence. One that fails is a fault of the soak itself, and ends it. */
  private settled(answer: () => Promise<Reply | undefined>): Promise<Reply | undefined> {
    return new Promise((done) => {
      const timer = setTimeout(() => done(undefined), this.patienceMs).unref();
      void Promise.resolve()
        .then(answer)
        .catch((error: unknown) => (this.run.fail(error), RESET))
        .then(done)
        .finally(() => clearTimeout(timer));
    });
  }

  private async deliver(worker: string, call: Call, transaction: Transaction | undefined): Promise<Reply> {
    const reply = await replyOf(() => this.quirks.request(call));
    if (!transaction) return reply;
    const { hash, nonce, maxFeePerGas, data } = transaction;
    if (!reply.error) this.accepted.set(hash ?? "", transaction);
    const facts = `nonce ${nonce}, fee ${maxFeePerGas}, ${data.length / 2 - 1} bytes`;
    this.run.log(worker, `> ${this.node.name} ${short(hash ?? "")} (${facts}) ${reply.error?.message ?? "accepted"}`);
    return reply;
  }
}
