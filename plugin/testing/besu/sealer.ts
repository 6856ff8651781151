/** Makes the sealed header of a BFT chain out of the fields of an ordinary block, with test keys. */
import { id as keccakOfText, keccak256 } from "ethers";
import * as extraData from "../../codecs/besu/extra-data";
import { type BesuHeader, decode, encodeJson } from "../../codecs/besu/header";
import type { Json } from "../../codecs/json";
import { quorum, seal } from "../../codecs/besu/seals";
import { fromHex, toHex } from "../../codecs/bytes";
import { curve } from "../../codecs/secp256k1";
import { BFT_MIX_HASH } from "../../chains/evm/replies";

export interface Sealing {
  readonly consensus: extraData.Consensus;
  /** The numbers of their test keys. */
  readonly validators: readonly number[];
  /** False as on a chain that keeps its validators in a contract. */
  readonly listsValidators?: boolean;
  readonly round?: number;
  readonly vote?: extraData.Vote | null;
  /** By default a bare quorum, from the proposer on, as Besu keeps it. */
  readonly signers?: readonly number[];
}

export interface SealedBlock {
  readonly json: Json;
  readonly header: BesuHeader;
}

const VANITY = new Uint8Array(Buffer.from("simulated besu".padStart(32, "\0")));

const addresses = new Map<number, string>();

/** In lower case. */
export function validatorAddress(number: number): string {
  const point = (): Uint8Array => curve().pointFromScalar(keyOf(number), false) as Uint8Array;
  const address = addresses.get(number) ?? `0x${keccak256(point().subarray(1)).slice(-40)}`;
  addresses.set(number, address);
  return address;
}

/** By address, as Besu lists them. */
export function inOrder(validators: readonly number[]): number[] {
  return validators.toSorted((a, b) => (validatorAddress(a) < validatorAddress(b) ? -1 : 1));
}

/** The validators of a block, from its proposer on. They take turns, and each failed round passes one over. */
export function fromProposer(validators: readonly number[], number: number, round: number): number[] {
  const ordered = inOrder(validators);
  const first = (number + round) % ordered.length;
  return [...ordered.slice(first), ...ordered.slice(0, first)];
}

export function sealBlock(
  block: Json,
  { consensus, validators, listsValidators = true, round = 0, vote = null, signers }: Sealing,
): SealedBlock {
  const number = Number(block.number);
  const turn = fromProposer(validators, number, round);
  const listed = listsValidators ? inOrder(validators).map(validatorAddress) : [];
  const withSeals = (seals: Uint8Array[]): Json => ({
    ...block,
    miner: validatorAddress(turn[0] ?? 0),
    difficulty: "0x1",
    mixHash: BFT_MIX_HASH,
    nonce: "0x0000000000000000",
    extraData: toHex(extraData.encode({ consensus, vanity: VANITY, validators: listed, vote, round, seals })),
  });
  const { sealDigest } = decode(encodeJson(withSeals([])));
  const sealing = signers ?? (number === 0 ? [] : turn.slice(0, quorum(validators.length)));
  const json = withSeals(sealing.map((signer) => seal(sealDigest, keyOf(signer))));
  const header = decode(encodeJson(json));
  return { json: { ...json, hash: header.hash }, header };
}

function keyOf(number: number): Uint8Array {
  return fromHex(keccakOfText(`hardhat-crosschain besu validator ${number}`));
}
