import { encodeFields, type Field, Fields, type Format, hashField } from "./fields";

export interface PartSetId {
  /** The low 16 bits count the block's parts. The other 48 belong to extensions, and are signed too. */
  readonly countWord: bigint;
  readonly hash: string | null;
}

export function decode(data: Uint8Array): PartSetId {
  return read(Fields.of(data, "part set id"));
}

export function encode(id: PartSetId, format: Format = "rlpn"): Uint8Array {
  return encodeFields(fieldOf(id), format);
}

export function read(fields: Fields): PartSetId {
  return { countWord: fields.integer("countWord"), hash: fields.hash("the parts' hash") };
}

export function fieldOf(id: PartSetId | null): Field {
  return id && [id.countWord, hashField(id.hash)];
}
