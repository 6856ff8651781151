import { isSameEvent, type LogFilter } from "../chains/evm/log-filter";
import type { Log, Receipt } from "../chains/evm/replies";
import { RpcError } from "../chains/rpc/rpc-error";
import type { Arrival, Departure, TracedEvmChain } from "./hop";

/** From the latest back. A small window comes first, since what is looked for is mostly recent. */
export async function* logsBackwards(
  { chain, firstBlock }: TracedEvmChain,
  filter: LogFilter,
  last?: number,
): AsyncGenerator<Log, void> {
  for (let to = last ?? (await chain.head()).number, size = 100; to >= firstBlock; size *= 4) {
    const from = Math.max(firstBlock, to - Math.min(size, chain.span()) + 1);
    yield* (await chain.logs(filter, from, to)).reverse();
    to = from - 1;
  }
}

export async function lastLog(
  on: TracedEvmChain,
  filter: LogFilter,
  isIt: (log: Log) => boolean = () => true,
): Promise<Log | undefined> {
  for await (const log of logsBackwards(on, filter)) if (isIt(log)) return log;
  return undefined;
}

/** For a message that its destination has taken, by that chain's state. */
export function withoutLog({ name }: TracedEvmChain): string {
  return `The node of ${name} lists no log of its delivery, so the outcome is unknown. Try another node.`;
}

export async function receiptOf({ chain }: TracedEvmChain, hash: string): Promise<Receipt> {
  const receipt = await chain.receipt(hash);
  if (receipt) return receipt;
  throw new RpcError("node-behind", `${chain.name} has a log of ${hash}, but not its receipt.`);
}

export async function timeOf({ chain }: TracedEvmChain, block: number): Promise<number | null> {
  const { timestamp } = await chain.header(block);
  return timestamp === undefined ? null : Number(timestamp);
}

/** @param closing The log that ends a message's part of its transaction. The one before it of that kind ends another's. */
export async function arrivalAt(on: TracedEvmChain, closing: Log, { time }: Departure): Promise<Arrival> {
  const [{ logs, gasUsed }, now] = await Promise.all([
    receiptOf(on, closing.transactionHash),
    timeOf(on, closing.blockNumber),
  ]);
  const end = logs.findLastIndex((log) => isSameEvent(log, closing));
  if (end === -1) {
    throw new RpcError(
      "node-behind",
      `${on.chain.name} lists a log of ${closing.transactionHash} that its receipt lacks. Try another node.`,
    );
  }
  const before = logs.slice(0, end);
  const start =
    before.findLastIndex(({ address, topics }) => address === closing.address && topics[0] === closing.topics[0]) + 1;
  const seconds = time === null || now === null ? null : Math.max(0, now - time);
  return {
    txHash: closing.transactionHash,
    block: closing.blockNumber,
    gasUsed,
    fragments: 0,
    seconds,
    logs: before.slice(start),
    isFirst: start === 0,
  };
}
