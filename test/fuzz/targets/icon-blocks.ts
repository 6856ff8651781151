import { SigningKey } from "ethers/crypto";
import fc from "fast-check";
import { checkVotes } from "../../../plugin/chains/icon/light-client";
import { icon, rlpn } from "../../../plugin/codecs";
import { fromHex, toHex } from "../../../plugin/codecs/bytes";
import { publicKeyOf, sign } from "../../../plugin/codecs/icon/crypto";
import { validatorAddress, validatorKey } from "../../../plugin/testing/icon/ledger";
import { expected, fromBase64, recorded } from "../../support/recording";
import type { Evm, Parser } from "../evm";
import {
  bytes,
  contentOf,
  each,
  fields,
  itemsOf,
  join,
  kept,
  list,
  NULL,
  same,
  signed,
  withItem,
  wrapped,
} from "../framing";
import { mutated, mutation } from "../mutations";
import { from, vectors } from "../samples";
import type { Stricter, Target } from "../target";

export const ZERO_HASH = toHex(new Uint8Array(32));

export async function iconHarness(evm: Evm): Promise<Parser> {
  const { address } = await evm.deploy("Sha3");
  return evm.deploy("IconParserHarness", address, icon.validators.encode([validatorAddress(0)]));
}

/** @param dataOf The encoded structure in an input. */
export function onlyRlpn<Input>(dataOf: (input: Input) => Uint8Array, example: () => Input): Stricter<Input> {
  return {
    side: "Solidity",
    refuses: "MsgPack",
    applies(input) {
      const data = dataOf(input);
      return data[0] >> 4 === 9 || ([0xdc, 0xdd].includes(data[0]) && !contentOf(data, "list"));
    },
    example,
  };
}

export interface SignedBlock {
  readonly header: Uint8Array;
  readonly votes: Uint8Array;
  readonly validators: Uint8Array;
}

/** Every recorded block but the first, with the validators that have signed it. */
export function recordedBlocks(): SignedBlock[] {
  const lists = recorded("data-by-hash");
  return recorded("blocks")
    .slice(1)
    .map(({ height, header, votes }) => ({
      header: fromBase64(header),
      votes: fromBase64(votes),
      validators: fromBase64(lists[expected.blocks[height - 1].nextValidatorsHash]),
    }));
}

function vectorBlocks(): SignedBlock[] {
  return vectors("icon/blocks.json").flatMap(({ validators, blocks }) =>
    blocks.slice(0, 2).map(({ headerRlp, votesRlp }) => ({
      header: fromHex(headerRlp),
      votes: fromHex(votesRlp),
      validators: validators && fromHex(validators.rlp),
    })),
  );
}

/** The public keys of a valid block's signers, which a contract must be shown. */
export const keysOf = ({ header, votes }: SignedBlock): Uint8Array[] =>
  icon.votes.signersOf(icon.votes.decode(votes), icon.header.decode(header)).map(({ key }) => key);

const [zero, nothing] = [() => bytes([0]), () => NULL];
const aBlock = (): SignedBlock => recordedBlocks()[3];

export const iconHeaders: Target<Uint8Array> = {
  name: "ICON headers",
  inputs: () => mutated(from(...[recordedBlocks(), vectorBlocks()].map((all) => all.map(({ header }) => header)))),
  typescript(data) {
    const { height, prevId, nextValidatorsHash, result } = icon.header.decode(data);
    return [height, ...[prevId, nextValidatorsHash, result?.normalReceiptHash].map((hash) => hash ?? ZERO_HASH)];
  },
  async solidity(evm) {
    const harness = await iconHarness(evm);
    return async (data) => (await harness.call("header", data))[0];
  },
  stricter: [
    onlyRlpn(kept, () => icon.header.encode(icon.header.decode(aBlock().header), "msgpack")),
    {
      side: "TypeScript",
      refuses: "a height from 2^53 on",
      applies: (data) => signed(contentOf(itemsOf(data, 2)?.[1]) ?? new Uint8Array()) >= 2n ** 53n,
      example: () => withItem(aBlock().header, 1, rlpn.encode(2n ** 53n)),
    },
  ],
  unread: {
    parts: "fields other than the height, the parent, the next validators and the receipts' root",
    mend: fields(
      zero,
      kept,
      zero,
      nothing,
      kept,
      nothing,
      kept,
      nothing,
      nothing,
      nothing,
      wrapped(fields(nothing, nothing, kept)),
    ),
    example: () => withItem(aBlock().header, 3, list()),
  },
};

const keyOf = (i: number, isCompressed: boolean): Uint8Array =>
  fromHex(SigningKey.computePublicKey(validatorKey(i), isCompressed));

function isSound(entry: Uint8Array): boolean {
  if (entry.length === 21) return entry[0] <= 1;
  if (entry.length !== 33 && entry.length !== 65) return true;
  try {
    return SigningKey.computePublicKey(entry) !== undefined;
  } catch {
    return false;
  }
}

export const iconValidators: Target<Uint8Array> = {
  name: "ICON validator lists",
  cost: 2,
  // Each key is hashed.
  maxSolidityBytes: 6000,
  inputs() {
    const entry = fc.nat(7).chain((i) => fc.constantFrom(validatorAddress(i), keyOf(i, true), keyOf(i, false)));
    return mutated(
      from(
        fc.array(entry, { minLength: 1, maxLength: 3 }).map((entries) => icon.validators.encode(entries)),
        recordedBlocks().map(({ validators }) => validators),
        vectors("icon/validators.json").map(({ rlp }) => fromHex(rlp)),
      ),
    );
  },
  typescript: (data) => icon.validators.decode(data).map((address) => `0x${address.slice(2)}`),
  async solidity(evm) {
    const harness = await iconHarness(evm);
    return async (data) => (await harness.call("validators", data))[0];
  },
  stricter: [
    onlyRlpn(kept, () => icon.validators.encode([validatorAddress(0)], "msgpack")),
    {
      side: "Solidity",
      refuses: "an empty list, which could never sign",
      applies: (data) => itemsOf(data)?.length === 0,
      example: () => list(),
    },
    {
      side: "TypeScript",
      refuses: "an address or a key with an unknown prefix, or a key off the curve",
      applies: (data) => (itemsOf(data) ?? []).some((entry) => contentOf(entry) && !isSound(contentOf(entry))),
      example: () => list(bytes(keyOf(0, false).with(64, 0))),
    },
  ],
};

/** Whether the items that validators sign are written as ICON writes them. */
export function isCanonical(votes: Uint8Array): boolean {
  const isInteger = (item?: Uint8Array, min = -(2n ** 255n), max = 2n ** 256n): boolean => {
    const value = contentOf(item) && signed(contentOf(item));
    return value >= min && value < max && same(rlpn.encode(value), item);
  };
  const isPartSet = (item: Uint8Array): boolean => {
    const [count, hash = list()] = itemsOf(item, 2) ?? [];
    const isHash = same(hash, NULL) || (hash.length === 33 && hash[0] === 0xa0);
    return same(item, NULL) || (isInteger(count) && isHash && same(item, list(count, hash)));
  };
  const [round, partSet, items] = itemsOf(votes, 3) ?? [];
  const timestamps = itemsOf(items)?.map((vote) => itemsOf(vote, 1)?.[0]);
  // Both sides refuse a list that lacks any of them.
  if (!timestamps?.every(Boolean)) return true;
  return isInteger(round, 0n, 2n ** 53n) && isPartSet(partSet) && timestamps.every((it) => isInteger(it));
}

export const withoutVoteExtensions = fields(kept, kept, each(fields(kept, kept)));

const SIGNERS = [0, 1, 2];

/** Has test validators sign the items as they stand, in place of the signatures that are there. */
function signedAgain({ header, votes }: SignedBlock): Ballot {
  const [round, partSet] = itemsOf(votes, 2) ?? [];
  const { height, hash } = icon.header.decode(header);
  let signer = 0;
  const resign = (vote: Uint8Array): Uint8Array => {
    const [timestamp, signature] = itemsOf(vote, 2) ?? [];
    if (contentOf(signature)?.length !== 65) return vote;
    const message = list(rlpn.encode(BigInt(height)), round, bytes([1]), bytes(fromHex(hash)), partSet, timestamp);
    const rest = contentOf(vote, "list").subarray(timestamp.length + signature.length);
    return list(timestamp, bytes(sign(message, validatorKey(signer++))), rest);
  };
  const items = itemsOf(votes, 3);
  const canSign = itemsOf(items?.[2], 9)?.length < 9;
  return {
    header,
    votes: canSign
      ? list(round, partSet, each(resign)(items[2]), contentOf(votes, "list").subarray(join(...items).length))
      : votes,
    validators: icon.validators.encode([...SIGNERS, 3].map(validatorAddress)),
    keys: [...SIGNERS, 3].map((i) => publicKeyOf(validatorKey(i))),
    isSignedAgain: true,
  };
}

interface Ballot extends SignedBlock {
  readonly keys: Uint8Array[];
  readonly isSignedAgain?: boolean;
}

const ballotOf = (block: SignedBlock): Ballot => ({ ...block, keys: keysOf(block) });
const withVotes = <T extends SignedBlock>(block: T, edit: (votes: Uint8Array) => Uint8Array): T => ({
  ...block,
  votes: edit(block.votes),
});
const longRound = (votes: Uint8Array): Uint8Array => withItem(votes, 0, bytes([0, 0]));

export const iconVotes: Target<Ballot> = {
  name: "ICON votes",
  cost: 2,
  // What is signed is hashed once for each vote.
  maxSolidityBytes: 4500,
  inputs() {
    const blocks = from(
      recordedBlocks().map(ballotOf),
      vectorBlocks()
        .filter(({ validators }) => validators)
        .map(ballotOf),
    );
    const edited = fc.tuple(blocks, mutation).map(([block, mutate]) => withVotes(block, mutate));
    return fc.oneof(edited, edited.map(signedAgain));
  },
  typescript: ({ header, votes, validators }) =>
    checkVotes(icon.header.decode(header), icon.votes.decode(votes), icon.validators.decode(validators)),
  async solidity(evm) {
    const harness = await iconHarness(evm);
    return async ({ header, votes, validators, keys }) => {
      const { height, hash } = icon.header.decode(header);
      await harness.call("checkVotes", validators, keys, height, hash, votes);
    };
  },
  // The contract checks a signature against the items as they came, and TypeScript against their canonical form.
  stricter: [
    {
      side: "Solidity",
      refuses: "votes that were signed in canonical form and come in another",
      applies: ({ votes, isSignedAgain }) => !isSignedAgain && !isCanonical(votes),
      example: () => withVotes(ballotOf(aBlock()), longRound),
    },
    {
      side: "TypeScript",
      refuses: "votes that were signed in a form that is not canonical",
      applies: ({ votes, isSignedAgain }) => isSignedAgain && !isCanonical(votes),
      example: () => signedAgain(withVotes(aBlock(), longRound)),
    },
  ],
  unread: {
    parts: "extension fields",
    mend: (ballot) => withVotes(ballot, withoutVoteExtensions),
    example: () => withVotes(ballotOf(aBlock()), (votes) => withItem(votes, 3, Uint8Array.of(0xb8))),
  },
};
