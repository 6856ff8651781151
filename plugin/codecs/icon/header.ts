import * as address from "./address";
import { sha3 } from "./crypto";
import { encodeFields, type Field, Fields, type Format, hashField } from "./fields";
import * as result from "./result";
import { readResult } from "./result-fields";

export interface HeaderFields {
  readonly version: number;
  readonly height: number;
  /** Microseconds since the epoch. */
  readonly timestamp: bigint;
  readonly proposer: string | null;
  readonly prevId: string | null;
  readonly votesHash: string | null;
  /** Names the validators that sign the next block. */
  readonly nextValidatorsHash: string | null;
  readonly patchTransactionsHash: string | null;
  readonly normalTransactionsHash: string | null;
  /** Compressed: see `bloom.decompress`. */
  readonly logsBloom: Uint8Array;
  /** Holds the receipts of the block before. */
  readonly result: result.Result | null;
  readonly extensions: readonly Field[];
}

export interface Header extends HeaderFields {
  /** Of the bytes as they came. */
  readonly hash: string;
  readonly format: Format;
}

/** @example decode(Buffer.from(await call("icx_getBlockHeaderByHeight"), "base64")).hash */
export function decode(data: Uint8Array): Header {
  const fields = Fields.of(data, "header");
  return {
    hash: sha3(data),
    format: fields.format,
    version: fields.count("version"),
    height: fields.count("height"),
    timestamp: fields.integer("timestamp"),
    proposer: fields.nullable(() => address.read(fields, "proposer")),
    prevId: fields.hash("prevId"),
    votesHash: fields.hash("votesHash"),
    nextValidatorsHash: fields.hash("nextValidatorsHash"),
    patchTransactionsHash: fields.hash("patchTransactionsHash"),
    normalTransactionsHash: fields.hash("normalTransactionsHash"),
    logsBloom: fields.nullable(() => fields.bytes("logsBloom")) ?? new Uint8Array(),
    result: fields.nullable(() => readResult(fields.inside(fields.bytes("result"), "result"))),
    extensions: fields.rest(),
  };
}

export function encode(header: HeaderFields, format: Format = "rlpn"): Uint8Array {
  const { prevId, votesHash, nextValidatorsHash, patchTransactionsHash, normalTransactionsHash } = header;
  return encodeFields(
    [
      BigInt(header.version),
      BigInt(header.height),
      header.timestamp,
      header.proposer === null ? null : address.encode(header.proposer),
      ...[prevId, votesHash, nextValidatorsHash, patchTransactionsHash, normalTransactionsHash].map(hashField),
      header.logsBloom,
      header.result && result.encode(header.result, format),
      ...header.extensions,
    ],
    format,
  );
}
