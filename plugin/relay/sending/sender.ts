import type { Account } from "../../chains/account";
import type { Header } from "../../chains/chain";
import type { CallData, EstimateOptions, Surcharge } from "../../chains/evm/gas-meter";
import type { Receipt } from "../../chains/evm/replies";
import type { RpcError } from "../../chains/rpc/rpc-error";
import type { Change, StoredTransaction } from "../store/store";

export interface PricedCall extends CallData {
  readonly gas: number;
}

/** What a batch's transactions are for. */
export interface BatchPurpose {
  readonly lane: string;
  readonly items: readonly string[];
  /** Whether the items should be settled after the last transaction. */
  readonly settles: boolean;
}

/** How a transaction ended. With neither `receipt` nor `refusal`, it can no longer be mined. */
export interface Finished {
  readonly stored: StoredTransaction;
  readonly unsigned: PricedCall;
  readonly receipt?: Receipt;
  /** Why it reverted, on a chain whose receipts say. */
  readonly failure?: string;
  /** With no receipt: whether some node may have had it, so that only its receipt may be late. */
  readonly mayBePooled?: boolean;
  /** The node will never take the transaction as it is. */
  readonly refusal?: RpcError;
}

/** What a node's fee cap leaves of a transaction's gas, at today's price. */
export interface FeeCapTerms {
  readonly batchGas: number;
  /** For a call that cannot be split. */
  readonly mostGas: number;
  readonly advice: string;
  /** Has the next transaction find out whether the cap still holds. */
  readonly forget: () => void;
}

/** What a chain asks now, beyond its fixed limits. */
export interface GasTerms {
  readonly surcharge: Surcharge;
  /** The most gas of a transaction that needs more than `maxGas` for its surcharge alone. */
  readonly ceiling: number;
  readonly feeCap?: FeeCapTerms;
}

/**
 * Gets the transactions of one key on one chain mined, in order. Each is stored before it is broadcast. Several lanes
 * may call at once.
 */
export interface Sender {
  /** The most call data and gas of one transaction. */
  limits(head: Header): { maxBytes: number; maxGas: number };
  gasTerms?(head: Header): Promise<GasTerms>;
  /** Fails as the call would. */
  estimate(call: CallData, maxGas: number, options?: EstimateOptions): Promise<number>;
  /** Fails as the call would with `gas`, however large its data is. */
  rehearse?(call: CallData, gas: number, block: number): Promise<unknown>;
  /** How much gas the key's balance pays for at today's price. */
  affordableGas(): Promise<number>;

  inFlight(lane: string): StoredTransaction[];
  /** Whether transactions of this lane were given up, and `poll` has yet to tell it. */
  hasWithdrawn(lane: string): boolean;
  isReady(): Promise<boolean>;
  /** What a node has said against the last transaction that it was offered, if anything. */
  lastRefusal?(): string | undefined;

  /** Signs and stores `calls`; `flush` or `poll` broadcasts them. Returns false if they must wait for pending ones, or an item has been skipped. */
  submit(purpose: BatchPurpose, calls: readonly PricedCall[]): Promise<boolean>;
  /** Broadcasts what `submit` has just stored, as far as it may. Returns what stands in the way. */
  flush(): Promise<Error | undefined>;
  /**
   * Pushes on what is pending, whichever lane's it is, and returns the finished transactions of `lane` in order. They
   * are returned again until they are passed to `forget`.
   * @param options.pushes False to look without sending anything.
   */
  poll(lane: string, options?: { pushes?: boolean }): Promise<{ finished: Finished[]; problem?: Error }>;
  /** Deletes a finished transaction, in one commit with what its lane concludes from it. */
  forget(finished: Finished, changes?: readonly Change[]): Promise<void>;
  /** Tries to keep those of a lane's transactions that `which` picks from being mined. One may be mined all the same. */
  cancel(lane: string, which: (stored: StoredTransaction) => boolean): Promise<void>;
}

/** A sender's key in the store. */
export function senderIdOf({ chain, address }: Account): string {
  return `${chain.identity}/${address}`;
}
