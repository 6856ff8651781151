import { getAddress, keccak256, toBeArray, Transaction } from "ethers";
import { fromHex, toHex } from "../../codecs/bytes";
import { encode } from "../../codecs/rlpn";
import { curve } from "../../codecs/secp256k1";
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

const EIP_1559 = Uint8Array.of(2);

/** A key on a chain. The key is kept where neither logging nor serialising this object can reach it. */
export class EvmAccount {
  readonly address: string;
  readonly #key: Uint8Array;

  constructor(
    readonly chain: EvmChain,
    privateKey: string,
  ) {
    try {
      this.#key = fromHex(privateKey.trim());
      const point = curve().pointFromScalar(this.#key, false) as Uint8Array;
      this.address = getAddress(`0x${keccak256(point.subarray(1)).slice(-40)}`);
    } catch {
      throw new CrosschainError(`The private key for ${chain.name} is not valid: it must be 64 hex digits.`);
    }
  }

  /** Serialised here because ethers handles bytes one by one, which shows in the time of a large transaction. */
  sign({ to = "0x", data, value = 0n, nonce, gas, fees }: UnsignedTransaction): { raw: string; hash: string } {
    const { chainId } = this.chain;
    const call = [toBeArray(gas), fromHex(to), toBeArray(value), fromHex(data)];
    let raw: Uint8Array;
    // RLPn frames byte strings and lists exactly as Ethereum does.
    if (fees.tip === undefined) {
      const fields = [toBeArray(nonce), toBeArray(fees.max), ...call];
      const { yParity, r, s } = this.signatureOf(encode([...fields, ...integers(chainId, 0, 0)]));
      raw = encode([...fields, ...integers(2n * BigInt(chainId) + 35n + BigInt(yParity), r, s)]); // EIP-155
    } else {
      const fields = [...integers(chainId, nonce, fees.tip, fees.max), ...call, []];
      const { yParity, r, s } = this.signatureOf(Buffer.concat([EIP_1559, encode(fields)]));
      raw = Buffer.concat([EIP_1559, encode([...fields, ...integers(yParity, r, s)])]);
    }
    return { raw: toHex(raw), hash: keccak256(raw) };
  }

  /** Another account, whose key follows from this one's and tells nothing of it. */
  derive(label: string): EvmAccount {
    return new EvmAccount(this.chain, keccak256(Buffer.concat([this.#key, Buffer.from(label)])));
  }

  private signatureOf(payload: Uint8Array): { yParity: number; r: string; s: string } {
    const { signature, recoveryId } = curve().signRecoverable(fromHex(keccak256(payload)), this.#key);
    return { yParity: recoveryId, r: toHex(signature.subarray(0, 32)), s: toHex(signature.subarray(32)) };
  }
}

function integers(...values: (number | bigint | string)[]): Uint8Array[] {
  return values.map((value) => toBeArray(value));
}

/** Reads back what `sign` wrote. */
export function parseTransaction(raw: string): UnsignedTransaction {
  const { to, data, value, nonce, gasLimit, gasPrice, maxFeePerGas, maxPriorityFeePerGas } = Transaction.from(raw);
  const fees = maxFeePerGas === null ? { max: gasPrice ?? 0n } : { max: maxFeePerGas, tip: maxPriorityFeePerGas ?? 0n };
  return { to: to ?? undefined, data, ...(value > 0n && { value }), nonce, gas: Number(gasLimit), fees };
}
