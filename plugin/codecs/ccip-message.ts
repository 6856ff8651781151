/**
 * A router's `Message`, in the ABI encoding that `MessageSent` holds and whose hash is the message's id. A delivery is
 * put together from those very bytes, which spares a backlog the time that a general ABI coder takes.
 */
import { toHex } from "./bytes";
import { CodecError } from "./codec-error";

/** Addresses are in lower case. */
export interface CcipMessage {
  readonly sourceChainSelector: bigint;
  readonly sourceRouter: string;
  readonly destChainSelector: bigint;
  readonly destRouter: string;
  readonly sequenceNumber: bigint;
  /** Zero if order does not matter. */
  readonly nonce: bigint;
  readonly sender: string;
  readonly receiver: string;
  readonly gasLimit: number;
  readonly token: string;
  /** Zero if it carries no token. */
  readonly amount: bigint;
  readonly data: Uint8Array;
}

export interface Delivery {
  readonly encoded: Uint8Array;
  readonly destToken: string;
}

const WORD = 32;
/** The tuple's offset, its twelve fields, and the length of `data`. */
const HEAD_BYTES = 14 * WORD;

export function decode(encoded: Uint8Array): CcipMessage {
  if (encoded.length < HEAD_BYTES)
    throw new CodecError(`A CCIP message has at least ${HEAD_BYTES} bytes, not ${encoded.length}.`);
  const head = toHex(encoded.subarray(0, HEAD_BYTES)).slice(2);
  const digits = (word: number, bytes: number, field: string): string => {
    const text = head.slice(64 * word, 64 * word + 64);
    if (/[^0]/.test(text.slice(0, 64 - 2 * bytes)))
      throw new CodecError(`A CCIP message's ${field}, at byte ${WORD * word}, is out of range.`);
    return `0x${text.slice(64 - 2 * bytes)}`;
  };
  const size = Number(digits(13, 4, "data length"));
  const isCanonical = Number(digits(0, 4, "offset")) === WORD && Number(digits(12, 4, "data offset")) === 12 * WORD;
  if (!isCanonical || encoded.length !== HEAD_BYTES + WORD * Math.ceil(size / WORD)) {
    throw new CodecError(`A CCIP message's offsets and data length do not match its ${encoded.length} bytes.`);
  }
  return {
    sourceChainSelector: BigInt(digits(1, 8, "sourceChainSelector")),
    sourceRouter: digits(2, 20, "sourceRouter"),
    destChainSelector: BigInt(digits(3, 8, "destChainSelector")),
    destRouter: digits(4, 20, "destRouter"),
    sequenceNumber: BigInt(digits(5, 8, "sequenceNumber")),
    nonce: BigInt(digits(6, 8, "nonce")),
    sender: digits(7, 20, "sender"),
    receiver: digits(8, 20, "receiver"),
    gasLimit: Number(digits(9, 4, "gasLimit")),
    token: digits(10, 20, "token"),
    amount: BigInt(digits(11, 32, "amount")),
    data: encoded.subarray(HEAD_BYTES, HEAD_BYTES + size),
  };
}

/** What one delivery adds to the call data of `relayMessages`. */
export function sizeInBatch(encoded: Uint8Array): number {
  return encoded.length + 2 * WORD;
}

/** The arguments of `relayMessage`, in hex without a prefix. */
export function encodeOne(delivery: Delivery): string {
  return word(WORD) + tuple(delivery);
}

/** The arguments of `retryMessage`, likewise. */
export function encodeRetry(delivery: Delivery, gasLimitOverride: number): string {
  return word(2 * WORD) + word(gasLimitOverride) + tuple(delivery);
}

/** The arguments of `relayMessages`, likewise. */
export function encodeMany(deliveries: readonly Delivery[]): string {
  const tuples = deliveries.map(tuple);
  let end = WORD * tuples.length;
  const offsets = tuples.map(({ length }) => word((end += length / 2) - length / 2));
  return [word(WORD), word(tuples.length), ...offsets, ...tuples].join("");
}

function tuple({ encoded, destToken }: Delivery): string {
  return word(2 * WORD) + destToken.slice(2).toLowerCase().padStart(64, "0") + toHex(encoded.subarray(WORD)).slice(2);
}

function word(value: number): string {
  return value.toString(16).padStart(64, "0");
}
