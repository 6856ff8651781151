/** Upper bounds on the gas that the BMC's calls take, whatever the services do. Tests hold them against the contract. */
import type { GasNeeds } from "../chains/evm/preflight";

export interface MessageCost {
  /** Of the encoded BMC message. */
  readonly size: number;
  /** What the BMC gives the message's service, before the allowance for each byte. Zero for an unknown one. */
  readonly serviceGas: number;
}

/** The most that an Init of 32 new networks or a FeeGathering can take. */
export const INTERNAL_SERVICE_GAS = 10_500_000;

const TRANSACTION = 150_000;
const CALL_DATA_BYTE = 16;
const ZERO_BYTE = 4;
/** Decoding base64 and joining, for each decoded byte. */
const DECODED_BYTE = 35;
/** 200 for the code, and its share of each 24 KiB contract's creation. */
const STORED_BYTE = 205;
const STORED_FRAGMENT = 170_000;
const JOINED_FRAGMENT = 9000;
/** The verifier's and the BMC's own work, an error reply included. */
const MESSAGE = 120_000;
/** Looking through every link for a route. */
const FORWARDING = 600_000;
/** 32 that the service may use, 8 for logging the message again, and copying. */
const MESSAGE_BYTE = 45;

const FRAGMENT_BYTE = (CALL_DATA_BYTE * 4) / 3 + DECODED_BYTE;

/** What a block must hold for a BMC to take messages. The largest is sized to EIP-7825's cap on a transaction. */
export const DELIVERY_NEEDS: GasNeeds = {
  least: { what: "delivering a BTP message", gas: wholeBound([{ size: 0, serviceGas: 1_000_000 }], 0) },
  most: { what: "delivering the largest BTP message, which would hold up its link,", gas: 2 ** 24 },
};

export function wholeBound(messages: readonly MessageCost[], relayMessageSize: number): number {
  return TRANSACTION + CALL_DATA_BYTE * relayMessageSize + handling(messages, relayMessageSize);
}

/** For any fragment but the last. */
export function storedFragmentBound(size: number): number {
  return Math.ceil(TRANSACTION + STORED_FRAGMENT + (FRAGMENT_BYTE + STORED_BYTE) * size);
}

export function lastFragmentBound(
  messages: readonly MessageCost[],
  relayMessageSize: number,
  count: number,
  size: number,
): number {
  return Math.ceil(TRANSACTION + FRAGMENT_BYTE * size + JOINED_FRAGMENT * count + handling(messages, relayMessageSize));
}

/** What the last fragment takes beyond a call with the whole relay message: it joins a copy, and has less call data. */
export function lastFragmentBeyondWhole(relayMessage: Uint8Array, count: number, size: number): number {
  const callData = relayMessage.reduce((sum, byte) => sum + (byte === 0 ? ZERO_BYTE : CALL_DATA_BYTE), 0);
  const memory = ((7 * 7 - 5 * 5) * (relayMessage.length / 32) ** 2) / 512;
  return Math.ceil(FRAGMENT_BYTE * size + JOINED_FRAGMENT * count + memory - callData);
}

/** The most decoded bytes that a fragment may hold to be stored within `gas`. */
export function largestFragment(gas: number): number {
  return Math.floor((gas - TRANSACTION - STORED_FRAGMENT) / (FRAGMENT_BYTE + STORED_BYTE));
}

function handling(messages: readonly MessageCost[], relayMessageSize: number): number {
  // The BMC holds up to seven copies in memory and the verifier three, and memory's price has a square term.
  const memory = ((7 * 7 + 3 * 3) * (relayMessageSize / 32) ** 2) / 512;
  const each = messages.map(
    ({ size, serviceGas }) => MESSAGE + (Math.max(serviceGas, FORWARDING) * 64) / 63 + MESSAGE_BYTE * size,
  );
  return Math.ceil(each.reduce((sum, gas) => sum + gas, memory));
}
