/** `[vanity, validators, vote, round, seals]`, in which a BFT header keeps its consensus. */
import { fromHex, toHex } from "../bytes";
import { attempt, CodecError } from "../codec-error";
import { frameList } from "../rlp-frame";
import * as rlpn from "../rlpn";
import { RlpnReader } from "../rlpn-reader";
import { toQuantityBytes } from "./json-fields";

export type Consensus = "qbft" | "ibft2";

export interface Vote {
  readonly address: string;
  /** Whether it is to add that validator, or to drop it. */
  readonly adds: boolean;
}

/** Addresses are in lower case. */
export interface ExtraData {
  readonly consensus: Consensus;
  readonly vanity: Uint8Array;
  /** Empty on a chain that keeps its validators in a contract. */
  readonly validators: readonly string[];
  readonly vote: Vote | null;
  readonly round: number;
  readonly seals: readonly Uint8Array[];
}

/** The chain has another consensus. The message says what it looks like. */
export class NotBftError extends CodecError {}

const NOTHING = new Uint8Array();
const VANITY_BYTES = 32;
const SEAL_BYTES = 65;

export function decode(data: Uint8Array): ExtraData {
  const items = itemsOf(data);
  const [vanity, validators, vote, round, seals] = items.map(rlpn.decode);
  const strings = (list: rlpn.Item | undefined, name: string): Uint8Array[] => {
    if (Array.isArray(list) && list.every((item) => item instanceof Uint8Array)) return list;
    throw new CodecError(`The ${name} in extraData are not a list of byte strings.`);
  };
  if (!(vanity instanceof Uint8Array) || !(round instanceof Uint8Array) || round.length > 4) {
    throw new CodecError("The vanity or the round in extraData is malformed.");
  }
  const addresses = strings(validators, "validators");
  if (addresses.some(({ length }) => length !== 20)) throw new CodecError("A validator in extraData is not 20 bytes.");
  const [subject, value] = Array.isArray(vote) ? strings(vote, "parts of the vote") : [];
  return {
    consensus: consensusOf(items),
    vanity,
    validators: addresses.map(toHex),
    vote: subject ? { address: toHex(subject), adds: value?.[0] === 0xff } : null,
    round: round.reduce((sum, byte) => 256 * sum + byte, 0),
    seals: strings(seals, "seals"),
  };
}

export function encode({ consensus, vanity, validators, vote, round, seals }: ExtraData): Uint8Array {
  const isIbft = consensus === "ibft2";
  const [none, drop] = isIbft ? [NOTHING, Uint8Array.of(0)] : [[], NOTHING];
  return rlpn.encode([
    vanity,
    validators.map(fromHex),
    vote ? [fromHex(vote.address), vote.adds ? Uint8Array.of(0xff) : drop] : none,
    isIbft ? fromHex(round.toString(16).padStart(8, "0")) : toQuantityBytes(round),
    seals,
  ]);
}

/**
 * What stands for `data` in the header whose hash the validators sign, and in the one whose hash names the block. As in
 * `BesuHeader.sol`, items are copied as they came.
 */
export function preimagesOf(data: Uint8Array): { forSeal: Uint8Array; forHash: Uint8Array } {
  const items = itemsOf(data);
  const [withRound, withoutRound] = [items.slice(0, 4), items.slice(0, 3)];
  const [noRound, noSeals] = [rlpn.encode(NOTHING), rlpn.encode([])];
  return consensusOf(items) === "ibft2"
    ? { forSeal: frameList(withRound), forHash: frameList(withoutRound) }
    : { forSeal: frameList([...withRound, noSeals]), forHash: frameList([...withoutRound, noRound, noSeals]) };
}

/** IBFT 2.0 always gives the round four bytes and a prefix. */
function consensusOf([, , , round]: readonly Uint8Array[]): Consensus {
  return round?.length === 5 ? "ibft2" : "qbft";
}

/** Each as it is encoded. */
function itemsOf(data: Uint8Array): Uint8Array[] {
  const items = attempt(() =>
    RlpnReader.read(data, "extraData", (reader) => reader.array("extraData", (list, name) => list.raw(name), 5)),
  );
  if (items?.length === 5) return items;
  const isIbft1 = Array.isArray(attempt(() => rlpn.decode(data.subarray(VANITY_BYTES))));
  const isClique = data.length >= VANITY_BYTES + SEAL_BYTES && (data.length - VANITY_BYTES - SEAL_BYTES) % 20 === 0;
  const guess = isIbft1
    ? " It looks like IBFT 1.0."
    : isClique
      ? " It looks like Clique, which has one signer a block and no finality."
      : "";
  throw new NotBftError(`The block has no BFT seals: its extraData is not that of QBFT or IBFT 2.0.${guess}`);
}
