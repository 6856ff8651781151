import { encodeFields, Fields, type Format, hashField } from "./fields";
import * as partSetId from "./part-set-id";

/** What a validator signs. */
export interface VoteMessage {
  readonly height: number;
  readonly round: number;
  /** 0 is a prevote. Only 1, a precommit, makes a block final. */
  readonly type: number;
  readonly blockId: string | null;
  readonly partSetId: partSetId.PartSetId | null;
  readonly timestamp: bigint;
}

export const PRECOMMIT = 1;

export function decode(data: Uint8Array): VoteMessage {
  const fields = Fields.of(data, "vote message");
  return {
    height: fields.count("height"),
    round: fields.count("round"),
    type: fields.count("type"),
    blockId: fields.hash("blockId"),
    partSetId: fields.nullable(() => partSetId.read(fields.list("partSetId"))),
    timestamp: fields.integer("timestamp"),
  };
}

export function encode(vote: VoteMessage, format: Format = "rlpn"): Uint8Array {
  const counts = [vote.height, vote.round, vote.type].map(BigInt);
  return encodeFields([...counts, hashField(vote.blockId), partSetId.fieldOf(vote.partSetId), vote.timestamp], format);
}
