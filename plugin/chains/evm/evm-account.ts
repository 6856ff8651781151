import { computeAddress, keccak256, SigningKey, Transaction } from "ethers";
import { CrosschainError } from "../../errors";
import type { CallData, EvmChain } from "./evm-chain";
import type { Fees } from "./fees";

export interface UnsignedTransaction extends CallData {
  readonly nonce: number;
  readonly gas: number;
  readonly fees: Fees;
}

/** The most that signing adds to the call data. */
export const ENVELOPE_BYTES = 160;

/** A key on a chain. The key is kept where neither logging nor serialising this object can reach it. */
export class EvmAccount {
  readonly address: string;
  readonly #key: SigningKey;

  constructor(
    readonly chain: EvmChain,
    privateKey: string,
  ) {
    try {
      this.#key = new SigningKey(`0x${privateKey.trim().replace(/^0x/i, "")}`);
      this.address = computeAddress(this.#key);
    } catch {
      throw new CrosschainError(`The private key for ${chain.name} is not valid: it must be 64 hex digits.`);
    }
  }

  sign({ to, data, nonce, gas, fees }: UnsignedTransaction): { raw: string; hash: string } {
    const price =
      fees.tip === undefined
        ? { type: 0, gasPrice: fees.max }
        : { type: 2, maxFeePerGas: fees.max, maxPriorityFeePerGas: fees.tip };
    const transaction = Transaction.from({ chainId: this.chain.chainId, to, data, nonce, gasLimit: gas, ...price });
    transaction.signature = this.#key.sign(transaction.unsignedHash);
    const raw = transaction.serialized;
    return { raw, hash: keccak256(raw) };
  }
}

/** Reads back what `sign` wrote. */
export function parseTransaction(raw: string): UnsignedTransaction {
  const { to, data, nonce, gasLimit, gasPrice, maxFeePerGas, maxPriorityFeePerGas } = Transaction.from(raw);
  const fees = maxFeePerGas === null ? { max: gasPrice ?? 0n } : { max: maxFeePerGas, tip: maxPriorityFeePerGas ?? 0n };
  return { to: to ?? undefined, data, nonce, gas: Number(gasLimit), fees };
}
