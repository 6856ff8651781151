import type { Account } from "../chains/account";
import type { Receipt } from "../chains/evm/replies";
import type { BatchLimits, Call, Item, Outcome } from "../relay/lane";
import type { ChainRecord } from "./records";

/** The far end of a link. */
export interface Peer {
  readonly name: string;
  readonly btpAddress: string;
}

export interface LinkStatus {
  /** The last sequence number received. */
  readonly rxSeq: bigint;
  /** The source block that it came from. */
  readonly rxHeight: bigint;
}

/** The receiving end of one link, as one relay key sees it. */
export interface Inbox {
  readonly account: Account;
  readonly record: ChainRecord;
  /** Whether a batch may be sent before the one ahead of it is mined. */
  readonly takesPipelining: boolean;

  /** Fails, saying what to do, unless the key is a registered relay with funds. */
  checkRelay(): Promise<void>;
  status(block?: number): Promise<LinkStatus>;
  /** The largest relay message that goes whole in a call of `maxBytes`. */
  capacity(maxBytes: number): number;
  /** Where a batch must stay smaller than a transaction could be: the size of its call, and which items it may take. */
  readonly batchCap?: { readonly bytes: number; readonly take: (items: readonly Item[]) => readonly Item[] };
  /**
   * Calls that hand over the relay message `encoded`, which holds `items`: whole if it fits, or else in fragments.
   * @param proofGas The most that verifying it takes, beyond reading it.
   */
  calls(encoded: Uint8Array, items: readonly Item[], limits: BatchLimits, proofGas?: number): Promise<Call[]>;
  outcomes(receipt: Receipt, items: readonly Item[]): ReadonlyMap<string, Outcome>;
}

export function notRegistered(relay: string, from: Peer, to: string): string {
  return (
    `${relay} is not a registered relay on ${to} for messages from ${from.name}. The BMC's owner can ` +
    `add it with \`npx hardhat btp:deploy --chains ${from.name},${to} --relays ${relay}\`.`
  );
}
