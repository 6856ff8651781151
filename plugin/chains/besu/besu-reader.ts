import { z } from "zod";
import { NotBftError } from "../../codecs/besu/extra-data";
import { type BesuHeader, decode, encodeJson } from "../../codecs/besu/header";
import type { Json } from "../../codecs/json";
import { receiptTrie } from "../../codecs/besu/receipts";
import { checkSigners, signersOf } from "../../codecs/besu/seals";
import { CodecError } from "../../codecs/codec-error";
import type { Trie } from "../../codecs/patricia";
import { CrosschainError } from "../../errors";
import type { EvmChain } from "../evm/evm-chain";
import * as replies from "../evm/replies";
import { toQuantity } from "../evm/replies";
import { isRpcError } from "../rpc/rpc-error";
import { inTurns } from "../rpc/turns";

/** The nodes of `eth_getProof`. */
export interface StateProof {
  readonly account: readonly string[];
  /** Empty if no slot was asked for, or the account does not exist. */
  readonly storage: readonly string[];
}

const wholeBlock = z
  .looseObject({ number: z.string() })
  .transform((fields) => ({ number: Number(fields.number), fields }));
const nodes = z.array(replies.hex);
const proofReply = z.object({
  accountProof: nodes,
  storageProof: z.array(z.object({ key: replies.hex, proof: nodes })),
});

/** Reads what a tether needs of a BFT chain. Whatever can be held against a header is. */
export class BesuReader {
  constructor(readonly chain: EvmChain) {}

  /** As the node gives it. */
  async block(number: number): Promise<Json> {
    return (await this.chain.block(number, wholeBlock)).fields;
  }

  /** Fails unless the header has the block's hash. */
  async header(number: number): Promise<BesuHeader> {
    const block = await this.block(number);
    return this.checked(number, () => {
      const header = decode(encodeJson(block));
      if (header.number === number && header.hash === String(block.hash).toLowerCase()) return header;
      throw new CodecError("Its fields do not match its hash. It may be from a fork that this release does not know.");
    });
  }

  async headers(numbers: readonly number[]): Promise<BesuHeader[]> {
    return inTurns(numbers, (number) => this.header(number));
  }

  /** Gives the signers. Where the header names its validators, it fails unless they are a quorum of those. */
  signers(header: BesuHeader): string[] {
    return this.checked(header.number, () => {
      const signers = signersOf(header);
      if (header.validators.length > 0) checkSigners(signers, header.validators);
      return signers;
    });
  }

  /** The proofs of all of a block's receipts, by transaction index. */
  async receiptProofs(header: BesuHeader): Promise<Trie["proofs"]> {
    const receipts = await this.chain.rawReceiptsIn(header.number);
    return this.checked(header.number, () => {
      const { root, proofs } = receiptTrie(receipts);
      if (root === header.receiptsRoot) return proofs;
      throw new CodecError("Its receipts do not match its receiptsRoot.");
    });
  }

  async stateProof(number: number, address: string, slot?: string): Promise<StateProof> {
    const params = [address, slot === undefined ? [] : [slot], toQuantity(number)];
    const { accountProof, storageProof } = await this.chain
      .request("eth_getProof", params, proofReply)
      .catch((error: unknown) => {
        if (!isRpcError(error, "unknown", "no-state")) throw error;
        throw new CrosschainError(
          `${error.message}. By default Besu proves the state of its last 512 blocks only, and --anchor takes the latest.`,
        );
      });
    // Besu cuts the leading zeros from a key, and all of key zero.
    const found = storageProof.find(
      ({ key }) => slot !== undefined && BigInt(key.replace(/^0x/i, "0x0")) === BigInt(slot),
    );
    return { account: accountProof, storage: found?.proof ?? [] };
  }

  private checked<T>(number: number, check: () => T): T {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      const { name } = this.chain;
      if (error instanceof NotBftError)
        throw new CrosschainError(
          `${name} cannot be anchored. ${error.message.replace("The block", `Its block ${number}`)}`,
        );
      this.chain.distrust();
      throw new CrosschainError(`Block ${number} of ${name} is not valid as its node gives it. ${error.message}`);
    }
  }
}
