/** Inputs that once went wrong. Each goes through the same caps and the same judge as a random one. */
import { expect } from "chai";
import { getBytes, keccak256, SigningKey } from "ethers";
import { rlpn } from "../../plugin/codecs";
import { encodeFields } from "../../plugin/codecs/icon/fields";
import { validatorKey } from "../../plugin/testing/icon/ledger";
import { Evm } from "./evm";
import { bytes, contentOf, itemsOf, join, list, withItem } from "./framing";
import { describeFault, Fuzzer } from "./fuzzer";
import { GIANT_BYTES, repeated } from "./mutations";
import { outcomeOf } from "./outcome";
import { Sandbox } from "./sandbox";
import { targets } from "./targets";
import { besuHeaders, besuJson, besuSeals, sealedHeader, withExtraItem } from "./targets/besu";
import { btsPayloads } from "./targets/bts";
import { envProfiles, filledIn, LOCAL } from "./targets/env-profiles";
import { ethereumTries } from "./targets/ethereum";
import { iconHarness, iconHeaders, iconValidators, recordedBlocks } from "./targets/icon-blocks";
import { iconMsgpack } from "./targets/icon-msgpack";
import { boundlessHead, iconAbridgedEvents, iconTries, messageLog, proofOf } from "./targets/icon-receipts";
import { iconRelayMessages } from "./targets/icon-relay-messages";
import { rlpnItems } from "./targets/rlpn";

const hex = (digits) => getBytes(`0x${digits}`);
const ones = (count) => repeated(hex("01"), count);
const NOTHING = new Uint8Array();

const key = getBytes(SigningKey.computePublicKey(validatorKey(0)));
const { header } = recordedBlocks()[3];
const msgpackHeader = (data) => ({ type: "header", data });
const ethereumNode = (node) => ({ root: getBytes(keccak256(node)), nodes: [node], key: hex("00") });
const iconLeaf = list(bytes([0x20, 0]), bytes([7]));
const [emitter, indexed] = itemsOf(messageLog());
const TO_LOG = [
  ["list", NOTHING],
  ["bytes", bytes([0x20, 0])],
  ["list", NOTHING],
];
const seals = () => itemsOf(itemsOf(contentOf(itemsOf(sealedHeader())[12]))[4]);

/** The last is part of the refusal, or true for an input that both sides must read alike. */
const CASES = [
  [rlpnItems, "four million items", () => list(ones(GIANT_BYTES)), "131072 items"],
  [
    iconRelayMessages,
    "as many, spread over parts that are each within the limit",
    () => rlpn.encode([[], null, Array(40).fill(rlpn.encode([0n, list(ones(100_000)), []]))]),
    "131072 items",
  ],
  [
    iconMsgpack,
    "a million heads of long lists",
    () => msgpackHeader(join([0x91], repeated(hex("dc0400"), 1e6))),
    "32 deep",
  ],
  [iconMsgpack, "lists four million deep", () => msgpackHeader(repeated(hex("91"), GIANT_BYTES)), "32 deep"],
  [
    iconHeaders,
    "a result in MsgPack inside a header in RLPn",
    () => withItem(header, 10, bytes(encodeFields([null, null, null], "msgpack"))),
    "Malformed result",
  ],
  [iconValidators, "a key without its prefix", () => list(bytes(key.subarray(1))), "64 bytes, not 21, 33 or 65"],
  [iconValidators, "257 validators", () => list(repeated(bytes(new Uint8Array(21)), 257)), "more than 256 validators"],
  [
    iconTries,
    "a branch of three items",
    () => proofOf(0, [list(list(bytes([0x30]), bytes([7])), ones(2))]),
    "NotInTrie",
  ],
  [iconTries, "a byte after a node", () => proofOf(0, [join(iconLeaf, [0])]), "NotInTrie"],
  [iconAbridgedEvents, "a path of terabytes", () => boundlessHead(["list", NOTHING], ["bytes", NOTHING]), "NotInTrie"],
  [iconAbridgedEvents, "an emitter of terabytes", () => boundlessHead(...TO_LOG, ["bytes", NOTHING]), "no message"],
  [
    iconAbridgedEvents,
    "data that lies past the head",
    () => boundlessHead(...TO_LOG, ["list", emitter], ["bytes", contentOf(indexed, "list")]),
    "MessageAbridged",
  ],
  [ethereumTries, "a node with an empty path", () => ethereumNode(list(bytes([]), bytes([1]))), "MalformedProofNode"],
  [
    ethereumTries,
    "a path with unknown flags",
    () => ethereumNode(list(bytes([0x40, 0]), bytes([1]))),
    "MalformedProofNode",
  ],
  [
    ethereumTries,
    "a link with a byte after its hash",
    () => {
      const leaf = list(bytes([0x30]), bytes(ones(40)));
      const root = ethereumNode(list(bytes([0x10]), bytes(join(getBytes(keccak256(leaf)), [0]))));
      return { ...root, nodes: [...root.nodes, leaf] };
    },
    "MalformedProofNode",
  ],
  [
    besuHeaders,
    "a field with a longer prefix than it needs",
    () => sealedHeader((it) => withItem(it, 7, hex("8101"))),
    true,
  ],
  [
    besuSeals,
    "a round of four bytes with such a prefix",
    () => sealedHeader(withExtraItem(3, hex("b80400000001"))),
    true,
  ],
  [
    besuHeaders,
    "a number of 33 bytes",
    () => sealedHeader((it) => withItem(it, 8, bytes(new Uint8Array(33)))),
    "out of range",
  ],
  [
    besuSeals,
    "60,000 seals",
    () => withExtraItem(4, list(repeated(seals()[0], 60_000)))(sealedHeader()),
    "the limit is 256",
  ],
  [
    besuJson,
    "a nonce that cannot be made a string",
    () => Buffer.from('{"extraData":"0xc580c0c080c0","nonce":{"toString":1},"receipt":{}}'),
    "The block has no parentHash",
  ],
  [btsPayloads, "a response without a text", () => rlpn.encode([2n, rlpn.encode([0n])]), true],
  [btsPayloads, "a code that a number would round", () => rlpn.encode([2n, rlpn.encode([2n ** 53n + 1n, ""])]), true],
  [
    envProfiles,
    "half a million lines that set nothing",
    () => ({ profile: Buffer.from(filledIn("bsc") + "x\n".repeat(500_000)), local: Buffer.from(LOCAL) }),
    "more than 10000 lines",
  ],
];

describe("Inputs that once went wrong", () => {
  let sandbox, evm;
  const fuzzers = new Map();
  before(async () => {
    [sandbox, evm] = [new Sandbox(require.resolve("./targets")), await Evm.start()];
    for (const target of targets.filter((it) => CASES.some(([named]) => named === it)))
      fuzzers.set(target, await Fuzzer.of(target, sandbox, evm));
  });
  after(() => sandbox.close());

  for (const [target, title, inputOf, expected] of CASES) {
    it(`${target.name}: ${title}`, async () => {
      const { outcomes, differsByDesign, fault } = await fuzzers.get(target).judge(inputOf());
      if (fault) expect.fail(describeFault(fault));
      const answers = Object.values(outcomes).filter(Boolean);
      expect(differsByDesign).not.to.be.true;
      expect(answers[0].kind).to.equal(expected === true ? "accepted" : "refused");
      if (expected !== true) expect(answers.map(({ detail }) => detail).join()).to.include(expected);
    });
  }

  it("ICON ancestors: an empty list of headers", async () => {
    const harness = await iconHarness(evm);
    expect(await outcomeOf(() => harness.call("verifyAncestors", []))).to.deep.equal({
      kind: "refused",
      detail: "NoHeaders",
    });
  });
});
