import { RangeTooFull } from "../../chain";
import type { Endpoint } from "../../rpc/endpoint";
import { isRpcError, RpcError } from "../../rpc/rpc-error";
import { type LogFilter, matches } from "../log-filter";
import * as replies from "../replies";
import { type ListedLog, type Log, toQuantity } from "../replies";
import { checkedLogs, logsFromReceipts } from "./logs";
import { ASKS, type Nodes } from "./nodes";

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
export class LogWindows {
  private readonly windows = new Map<Endpoint, Window>();
  private lastSize = 1;

  constructor(
    private readonly nodes: Nodes,
    private readonly maxWindow: number,
  ) {}

  span(): number {
    return this.windowOf(this.nodes.rpc.current).size;
  }

  /** Makes the current endpoint's next window half of the last one that was read. */
  shrink(): void {
    this.narrow(this.nodes.rpc.current, this.lastSize);
  }

  async read(filter: LogFilter, from: number, to: number, isBounded = false): Promise<Log[]> {
    const parts: ListedLog[][] = [];
    for (let [next, bytes] = [from, 0]; next <= to;) {
      if (isBounded && bytes > BOUND_BYTES) throw new RangeTooFull(next - 1);
      const { logs, last } = await this.nodes.insist((endpoint) => this.readWindow(endpoint, filter, next, to));
      parts.push(logs);
      for (const { data } of logs) bytes += 512 + data.length / 2;
      next = last + 1;
    }
    return checkedLogs(this.nodes, filter, parts.flat());
  }

  private async readWindow(
    endpoint: Endpoint,
    filter: LogFilter,
    from: number,
    to: number,
  ): Promise<{ logs: ListedLog[]; last: number }> {
    // Some nodes answer for blocks they do not have yet with no logs and no error.
    if (this.nodes.rpc.size > 1 && (await this.nodes.rpc.call(endpoint, "eth_blockNumber", [], replies.count)) < to) {
      throw new RpcError("node-behind", `${endpoint.label} does not have block ${to} yet.`);
    }
    const window = this.windowOf(endpoint);
    for (;;) {
      const size = Math.min(window.size, to - from + 1);
      const last = from + size - 1;
      try {
        const logs = await this.list(endpoint, filter, from, last);
        this.lastSize = size;
        window.refusedOneBlock = false;
        if (size === window.size && ++window.successes >= SUCCESSES_TO_GROW) {
          // In place, since other readings have it in hand.
          Object.assign(window, { size: Math.min(this.maxWindow, 2 * size), successes: 0 });
        }
        return { logs, last };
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
        return { logs: await logsFromReceipts(this.nodes, filter, from), last };
      }
    }
  }

  /** A lagging node leaves out the blocks that it lacks, and null is said for "none" as well as for "unknown". */
  private async list(endpoint: Endpoint, filter: LogFilter, from: number, to: number): Promise<ListedLog[]> {
    const query = {
      address: filter.address,
      topics: filter.topic === undefined ? [] : [filter.topic, ...(filter.indexed ?? [])],
      fromBlock: toQuantity(from),
      toBlock: toQuantity(to),
    };
    const isWanted = (log: Log): boolean => log.blockNumber >= from && log.blockNumber <= to && matches(log, filter);
    let longest: ListedLog[] = [];
    for (let asks = 1; ; asks++) {
      const answer = await this.nodes.rpc.call(endpoint, "eth_getLogs", [query], replies.listedLogs);
      const logs = answer?.filter(isWanted) ?? [];
      if (logs.length > longest.length) longest = logs;
      const isWhole = answer && (!this.nodes.isUneven || logs.some((log) => log.blockNumber === to && !log.removed));
      if (isWhole) return logs;
      if (asks === ASKS) return longest;
    }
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
