/** Turns what a node lists into the chain's logs: of its own blocks alone, each once, and in order. */
import { inTurns } from "../../rpc/turns";
import { isSameEvent, type LogFilter, matches } from "../log-filter";
import * as replies from "../replies";
import type { ListedLog, Log } from "../replies";
import { confirmedAmong } from "./block-hashes";
import type { Nodes } from "./nodes";
import { receiptsIn } from "./receipts";

interface Height {
  readonly number: number;
  /** Of the first log. */
  readonly hash: string;
  readonly logs: Log[];
  /** Whether its logs contradict each other, or one is said to be removed. */
  isDoubtful: boolean;
}

/**
 * A height with a log that is not the chain's is read from its block's receipts, since a node that lists an orphan may
 * well lack what has replaced it.
 */
export async function checkedLogs(nodes: Nodes, filter: LogFilter, listed: readonly ListedLog[]): Promise<Log[]> {
  const heights = heightsOf(listed);
  const confirmed = await confirmedAmong(
    nodes,
    heights.filter(({ isDoubtful }) => !isDoubtful),
  );
  const parts = await inTurns(heights, async (height) => {
    if (confirmed.has(height)) return inOrder(height.logs);
    const placed = height.isDoubtful ? undefined : await placedInBlock(nodes, height);
    return placed ? inOrder(placed) : logsFromReceipts(nodes, filter, height.number);
  });
  return parts.flat();
}

export async function logsFromReceipts(nodes: Nodes, filter: LogFilter, block: number): Promise<Log[]> {
  const logs = (await receiptsIn(nodes, block)).flatMap((receipt) => receipt.logs);
  return inOrder(logs).filter((log) => matches(log, filter));
}

/** Oldest first, and without repeats. */
function heightsOf(listed: readonly ListedLog[]): Height[] {
  const heights = new Map<number, Height>();
  const places = new Map<string, Log>();
  for (const { removed, ...log } of listed) {
    const { blockNumber: number, blockHash: hash } = log;
    const height = heights.get(number) ?? { number, hash, logs: [], isDoubtful: false };
    heights.set(number, height);
    const place = `${hash}/${log.transactionHash}/${log.logIndex}`;
    const twin = places.get(place);
    if (removed || hash !== height.hash || (twin && !isSameEvent(twin, log))) height.isDoubtful = true;
    if (!twin) height.logs.push(log);
    places.set(place, log);
  }
  return [...heights.values()].sort((a, b) => a.number - b.number);
}

/** Undefined unless the chain's block has that hash, and the logs' transactions. */
async function placedInBlock(nodes: Nodes, { number, hash, logs }: Height): Promise<Log[] | undefined> {
  const block = await nodes.block(number, replies.block);
  const placed = logs.map((log) => ({ ...log, transactionIndex: block.transactions.indexOf(log.transactionHash) }));
  return block.hash === hash && placed.every(({ transactionIndex }) => transactionIndex >= 0) ? placed : undefined;
}

/** Of one block. Some nodes count logs within each transaction, so the indexes are made to rise. */
function inOrder(logs: readonly Log[]): Log[] {
  let last = -1;
  return logs
    .toSorted((a, b) => a.transactionIndex - b.transactionIndex || a.logIndex - b.logIndex)
    .map((log) => ({ ...log, logIndex: (last = Math.max(last + 1, log.logIndex)) }));
}
