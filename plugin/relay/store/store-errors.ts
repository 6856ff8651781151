import { CrosschainError } from "../../errors";

/** The store cannot be read or written. A relay may not act on what it cannot record, so as a rule it stops. */
export class StoreError extends CrosschainError {}

/** The exception to that rule: the worker gives up its lanes, and asks for them again. */
export class Interruption extends StoreError {}

/** Another worker has the key or one of its lanes. */
export class Leased extends Interruption {
  /** @param lanes Those that it serves. */
  constructor(
    readonly worker: string,
    readonly lanes: readonly string[],
  ) {
    super(`The worker ${worker} has the lease.`);
  }
}

export type StoreFault = "full" | "read-only" | "damaged";

const ADVICE: Record<StoreFault, string> = {
  full: "has no room, as its disk is full. Nothing is lost: make room, and start the relay again.",
  "read-only": "cannot be written. Nothing is lost: make it and its folder writable, and start the relay again.",
  damaged:
    "is damaged, and is left as it is. Restore a backup, or move it away, and the relay rebuilds it from the chains. " +
    "For that, a CCIP relay needs START_BLOCK before its oldest undelivered message, and its skips in RELAY_SKIP_MESSAGE_IDS.",
};

/** @param cause In the database's own words. */
export function storeFault(kind: StoreFault, store: string, cause: string): StoreError {
  return new StoreError(`The relay store ${store} ${ADVICE[kind]} (${cause})`);
}

export function tooNew(store: string, format: number, known: number): StoreError {
  return new StoreError(
    `The relay store ${store} has format ${format}, but this release reads up to ${known}. Upgrade hardhat-crosschain.`,
  );
}
