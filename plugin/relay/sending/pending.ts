import { type EvmAccount, parseTransaction, type UnsignedTransaction } from "../../chains/evm/evm-account";
import type { Fees } from "../../chains/evm/fees";
import type { StoredTransaction } from "../store/store";

/** What this process has seen of a stored transaction. None of it needs to survive a restart. */
export interface Observations {
  /** Some version may be in some node's pool, so the nonce cannot just be given up. */
  mayBePooled: boolean;
  /** A node has taken some version, so later nonces need not wait for this one. */
  wasAccepted: boolean;
  /** The latest version needs no further broadcast for now. */
  isPlaced: boolean;
  /** A node has refused a version as a replacement. */
  wasOutbid: boolean;
  /** Refusals in a row whose wording was unknown. */
  unknownRefusals: number;
  /** When a node first considered it at its present price. */
  pricedAt?: number;
  /** When the chain was first seen past its nonce, with no receipt for it. */
  passedAt?: number;
}

export interface Pending {
  stored: StoredTransaction;
  unsigned: UnsignedTransaction;
  readonly seen: Observations;
}

type Purpose = Pick<StoredTransaction, "lane" | "items" | "isLast">;

function sightings(mayBePooled: boolean): Observations {
  return { mayBePooled, wasAccepted: false, isPlaced: false, wasOutbid: false, unknownRefusals: 0 };
}

export function fresh(account: EvmAccount, unsigned: UnsignedTransaction, purpose: Purpose): Pending {
  const { raw, hash } = account.sign(unsigned);
  const stored = { ...purpose, nonce: unsigned.nonce, isCancelled: false, raw, hashes: [hash] };
  return { stored, unsigned, seen: sightings(false) };
}

/** An earlier process may have broadcast it the moment before it died. */
export function restored(stored: StoredTransaction): Pending {
  return { stored, unsigned: parseTransaction(stored.raw), seen: sightings(true) };
}

/** A transfer of nothing to oneself: the cheapest way to use up a nonce. Its gas allows for a rollup's L1 cost to double. */
export async function emptyTransaction(account: EvmAccount, nonce: number, fees: Fees): Promise<UnsignedTransaction> {
  const { perTransaction } = await account.chain.gas.surcharge(account.address);
  return { to: account.address, data: "0x", nonce, gas: 100_000 + 2 * perTransaction, fees };
}
