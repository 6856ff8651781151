import { z } from "zod";
import { RangeTooFull } from "../chain";
import type { Endpoint } from "../rpc/endpoint";
import * as replies from "./replies";
import { type Log, toQuantity } from "./replies";
import type { Rpc } from "../rpc/rpc";
import { isRpcError, RpcError } from "../rpc/rpc-error";

export interface LogFilter {
  readonly address: string;
  /** The event's signature hash. Without it, every event matches. */
  readonly topic?: string;
  /** The topics after that one. Null matches any. */
  readonly indexed?: readonly (string | null)[];
}

interface Window {
  size: number;
  successes: number;
  refusedOneBlock?: boolean;
}

/** A window that was refused is doubled again after this many full ones in a row have passed. */
const SUCCESSES_TO_GROW = 4;

/** A bounded reading begins no further window once it has this much, counting a log as its data and half a KiB. */
const BOUND_BYTES = 1024 * 1024;

/** Reads logs in windows that adapt to each endpoint's limits. It returns a whole range or fails; it never skips. */
export class LogReader {
  private readonly windows = new Map<Endpoint, Window>();
  private lastSize = 1;

  constructor(
    private readonly rpc: Rpc,
    private readonly maxWindow: number,
  ) {}

  span(): number {
    return this.windowOf(this.rpc.current).size;
  }

  /** Makes the current endpoint's next window half of the last one that was read. */
  shrink(): void {
    this.narrow(this.rpc.current, this.lastSize);
  }

  async read(filter: LogFilter, from: number, to: number, isBounded = false): Promise<Log[]> {
    const parts: Log[][] = [];
    for (let [next, bytes] = [from, 0]; next <= to;) {
      if (isBounded && bytes > BOUND_BYTES) throw new RangeTooFull(next - 1);
      const { logs, last } = await this.rpc.retry((endpoint) => this.readWindow(endpoint, filter, next, to));
      parts.push(logs);
      for (const { data } of logs) bytes += 512 + data.length / 2;
      next = last + 1;
    }
    return parts.flat().sort((a, b) => a.blockNumber - b.blockNumber || a.logIndex - b.logIndex);
  }

  private async readWindow(
    endpoint: Endpoint,
    filter: LogFilter,
    from: number,
    to: number,
  ): Promise<{ logs: Log[]; last: number }> {
    // Some nodes answer for blocks they do not have yet with no logs and no error.
    if (this.rpc.size > 1 && (await this.rpc.call(endpoint, "eth_blockNumber", [], replies.count)) < to) {
      throw new RpcError("node-behind", `${endpoint.label} does not have block ${to} yet.`);
    }
    const window = this.windowOf(endpoint);
    for (;;) {
      const size = Math.min(window.size, to - from + 1);
      const last = from + size - 1;
      const range = { fromBlock: toQuantity(from), toBlock: toQuantity(last) };
      try {
        const query = {
          address: filter.address,
          topics: filter.topic === undefined ? [] : [filter.topic, ...(filter.indexed ?? [])],
          ...range,
        };
        const logs = await this.rpc.call(endpoint, "eth_getLogs", [query], replies.logs);
        this.lastSize = size;
        window.refusedOneBlock = false;
        if (size === window.size && ++window.successes >= SUCCESSES_TO_GROW) {
          // In place, since other readings have it in hand.
          Object.assign(window, { size: Math.min(this.maxWindow, 2 * size), successes: 0 });
        }
        return { logs: logs.filter((log) => log.blockNumber >= from && log.blockNumber <= last), last };
      } catch (error) {
        // A wording that we do not know may be a limit too, and so may a lost connection. A smaller window does no harm.
        if (!isRpcError(error, "logs-limit", "unknown", "timeout", "unreachable")) throw error;
        this.narrow(endpoint, size);
        // These two may as well mean a dead node, and waiting that out for every halving would take minutes.
        if (error.kind === "timeout" || error.kind === "unreachable") throw error;
        if (size > 1) continue;
        // Even one block is refused. The other endpoints get their turn before the slow way is taken.
        if (!window.refusedOneBlock) {
          window.refusedOneBlock = true;
          throw error;
        }
        return { logs: await this.fromReceipts(endpoint, filter, from), last };
      }
    }
  }

  /** For a block that has more logs than the node will return at once. */
  private async fromReceipts(endpoint: Endpoint, filter: LogFilter, block: number): Promise<Log[]> {
    const shape = z.object({ transactions: z.array(replies.hash) });
    const { transactions } = await this.rpc.call(endpoint, "eth_getBlockByNumber", [toQuantity(block), false], shape);
    const logs: Log[] = [];
    for (const hash of transactions) {
      const receipt = await this.rpc.call(endpoint, "eth_getTransactionReceipt", [hash], replies.receipt);
      logs.push(...receipt.logs.filter((log) => matches(log, filter)));
    }
    return logs;
  }

  private narrow(endpoint: Endpoint, refusedSize: number): void {
    Object.assign(this.windowOf(endpoint), { size: Math.max(1, refusedSize >> 1), successes: 0 });
  }

  private windowOf(endpoint: Endpoint): Window {
    const window = this.windows.get(endpoint) ?? { size: this.maxWindow, successes: 0 };
    this.windows.set(endpoint, window);
    return window;
  }
}

export function matches(log: Log, { address, topic, indexed = [] }: LogFilter): boolean {
  return (
    log.address === address.toLowerCase() &&
    [topic, ...indexed].every((wanted, i) => !wanted || wanted === log.topics[i])
  );
}
