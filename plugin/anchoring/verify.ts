import type { Consensus, Vote } from "../codecs/besu/extra-data";
import { decode, encodeJson } from "../codecs/besu/header";
import { isJsonObject, type Json } from "../codecs/json";
import { checkSigners, quorum, SealError, signersOf } from "../codecs/besu/seals";
import { CrosschainError, printable } from "../errors";

export interface Verification {
  readonly valid: boolean;
  /** Why it is not. */
  readonly reason?: string;
  readonly consensus: Consensus;
  readonly number: number;
  /** As computed. */
  readonly hash: string;
  readonly round: number;
  readonly vote: Vote | null;
  readonly signers: readonly string[];
  /** Those that it was held against. */
  readonly validators: readonly string[];
  readonly quorum: number;
  /** False if the validators are the block's own, so that it has only been found to agree with itself. */
  readonly trusted: boolean;
}

/** A bare block, a JSON-RPC reply or a batch of one, or an object that has it as `block`. */
export function blockIn(content: unknown, name: string): Json {
  const reply: unknown = Array.isArray(content) && content.length === 1 ? content[0] : content;
  if (!isJsonObject(reply)) throw new CrosschainError(`${name} holds neither one block nor one JSON-RPC reply.`);
  if (isJsonObject(reply.error))
    throw new CrosschainError(`${name} holds a node's error, and no block: ${printable(JSON.stringify(reply.error))}`);
  const block = "extraData" in reply ? reply : "result" in reply ? reply.result : (reply.block ?? reply);
  if (isJsonObject(block)) return block;
  throw new CrosschainError(`${name} holds a reply without a block. The node may not have had it.`);
}

/**
 * Throws for what is no BFT header at all.
 * @param trusted The validators that must have sealed it.
 */
export function verifyBlock(block: Json, trusted?: readonly string[]): Verification {
  const header = decode(encodeJson(block));
  const { consensus, number, hash, round, vote } = header;
  const validators = trusted?.map((address) => address.toLowerCase()) ?? header.validators;
  let signers: string[] = [];
  let reason: string | undefined;
  try {
    signers = signersOf(header);
    if (validators.length === 0)
      throw new SealError(
        "It lists no validators, so its chain keeps them in a contract. Give them with --validators.",
      );
    if (number === 0) throw new SealError("The genesis block has no seals.");
    checkSigners(signers, validators);
    if (header.validators.length > 0) checkSigners(signers, header.validators);
  } catch (error) {
    if (!(error instanceof SealError)) throw error;
    reason = error.message;
  }
  const claimed = typeof block.hash === "string" ? `0x${block.hash.trim().replace(/^0x/i, "").toLowerCase()}` : hash;
  if (claimed !== hash)
    reason = `Its fields give the hash ${hash}, and not the one that it states. One has been changed, or left out.`;
  return {
    valid: reason === undefined,
    reason,
    consensus,
    number,
    hash,
    round,
    vote,
    signers,
    validators,
    quorum: quorum(validators.length),
    trusted: trusted !== undefined,
  };
}
