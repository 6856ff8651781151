/** The project builds Ethereum's tries in TypeScript but checks them on chain alone, so these targets have models. */
import { keccak256 } from "ethers/crypto";
import fc from "fast-check";
import { fromHex, toHex } from "../../../plugin/codecs/bytes";
import { buildTrie } from "../../../plugin/codecs/patricia";
import * as any from "../../support/arbitraries";
import { bytes, contentOf, firstOf, itemsOf, join, list, same, unsigned } from "../framing";
import { modestMutation, mutated, type Proof, proofMutation } from "../mutations";
import { from, vectorFolder } from "../samples";
import { refuse, type Target } from "../target";

const hash = (data: Uint8Array): Uint8Array => fromHex(keccak256(data));
const digitsOf = (data: Uint8Array): string => toHex(data).slice(2);

const stringIn = (item: Uint8Array | undefined, isSize = (size: number) => size >= 0): Uint8Array => {
  const content = contentOf(item);
  return content && isSize(content.length) ? content : refuse("no such string");
};
const itemsIn = (item: Uint8Array | undefined, max?: number): Uint8Array[] => itemsOf(item, max) ?? refuse("no list");
const quantityIn = (item?: Uint8Array): bigint => unsigned(stringIn(item, (size) => size <= 32));
const wordIn = (item?: Uint8Array): Uint8Array => stringIn(item, (size) => size === 32);

/** Of a node, only the items up to the one on the key's path are read. One with more than two is a branch. */
function valueAt({ root, nodes, key }: Proof & { key: Uint8Array }): Uint8Array {
  const left = [...nodes];
  const open = (link: Uint8Array): Uint8Array => {
    const node = left.shift() ?? refuse("too short");
    return same(hash(node), link) ? (firstOf(node)?.item ?? refuse("cut short")) : refuse("wrong node");
  };
  const follow = (node: Uint8Array, path: string): Uint8Array | undefined => {
    const pair = itemsIn(node, 2);
    if (pair.length < 2) refuse("too few items");
    let link = pair[1];
    let used = 1;
    if (join(...pair).length < firstOf(node).content.length) {
      if (path === "") return undefined;
      const nibble = parseInt(path[0], 16);
      link = itemsIn(node, nibble + 1)[nibble] ?? refuse("too few items");
    } else {
      const [, flags, own] = /^([02].|[13])(.*)$/.exec(digitsOf(stringIn(pair[0]))) ?? refuse("no path");
      if (flags[0] >= "2") return own === path ? stringIn(link) : undefined;
      if (!path.startsWith(own)) return undefined;
      used = own.length;
    }
    if (firstOf(link).kind === "list") {
      if (left[0] && same(left[0], link)) left.shift();
      return follow(link, path.slice(used));
    }
    return stringIn(link).length === 0 ? undefined : follow(open(wordIn(link)), path.slice(used));
  };
  const value = (same(root, hash(bytes([]))) ? undefined : follow(open(root), digitsOf(key))) ?? new Uint8Array();
  if (value.length === 0 && left[0]?.length <= 1) left.shift();
  return left.length === 0 ? value : refuse("too long");
}

export const ethereumTries: Target<Proof & { key: Uint8Array }> = {
  name: "Ethereum trie proofs",
  inputs() {
    // Few distinct nibbles and short values make for extensions and inline nodes.
    const key = fc
      .array(fc.constantFrom("00", "01", "10", "f1"), { minLength: 3, maxLength: 3 })
      .map((it) => it.join(""));
    const value = fc.oneof(
      fc.uint8Array({ minLength: 1, maxLength: 3 }),
      fc.uint8Array({ minLength: 30, maxLength: 40 }),
    );
    const made = fc
      .tuple(
        fc.uniqueArray(fc.tuple(key, value), { minLength: 1, maxLength: 8, selector: ([it]) => it }),
        fc.option(key, { freq: 2 }),
      )
      .map(([entries, other]) => {
        const { root, proofs } = buildTrie(
          entries.map(([, it]) => it),
          (i) => entries[i][0],
          { hash: keccak256, maxInlineBytes: 31 },
        );
        return { root: fromHex(root), nodes: proofs[0], key: fromHex(other ?? entries[0][0]) };
      });
    const proofOf = (nodes, path) => ({
      root: hash(fromHex(nodes[0])),
      nodes: nodes.map(fromHex),
      key: hash(fromHex(path)),
    });
    const real = vectorFolder("eth").flatMap(({ proof: { address, accountProof, storageProof } }) => [
      proofOf(accountProof, address),
      ...storageProof
        .filter(({ proof }) => proof.length > 0)
        .map(({ key, proof }) => proofOf(proof, key.slice(2).padStart(64, "0"))),
    ]);
    return fc
      .tuple(from(made, real), proofMutation(hash, modestMutation))
      .map(([it, mutate]) => ({ ...it, ...mutate(it) }));
  },
  typescript: valueAt,
  async solidity(evm) {
    const harness = await evm.deploy("TrieHarness");
    return async ({ root, key, nodes }) => (await harness.call("get", root, key, nodes))[0];
  },
};

/** The root and the proof of a trie that holds only `value`. */
function trieOf(key: Uint8Array, value: Uint8Array): [Uint8Array, Uint8Array[]] {
  const leaf = list(bytes(join([0x20], key)), bytes(value));
  return [hash(leaf), [leaf]];
}

const [OWNER, SLOT] = [any.noise(20), any.noise(32)];
const quantity = any.uint256.map((value) =>
  bytes(
    Buffer.from(
      value
        .toString(16)
        .padStart(64, "0")
        .replace(/^(00)+/, ""),
      "hex",
    ),
  ),
);

export const ethereumAccounts: Target<{ isAccount: boolean; value: Uint8Array }> = {
  name: "Ethereum accounts and slots",
  inputs() {
    const account = fc.tuple(quantity, quantity).map((numbers) => list(...numbers, bytes(SLOT), bytes(hash(SLOT))));
    return fc
      .boolean()
      .chain((isAccount) =>
        mutated(isAccount ? account : quantity, modestMutation).map((value) => ({ isAccount, value })),
      );
  },
  typescript({ isAccount, value }) {
    if (value.length === 0) return isAccount ? [false, 0, 0, new Uint8Array(32), new Uint8Array(32)] : 0;
    if (!isAccount) return quantityIn(value);
    const [nonce, balance, storageRoot, codeHash] = itemsIn(value, 4);
    return [true, quantityIn(nonce), quantityIn(balance), wordIn(storageRoot), wordIn(codeHash)];
  },
  async solidity(evm) {
    const harness = await evm.deploy("EvmParserHarness");
    return async ({ isAccount, value }) => {
      const [method, key] = isAccount ? ["account", OWNER] : ["storageAt", SLOT];
      const [root, proof] = trieOf(hash(key), value);
      const [found] = await harness.call(method, root, isAccount ? toHex(key) : key, proof);
      return isAccount ? found : BigInt(found);
    };
  },
};

/** Asks for the log at `index`, or without one for all of OWNER's. */
export const ethereumLogs: Target<{ index: number | null; receipt: Uint8Array }> = {
  name: "Ethereum receipts",
  inputs() {
    const log = fc
      .tuple(fc.constantFrom(OWNER, any.noise(20, "other")), fc.nat(3), any.bytes)
      .map(([emitter, topics, data]) => list(bytes(emitter), list(...Array(topics).fill(bytes(SLOT))), bytes(data)));
    const body = fc
      .array(log, { minLength: 1, maxLength: 3 })
      .map((logs) => list(bytes([1]), bytes([0x52, 8]), bytes(any.noise(256)), list(...logs)));
    return fc.record({
      index: fc.option(fc.nat(1), { freq: 2 }),
      receipt: fc.tuple(fc.constantFrom([], [2]), mutated(body, modestMutation)).map((parts) => join(...parts)),
    });
  },
  typescript({ index, receipt }) {
    const body = receipt.subarray(receipt[0] < 0x80 ? 1 : 0);
    const fields = itemsIn(body, 5);
    const logs = fields.length === 4 ? itemsIn(fields[3]) : refuse("not four fields");
    const read = (log: Uint8Array) => {
      const [emitter, topics, data] = itemsIn(log, 3);
      return [stringIn(emitter, (size) => size === 20), itemsIn(topics).map(wordIn), stringIn(data)];
    };
    if (index !== null) return [read(logs[index])];
    return logs
      .filter((log) => same(contentOf(log, "list")?.subarray(0, 21) ?? new Uint8Array(), bytes(OWNER)))
      .map(read);
  },
  async solidity(evm) {
    const harness = await evm.deploy("EvmParserHarness");
    return async ({ index, receipt }) => {
      const [root, proof] = trieOf(bytes([]), receipt);
      const logs =
        index === null
          ? (await harness.call("logsOf", root, toHex(OWNER), proof))[0]
          : await harness.call("logAt", root, index, proof);
      return logs.map(([emitter, ...rest]) => [emitter.toLowerCase(), ...rest]);
    };
  },
};
