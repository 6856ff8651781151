import { keccak256 } from "ethers/crypto";
import fc from "fast-check";
import { besu } from "../../../plugin/codecs";
import { receiptTrie } from "../../../plugin/codecs/besu/receipts";
import { seal } from "../../../plugin/codecs/besu/seals";
import { fromHex, toHex } from "../../../plugin/codecs/bytes";
import { isJsonObject } from "../../../plugin/codecs/json";
import { decodeSavedJson } from "../../../plugin/codecs/saved-text";
import { curve } from "../../../plugin/codecs/secp256k1";
import { sealBlock } from "../../../plugin/testing/besu/sealer";
import { noise } from "../../support/arbitraries";
import { bytes, contentOf, firstOf, framed, itemsOf, join, list, NULL, unsigned, withItem } from "../framing";
import { byteMutation, mutated, mutation, rarely, several } from "../mutations";
import { from, vectorFolder } from "../samples";
import { refuse, type Stricter, type Target } from "../target";

const [NUMBER, TIMESTAMP, EXTRA_DATA] = [8, 11, 12];
const [VANITY, VALIDATORS, VOTE, ROUND, SEALS] = [0, 1, 2, 3, 4];

const hex = (size: number, seed: string): string => toHex(noise(size, seed));

function blockOf(number: number, later: object = {}) {
  const roots = ["parentHash", "sha3Uncles", "stateRoot", "transactionsRoot", "receiptsRoot"];
  return {
    ...Object.fromEntries(roots.map((name) => [name, hex(32, name)])),
    ...{ logsBloom: hex(256, "bloom"), gasLimit: "0x1c9c380", gasUsed: "0x0", timestamp: "0x6640618b" },
    ...{ number: `0x${number.toString(16)}`, ...later },
  };
}

function simulated() {
  const cancun = { baseFeePerGas: "0x7", withdrawalsRoot: hex(32, "w"), blobGasUsed: "0x0", excessBlobGas: "0x0" };
  const vote = { address: hex(20, "vote"), adds: true };
  return (["qbft", "ibft2"] as const).flatMap((consensus) => [
    sealBlock(blockOf(0), { consensus, validators: [0] }),
    sealBlock(blockOf(7), { consensus, validators: [0, 1, 2, 3], round: 1, vote }),
    sealBlock(blockOf(300, cancun), { consensus, validators: [0, 1], vote: { ...vote, adds: false } }),
    sealBlock(blockOf(70_000), { consensus, validators: [0], listsValidators: false, round: 200 }),
  ]);
}

const headers = () =>
  from(
    simulated().map(({ header }) => header.encoded),
    vectorFolder("besu").map(({ headerRlp }) => fromHex(headerRlp)),
  );

const extraOf = (header: Uint8Array): Uint8Array[] | undefined =>
  itemsOf(contentOf(itemsOf(header, EXTRA_DATA + 1)?.[EXTRA_DATA]), SEALS + 2);

/** Leaves every other byte of the header's fields as it is. */
function withExtra(header: Uint8Array, items: Uint8Array[]): Uint8Array {
  const before = itemsOf(header, EXTRA_DATA + 1);
  const after = firstOf(header).content.subarray(join(...before).length);
  return framed("list", join(...before.slice(0, -1), bytes(list(...items)), after));
}

const KEYS = [0, 1, 2].map((i) => noise(32, `validator ${i}`));
const addressOf = (key: Uint8Array): Uint8Array =>
  fromHex(keccak256(curve().pointFromScalar(key, false).subarray(1))).slice(12);

/** Signs the header as it stands, by the table in `BesuHeader.sol`. One without a place for seals stays as it is. */
function resealed(header: Uint8Array): Uint8Array {
  const extra = extraOf(header);
  if (extra?.length !== SEALS + 1) return header;
  const signed = extra[ROUND].length === 5 ? extra.slice(0, SEALS) : extra.with(SEALS, list());
  const digest = keccak256(withExtra(header, signed));
  return withExtra(header, extra.with(SEALS, list(...KEYS.slice(1).map((key) => bytes(seal(digest, key))))));
}

const withOurValidators = (header: Uint8Array): Uint8Array =>
  withExtra(header, extraOf(header).with(VALIDATORS, list(...KEYS.map((key) => bytes(addressOf(key))))));

export const sealedHeader = (edit = (header: Uint8Array) => header): Uint8Array =>
  resealed(edit(withOurValidators(simulated()[1].header.encoded)));

export const withExtraItem = (index: number, item: Uint8Array) => (header: Uint8Array) =>
  withExtra(header, extraOf(header).with(index, item));

const stricter: Stricter<Uint8Array>[] = [
  {
    side: "TypeScript",
    refuses: "a number or a timestamp from 2^53 on",
    applies: (header) =>
      [NUMBER, TIMESTAMP].some(
        (i) => unsigned(contentOf(itemsOf(header, i + 1)?.[i]) ?? new Uint8Array()) >= 2n ** 53n,
      ),
    example: () => sealedHeader((header) => withItem(header, NUMBER, bytes([0x20, 0, 0, 0, 0, 0, 0]))),
  },
  {
    side: "TypeScript",
    refuses:
      "a vanity that is no string, a round that is no string of up to 4 bytes, or a vote's list of other than strings",
    applies(header) {
      const extra = extraOf(header);
      if (extra?.length !== SEALS + 1) return false;
      const isVoteSound = !contentOf(extra[VOTE], "list") || itemsOf(extra[VOTE])?.every((it) => contentOf(it));
      return !contentOf(extra[VANITY]) || !(contentOf(extra[ROUND])?.length <= 4) || !isVoteSound;
    },
    example: () => sealedHeader(withExtraItem(VANITY, NULL)),
  },
];

export const besuHeaders: Target<Uint8Array> = {
  name: "Besu headers",
  inputs: () => mutated(headers()),
  typescript(data) {
    const { number, timestamp, hash, parentHash, stateRoot, receiptsRoot, sealDigest, validators, seals } =
      besu.header.decode(data);
    return [number, timestamp, hash, parentHash, stateRoot, receiptsRoot, sealDigest, validators, seals];
  },
  async solidity(evm) {
    const harness = await evm.deploy("EvmParserHarness");
    return async (data) => {
      const [header] = await harness.call("header", data);
      return header.with(
        7,
        header[7].map((address) => address.toLowerCase()),
      );
    };
  },
  stricter,
};

export const besuSeals: Target<Uint8Array> = {
  name: "Besu headers, sealed again",
  inputs() {
    const inSeals = mutation.map((mutate) => (header) => withExtraItem(SEALS, mutate(extraOf(header)[SEALS]))(header));
    const unsealed = headers().map(withOurValidators);
    return fc.oneof(mutated(unsealed).map(resealed), mutated(unsealed.map(resealed), inSeals));
  },
  typescript(data) {
    const header = besu.header.decode(data);
    const signers = besu.signersOf(header);
    besu.checkSigners(signers, header.validators);
    return signers;
  },
  async solidity(evm) {
    const harness = await evm.deploy("EvmParserHarness");
    return async (data) => (await harness.call("signers", data))[0].map((address) => address.toLowerCase());
  },
  stricter,
};

const LOG = { address: hex(20, "log"), topics: [hex(32, "topic")], data: "0x01" };
const RECEIPT = { type: "0x2", status: "0x1", cumulativeGasUsed: "0x5208", logsBloom: hex(256, "bloom"), logs: [LOG] };

/** As JSON text. */
const ODD_VALUES = [
  ...["null", "true", "-1", "1.5", "1e400", "9007199254740993", '""', '"0x"', '"0X1F"', '" 12 "', '"0b1"', '"-0x1"'],
  ...["[]", "[null]", "{}", '{"toString":1}', '{"length":1e9}', `"0x${"f".repeat(65)}"`, `"${"9".repeat(78)}"`],
  "[".repeat(20_000) + "]".repeat(20_000),
];

export const besuJson: Target<Uint8Array> = {
  name: "Besu blocks and receipts in JSON",
  inputs() {
    const blocks = from(
      simulated().map(({ json }) => json),
      vectorFolder("besu").map(({ block }) => block),
    );
    const value = rarely(fc.constant(`"0x${"01".repeat(4_000_000)}"`), fc.constantFrom(...ODD_VALUES));
    const swap = fc.tuple(fc.nat(), value).map(([place, other]) => (text: string) => {
      const values = [...text.matchAll(/(?<=[:[])"[^"]*"/g)];
      const { index, 0: old } = values[place % values.length];
      return text.slice(0, index) + other + text.slice(index + old.length);
    });
    const files = fc
      .tuple(blocks, several(swap))
      .map(([block, mutate]) => Buffer.from(mutate(JSON.stringify({ ...block, receipt: RECEIPT }))));
    return fc.oneof({ weight: 5, arbitrary: files }, { weight: 1, arbitrary: mutated(files, byteMutation) });
  },
  typescript(file) {
    const block = decodeSavedJson(file, "The file");
    if (!isJsonObject(block) || !isJsonObject(block.receipt)) refuse("no object");
    return [besu.header.decode(besu.header.encodeJson(block)).hash, receiptTrie([block.receipt]).root];
  },
};
