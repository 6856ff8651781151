import { formatEther } from "ethers";
import { backoff } from "../../clock";
import { fromHex } from "../../codecs/bytes";
import { attempt } from "../../codecs/codec-error";
import { addressOfKey, publicKeyOf, sha3, sign } from "../../codecs/icon/crypto";
import { type Json, serialize } from "../../codecs/icon/transaction";
import { CrosschainError, printable } from "../../errors";
import { toQuantity } from "../evm/replies";
import { isRpcError } from "../rpc/rpc-error";
import type { IconCall, IconChain } from "./icon-chain";
import type { TransactionResult } from "./replies";

export interface IconTransaction {
  readonly to: string;
  readonly stepLimit: number;
  /** Without it, the transaction is a plain transfer. */
  readonly data?: IconCall;
  readonly value?: bigint;
  /** It orders nothing on ICON, and only tells otherwise equal transactions apart. */
  readonly nonce?: number;
}

export interface SignedTransaction {
  /** The `params` of `icx_sendTransaction`. */
  readonly params: Readonly<Record<string, Json | undefined>>;
  readonly hash: string;
}

/** A node takes a transaction for five minutes after its timestamp. One more allows for clocks that differ. */
export const LIFETIME_MS = 360_000;

/** It was run, and paid for. */
export class TransactionFailed extends CrosschainError {
  /** @param status goloop's code for the failure. */
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

/** A key on an ICON chain. The key is kept where neither logging nor serialising this object can reach it. */
export class IconAccount {
  readonly address: string;
  readonly #key: Uint8Array;

  constructor(
    readonly chain: IconChain,
    privateKey: string,
  ) {
    this.#key = attempt(() => fromHex(privateKey.trim())) ?? new Uint8Array();
    const publicKey = publicKeyOf(this.#key);
    if (!publicKey)
      throw new CrosschainError(`The private key for ${chain.name} is not valid: it must be 64 hex digits.`);
    this.address = addressOfKey(publicKey);
  }

  /** Another account, whose key follows from this one's and tells nothing of it. */
  derive(label: string): IconAccount {
    return new IconAccount(this.chain, sha3(Buffer.concat([this.#key, Buffer.from(label)])));
  }

  /** Stamps the transaction with the present time. */
  sign({ to, stepLimit, data, value, nonce }: IconTransaction): SignedTransaction {
    const fields = {
      version: "0x3",
      from: this.address,
      to,
      nid: toQuantity(this.chain.chainId),
      timestamp: toQuantity(BigInt(this.chain.clock.now()) * 1000n),
      stepLimit: toQuantity(stepLimit),
      value: value === undefined ? undefined : toQuantity(value),
      nonce: nonce === undefined ? undefined : toQuantity(nonce),
      dataType: data && "call",
      data: data && { ...data },
    };
    const serialized = serialize(fields);
    return {
      params: { ...fields, signature: Buffer.from(sign(serialized, this.#key)).toString("base64") },
      hash: sha3(serialized),
    };
  }

  /** What the account lacks to send, in words. A node takes an unfunded transaction, and then never runs it. */
  async shortfall(steps: number, value = 0n): Promise<string | undefined> {
    const [balance, price] = await Promise.all([this.chain.balance(this.address), this.chain.stepPrice()]);
    const needed = value + price * BigInt(steps);
    if (balance >= needed) return undefined;
    return (
      `The account ${this.address} has insufficient funds on ${this.chain.name}: ` +
      `it holds ${formatEther(balance)} and needs ${formatEther(needed)} to send. Fund it.`
    );
  }

  /** Signs, sends and waits for the result. Rejects if the transaction fails or expires. */
  async transact(transaction: IconTransaction): Promise<TransactionResult> {
    const { chain } = this;
    const { clock } = chain;
    const shortfall = await this.shortfall(transaction.stepLimit, transaction.value);
    if (shortfall) throw new CrosschainError(shortfall);

    const { params, hash } = this.sign({ nonce: Math.floor(clock.random() * 2 ** 32), ...transaction });
    let problem = "";
    for (let round = 0, deadline = clock.now() + LIFETIME_MS; clock.now() < deadline; round++) {
      try {
        const result = round === 0 ? "not-found" : await chain.result(hash);
        if (result === "not-found") await chain.broadcast(params);
        else if (result !== "pending" && result.status === 1) return result;
        else if (result !== "pending")
          throw new TransactionFailed(
            `Transaction ${hash} failed on ${chain.name}: ${printable(result.failure?.message ?? "")}.`,
            result.failure?.code,
          );
      } catch (error) {
        if (!isRpcError(error) || error.kind === "invalid-tx" || error.kind === "expired") throw error;
        problem = ` ${error.message}`;
      }
      if (round > 0) await clock.sleep(backoff(clock, round, 50, chain.settings.pollIntervalMs));
    }
    throw new CrosschainError(
      `No result came for transaction ${hash} on ${chain.name}. Check it before you try again.${problem}`,
    );
  }
}
