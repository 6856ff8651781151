import type { Log } from "./replies";

export interface LogFilter {
  readonly address: string;
  /** The event's signature hash. Without it, every event matches. */
  readonly topic?: string;
  /** The topics after that one. Null matches any. */
  readonly indexed?: readonly (string | null)[];
}

export function matches(log: Log, { address, topic, indexed = [] }: LogFilter): boolean {
  return (
    log.address === address.toLowerCase() &&
    [topic, ...indexed].every((wanted, i) => !wanted || wanted.toLowerCase() === log.topics[i])
  );
}

/** Whether two logs say the same. Nodes disagree on indexes, even one node between its logs and its receipts. */
export function isSameEvent(a: Log, b: Log): boolean {
  return a.address === b.address && a.data === b.data && a.topics.join() === b.topics.join();
}
