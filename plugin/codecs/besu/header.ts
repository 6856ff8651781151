/** The header of a Besu chain that runs QBFT or IBFT 2.0. */
import { keccak256 } from "ethers/crypto";
import { toHex } from "../bytes";
import { attempt, CodecError } from "../codec-error";
import { frameBytes, frameList } from "../rlp-frame";
import * as rlpn from "../rlpn";
import { RlpnReader } from "../rlpn-reader";
import * as extraData from "./extra-data";
import { type FieldKind, fieldOf } from "./json-fields";
import { type Json } from "../json";

export interface BesuHeader extends extraData.ExtraData {
  /** With its seals, as a tether takes it. */
  readonly encoded: Uint8Array;
  readonly number: number;
  readonly timestamp: number;
  /** It covers neither the seals nor the round. */
  readonly hash: string;
  readonly parentHash: string;
  readonly stateRoot: string;
  readonly receiptsRoot: string;
  /** What the validators sign. It is the block's hash only for QBFT in round 0. */
  readonly sealDigest: string;
}

/** Of every fork, by their names in JSON-RPC. */
const FIELDS: Readonly<Record<string, FieldKind>> = {
  ...{
    parentHash: 32,
    sha3Uncles: 32,
    miner: 20,
    stateRoot: 32,
    transactionsRoot: 32,
    receiptsRoot: 32,
    logsBloom: 256,
  },
  ...{ difficulty: "quantity", number: "quantity", gasLimit: "quantity", gasUsed: "quantity", timestamp: "quantity" },
  ...{ extraData: "bytes", mixHash: 32, nonce: 8 },
};

/** What forks have added, in order. A header ends before the first that it lacks. */
const LATER_FIELDS: readonly (readonly [kind: FieldKind, ...names: string[]])[] = [
  ["quantity", "baseFeePerGas"],
  [32, "withdrawalsRoot"],
  ["quantity", "blobGasUsed"],
  ["quantity", "excessBlobGas"],
  [32, "parentBeaconBlockRoot"],
  [32, "requestsHash"],
  [32, "blockAccessListHash", "balHash"],
  ["quantity", "slotNumber"],
];

const NAMES = Object.keys(FIELDS);
const EXTRA_DATA = NAMES.indexOf("extraData");

/**
 * The RLP of a block as `eth_getBlockByNumber` gives it. ethers' `getBlock` leaves out fields that are needed.
 * @example decode(encodeJson(block)).hash // block.hash
 */
export function encodeJson(block: Json): Uint8Array {
  // Told first, since a block of another consensus may well lack other fields too.
  extraData.decode(fieldOf(block, "extraData", "bytes", "The block"));
  const isZeroNonce = typeof block.nonce === "string" && /^0x0*$/.test(block.nonce);
  const json: Json = isZeroNonce ? { ...block, nonce: "00".repeat(8) } : block;
  const items = Object.entries(FIELDS).map(([name, kind]) => fieldOf(json, name, kind, "The block"));
  for (const [kind, ...names] of LATER_FIELDS) {
    const name = names.find((it) => json[it] !== undefined && json[it] !== null);
    if (name === undefined) break;
    items.push(fieldOf(json, name, kind, "The block"));
  }
  return rlpn.encode(items);
}

/** It says what the header claims. Its seals are checked elsewhere. As on chain, its fields are hashed as they came. */
export function decode(encoded: Uint8Array): BesuHeader {
  const { fields, later } = RlpnReader.read(encoded, "header", (reader) =>
    reader.list("the header", (list) => ({ fields: NAMES.map((name) => list.raw(name)), later: list.rest() })),
  );
  const bytes = (name: string): Uint8Array => {
    const item = attempt(() => rlpn.decode(fields[NAMES.indexOf(name)] as Uint8Array));
    const kind = FIELDS[name];
    if (item instanceof Uint8Array && (typeof kind !== "number" || item.length === kind)) return item;
    throw new CodecError(`The header's ${name} is malformed.`);
  };
  const integer = (name: string): number => {
    const value = bytes(name).reduce((sum, byte) => 256 * sum + byte, 0);
    if (bytes(name).length <= 32 && Number.isSafeInteger(value)) return value;
    throw new CodecError(`The header's ${name} is out of range.`);
  };
  const hashWith = (extra: Uint8Array): string =>
    keccak256(frameList([...fields.with(EXTRA_DATA, frameBytes(extra)), later]));

  const { forSeal, forHash } = extraData.preimagesOf(bytes("extraData"));
  const number = integer("number");
  return {
    ...extraData.decode(bytes("extraData")),
    encoded,
    number,
    timestamp: integer("timestamp"),
    hash: number === 0 ? keccak256(encoded) : hashWith(forHash),
    parentHash: toHex(bytes("parentHash")),
    stateRoot: toHex(bytes("stateRoot")),
    receiptsRoot: toHex(bytes("receiptsRoot")),
    sealDigest: hashWith(forSeal),
  };
}
