import { addressOfKey, recoverKey } from "./crypto";
import { encodeFields, type Field, Fields, type Format } from "./fields";
import type { Header } from "./header";
import * as partSetId from "./part-set-id";
import * as voteMessage from "./vote-message";

/** The precommits for one block. They name no signer, and are in no particular order. */
export interface Votes {
  readonly round: number;
  /** Null for the genesis block, which nobody signs. */
  readonly partSetId: partSetId.PartSetId | null;
  readonly items: readonly Vote[];
  readonly extensions: readonly Field[];
}

export interface Vote {
  readonly timestamp: bigint;
  /** `r | s | v` */
  readonly signature: Uint8Array;
}

export interface Signer {
  readonly address: string;
  /** 64 bytes. */
  readonly key: Uint8Array;
}

export function decode(data: Uint8Array): Votes {
  const fields = Fields.of(data, "votes");
  const readVote = (items: Fields, i: number): Vote => {
    const vote = items.list(`vote ${i}`);
    return { timestamp: vote.integer(`vote ${i}'s timestamp`), signature: vote.bytes(`vote ${i}'s signature`) };
  };
  return {
    round: fields.count("round"),
    partSetId: fields.nullable(() => partSetId.read(fields.list("partSetId"))),
    items: fields.nullable(() => fields.list("items").map(readVote)) ?? [],
    extensions: fields.rest(),
  };
}

export function encode(votes: Votes, format: Format = "rlpn"): Uint8Array {
  const items = votes.partSetId && votes.items.map(({ timestamp, signature }) => [timestamp, signature]);
  return encodeFields([BigInt(votes.round), partSetId.fieldOf(votes.partSetId), items, ...votes.extensions], format);
}

/**
 * Who cast each vote, if it is a precommit for `header`. A vote for anything else gives a stranger, and a malformed
 * signature gives undefined.
 */
export function signersOf(votes: Votes, header: Pick<Header, "height" | "hash" | "format">): (Signer | undefined)[] {
  const shared = {
    height: header.height,
    round: votes.round,
    type: voteMessage.PRECOMMIT,
    blockId: header.hash,
    partSetId: votes.partSetId,
  };
  return votes.items.map(({ timestamp, signature }) => {
    const key = recoverKey(voteMessage.encode({ ...shared, timestamp }, header.format), signature);
    return key && { address: addressOfKey(key), key };
  });
}
