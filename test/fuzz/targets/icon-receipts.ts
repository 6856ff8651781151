import { keccak256 } from "ethers/crypto";
import fc from "fast-check";
import { icon, rlpn } from "../../../plugin/codecs";
import { fromHex, toHex } from "../../../plugin/codecs/bytes";
import * as address from "../../../plugin/codecs/icon/address";
import { MESSAGE_SIGNATURE, messageEventOf } from "../../../plugin/codecs/icon/message-event";
import * as any from "../../support/arbitraries";
import { chain, fromBase64, recorded } from "../../support/recording";
import {
  bytes,
  contentOf,
  fields,
  firstOf,
  isWellFormed,
  itemsOf,
  join,
  kept,
  list,
  NULL,
  prefix,
  signed,
  withItem,
} from "../framing";
import { modestMutation, mutated, type Proof, proofMutation } from "../mutations";
import { from, vectors } from "../samples";
import { refuse, type Target } from "../target";
import { iconHarness, onlyRlpn, ZERO_HASH } from "./icon-blocks";

type IndexedProof = Proof & { index: number };

const sha3 = (data: Uint8Array): Uint8Array => fromHex(icon.sha3(data));
export const proofOf = (index: number, nodes: readonly Uint8Array[]): IndexedProof => ({
  index,
  nodes,
  root: sha3(nodes[0]),
});
const valueOf = ({ root, index, nodes }: IndexedProof): Uint8Array => icon.trie.verify(toHex(root), index, nodes);

/** Those of the recording, and those of the vectors. */
function realProofs(): { receipts: IndexedProof[]; events: IndexedProof[] }[] {
  const ours = recorded("proofs");
  const theirs = [
    ...vectors("icon/proofs.json"),
    ...vectors("icon/relay-messages.json").flatMap((it) => it.receiptProofs),
  ];
  const fromVector = ({ index, nodes }) => proofOf(index, nodes.map(fromHex));
  return [
    {
      receipts: ours.map(({ index, proofForResult }) => proofOf(Number(index), proofForResult.map(fromBase64))),
      events: ours.flatMap(({ events = [], proofForEvents }) =>
        events.map((index, i) => proofOf(Number(index), proofForEvents[i + 1].map(fromBase64))),
      ),
    },
    { receipts: theirs.map(fromVector), events: theirs.flatMap(({ eventProofs }) => eventProofs.map(fromVector)) },
  ];
}

export const realValues = (kind: "receipts" | "events"): fc.Arbitrary<Uint8Array> =>
  from(...realProofs().map((proofs) => proofs[kind].map(valueOf)));

export const iconTries: Target<IndexedProof> = {
  name: "ICON trie proofs",
  cost: 2,
  // SHA3-256 costs about 300 gas a byte.
  maxSolidityBytes: 8000,
  inputs() {
    // Short values make for inline nodes, and indexes from 128 on for extensions.
    const tries = [1, 3, 17, 140].flatMap((count) =>
      [1, 40].map((size) => icon.trie.build(Array.from({ length: count }, (_, i) => any.noise(size, `${i}`)))),
    );
    const made = fc
      .tuple(fc.constantFrom(...tries), fc.nat())
      .map(([{ proofs }, i]) => proofOf(i % proofs.length, proofs[i % proofs.length]));
    const real = from(...realProofs().flatMap(({ receipts, events }) => [receipts, events]));
    const otherIndex = fc.constantFrom(...Array(12).fill(undefined), 0, 128, 2 ** 53 - 1);
    return fc
      .tuple(fc.oneof(made, real), proofMutation(sha3), otherIndex)
      .map(([proof, mutate, index]) => ({ ...mutate(proof), index: index ?? proof.index }));
  },
  typescript: valueOf,
  async solidity(evm) {
    const harness = await iconHarness(evm);
    return async ({ root, index, nodes }) => (await harness.call("valueAt", root, index, rlpn.encode(nodes)))[0];
  },
  stricter: [
    {
      side: "TypeScript",
      refuses: "a node that is malformed or over 32 lists deep, even inside a child off the key's path",
      applies: ({ nodes }) => nodes.some((node) => contentOf(node, "list") && itemsOf(node) && !isWellFormed(node)),
      example() {
        const branch = list(list(bytes([0x30]), bytes([7])), list(Uint8Array.of(0xb8)), ...Array(15).fill(bytes([])));
        return proofOf(0, [branch]);
      },
    },
  ],
};

const nothing = () => NULL;
const zero = () => bytes([0]);

export function aReceipt(): icon.receipt.Receipt {
  return icon.receipt.decode(valueOf(realProofs()[0].receipts[1]));
}

export const iconReceipts: Target<Uint8Array> = {
  name: "ICON receipts",
  inputs() {
    const log = icon.eventLog.decode(messageLog());
    const others = [
      { ...aReceipt(), version: 1, eventLogs: [log] },
      { ...aReceipt(), version: 3, extensions: [bytes([0])] },
    ];
    return mutated(
      from(
        realValues("receipts"),
        others.map((it) => icon.receipt.encode(it)),
      ),
    );
  },
  typescript: (data) => icon.receipt.decode(data).eventLogsHash ?? ZERO_HASH,
  async solidity(evm) {
    const harness = await iconHarness(evm);
    return async (data) => (await harness.call("eventsRootOf", data))[0];
  },
  stricter: [onlyRlpn(kept, () => icon.receipt.encode(aReceipt(), "msgpack"))],
  unread: {
    parts: "fields other than the events' root",
    mend: fields(zero, () => bytes(address.encode(chain.bmc)), zero, zero, zero, nothing, nothing, nothing, kept),
    example: () => withItem(icon.receipt.encode(aReceipt()), 1, NULL),
  },
};

export const LINK_HASHES = [address.encode(chain.bmc), Buffer.from(chain.dst)].map((it) => keccak256(it));

export function messageLog(seq = 1n, message: Uint8Array = any.noise(40)): Uint8Array {
  return rlpn.encode([address.encode(chain.bmc), [MESSAGE_SIGNATURE, chain.dst, seq], [message]]);
}

/** Undefined unless it is an event of the recorded link, with a number that a link can reach. */
export function linkMessageIn(log: Uint8Array): [seq: bigint, message: Uint8Array] | undefined {
  const decoded = icon.eventLog.decode(log);
  const event = messageEventOf(decoded);
  return decoded.address === chain.bmc && event?.next === chain.dst && event.seq !== 0n
    ? [event.seq, event.message]
    : undefined;
}

export const iconEvents: Target<Uint8Array> = {
  name: "ICON events",
  inputs: () =>
    mutated(
      from(
        realValues("events"),
        fc.tuple(any.uint256, any.bytes).map((it) => messageLog(...it)),
      ),
    ),
  typescript: (data) => linkMessageIn(data) ?? refuse("no message of the link"),
  async solidity(evm) {
    const harness = await iconHarness(evm);
    return async (data) => {
      const found = await harness.call("messageOf", data, ...LINK_HASHES);
      return found[0] === 0n ? refuse("no message of the link") : found;
    };
  },
  stricter: [
    onlyRlpn(kept, () => icon.eventLog.encode(icon.eventLog.decode(messageLog()), "msgpack")),
    {
      side: "Solidity",
      refuses: "a sequence number that is no uint256 of up to 33 bytes",
      applies(data) {
        const seq = contentOf(itemsOf(itemsOf(data, 2)?.[1], 3)?.[2]);
        return seq !== undefined && (seq.length > 33 || signed(seq) < 0n || signed(seq) >= 2n ** 256n);
      },
      example: () => messageLog(-1n),
    },
  ],
  unread: {
    parts: "what follows the sequence number, the message, or the log",
    mend(data) {
      const log = firstOf(data);
      return log?.kind === "list" && data[0] !== 0xdc && data[0] !== 0xdd
        ? fields(kept, fields(kept, kept, kept), fields(kept))(log.item)
        : data;
    },
    example: () => join(messageLog(), [0]),
  },
};

/** What a hasher keeps of a large node. */
const HEAD_BYTES = 8 * 136;

/** The head of a leaf in which a list or string that begins at each of `parts` claims to go on for terabytes. */
export function boundlessHead(...parts: [kind: "list" | "bytes", before: Uint8Array][]): Uint8Array {
  let size = 2 ** 40;
  const claims = parts.reduceRight((inner, [kind, before]) => {
    const head = join(before, prefix(kind, size));
    size += head.length;
    return join(head, inner);
  }, new Uint8Array());
  return join(claims, new Uint8Array(HEAD_BYTES)).subarray(0, HEAD_BYTES);
}

/** Only the contract reads an event by its head, so sizes that are claimed there are backed by nothing. */
export const iconAbridgedEvents: Target<Uint8Array> = {
  name: "ICON events by their head",
  cost: 2,
  inputs() {
    const message = (size) => rlpn.encode([chain.src, chain.dst, "echo", 1n, new Uint8Array(size)]);
    const leaves = [2000, 140_000].map((size) => list(bytes([0x20, 0]), bytes(messageLog(1n, message(size)))));
    const edited = mutated(from(leaves), modestMutation).map((leaf) => leaf.slice(0, HEAD_BYTES));

    // Goes down the leaf, and at some point stops to claim a huge size for the next item and all that hold it.
    const [emitter, signature, next] = [address.encode(chain.bmc), MESSAGE_SIGNATURE, chain.dst].map(rlpn.encode);
    const [none, path, seq] = [new Uint8Array(), bytes([0x20, 0]), bytes([1])];
    const toLog = [
      ["list", none],
      ["bytes", path],
      ["list", none],
    ];
    const toData = [...toLog, ["list", join(emitter, list(signature, next, seq))]];
    const kind = fc.constantFrom("list", "bytes");
    const upTo = (...items) => fc.nat(items.length).map((count) => join(...items.slice(0, count)));
    const boundless = fc.oneof(
      fc.tuple(kind, upTo(path, seq)).map((last) => [["list", none], last]),
      fc.tuple(kind, upTo(emitter)).map((last) => [...toLog, last]),
      fc.tuple(kind, upTo(signature, next, seq)).map((last) => [...toLog, ["list", emitter], last]),
      fc.tuple(kind, upTo(next, next, seq, seq)).map((last) => [...toData, ["bytes", none], ["list", none], last]),
    );
    return fc.oneof(
      edited,
      boundless.map((parts) => boundlessHead(...parts)),
    );
  },
  async solidity(evm) {
    const harness = await iconHarness(evm);
    return async (head) => {
      const found = await harness.call("abridgedMessageOf", rlpn.encode([head]), ...LINK_HASHES);
      return found[0] === 0n ? refuse("no message of the link") : found;
    };
  },
};
