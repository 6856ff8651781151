/** Builds a Merkle Patricia trie with the proof of each value. Ethereum's and ICON's differ in their rules alone. */
import { fromHex, toHex } from "./bytes";
import * as rlpn from "./rlpn";

export interface TrieRules {
  readonly hash: (node: Uint8Array) => string;
  /** A node of up to this size stands inside its parent, and not in a proof. */
  readonly maxInlineBytes: number;
}

export interface Trie {
  /** Null if it is empty. */
  readonly root: string | null;
  /** For each value, the hashed nodes that lead to it, root first. */
  readonly proofs: readonly (readonly Uint8Array[])[];
}

interface Entry {
  /** What is left of its key, a hex digit a nibble. */
  readonly key: string;
  readonly value: Uint8Array;
  readonly proof: Uint8Array[];
}

const EMPTY = new Uint8Array();

/** @param keyOf In hex, without a prefix. No key may be the start of another. */
export function buildTrie(values: readonly Uint8Array[], keyOf: (index: number) => string, rules: TrieRules): Trie {
  const entries = values.map((value, index): Entry => ({ key: keyOf(index), value, proof: [] }));
  const root = entries.length === 0 ? null : toHex(linkTo(entries, rules, true) as Uint8Array);
  return { root, proofs: entries.map(({ proof }) => proof) };
}

/** Builds the node over `entries`, and puts it at the front of their proofs if it is hashed. */
function linkTo(entries: readonly Entry[], rules: TrieRules, isRoot = false): rlpn.Item {
  const [first] = entries;
  if (!first) return EMPTY;
  const below = (some: readonly Entry[], nibbles: number): rlpn.Item =>
    linkTo(
      some.map((entry) => ({ ...entry, key: entry.key.slice(nibbles) })),
      rules,
    );
  const child = (digit: string): rlpn.Item =>
    below(
      entries.filter(({ key }) => key.startsWith(digit)),
      1,
    );
  let shared = first.key;
  while (!entries.every(({ key }) => key.startsWith(shared))) shared = shared.slice(0, -1);

  let node: rlpn.Item[];
  if (entries.length === 1) node = [pathOf(shared, 2), first.value];
  else if (shared !== "") node = [pathOf(shared, 0), below(entries, shared.length)];
  else node = [...Array.from("0123456789abcdef", child), EMPTY];

  const encoded = rlpn.encode(node);
  if (encoded.length <= rules.maxInlineBytes && !isRoot) return node;
  for (const { proof } of entries) proof.unshift(encoded);
  return fromHex(rules.hash(encoded));
}

function pathOf(nibbles: string, flags: number): Uint8Array {
  return fromHex(nibbles.length % 2 === 1 ? `${flags + 1}${nibbles}` : `${flags}0${nibbles}`);
}
