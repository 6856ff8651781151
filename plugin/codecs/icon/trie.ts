/**
 * ICON's lists of receipts and events: Merkle Patricia tries under SHA3-256, keyed by the encoding of an index. A node
 * of up to 32 bytes stands inside its parent, and a proof lists only the others, root first.
 */
import { fromHex, toHex } from "../bytes";
import { CodecError } from "../codec-error";
import { buildTrie, type Trie } from "../patricia";
import * as rlpn from "../rlpn";
import { sha3 } from "./crypto";
import { encodeFields, type Format } from "./fields";

export type { Trie };

const EMPTY = new Uint8Array();

/**
 * The value at `index`. Throws unless `nodes` lead from `root` to exactly that.
 * @param format Of the chain. It decides the key from index 128 on; the nodes are RLP in either case.
 */
export function verify(
  root: string | null,
  index: number,
  nodes: readonly Uint8Array[],
  format: Format = "rlpn",
): Uint8Array {
  const fail = (problem: string): never => {
    throw new CodecError(`The proof for index ${index} ${problem}.`);
  };
  let key = keyOf(index, format);
  let used = 0;
  let link: rlpn.Item | undefined = root === null ? EMPTY : fromHex(root);

  for (;;) {
    let node: rlpn.Item | undefined = link;
    if (link instanceof Uint8Array) {
      if (link.length === 0) fail("leads to an empty place");
      const encoded = nodes[used++] ?? fail("ends too early");
      if (sha3(encoded) !== toHex(link))
        fail(`has a node ${used - 1} that is not the one its ${used === 1 ? "root" : "parent"} names`);
      node = rlpn.decode(encoded);
    }
    const parsed = decodeNode(node);
    if (parsed.type === "branch") {
      if (key === "") fail("leads to another index");
      [link, key] = [parsed.links[parseInt(key.charAt(0), 16)], key.slice(1)];
      continue;
    }
    if (!key.startsWith(parsed.path) || (parsed.type === "leaf" && key !== parsed.path)) fail("leads to another index");
    if (parsed.type === "leaf") return used < nodes.length ? fail("has nodes left over") : parsed.value;
    [link, key] = [parsed.link, key.slice(parsed.path.length)];
  }
}

/** A link is a hash, a node that stands inside this one, or empty. A path has a hex digit for each nibble. */
export type Node =
  | { readonly type: "branch"; readonly links: readonly rlpn.Item[] }
  | { readonly type: "extension"; readonly path: string; readonly link: rlpn.Item }
  | { readonly type: "leaf"; readonly path: string; readonly value: Uint8Array };

export function decodeNode(node: rlpn.Item | undefined): Node {
  const items: readonly rlpn.Item[] = Array.isArray(node) ? node : [];
  if (items.length === 17) return { type: "branch", links: items.slice(0, 16) };
  const [prefixed, next = null] = items;
  const digits = items.length === 2 && prefixed instanceof Uint8Array ? toHex(prefixed).slice(2) : "";
  const path = digits.slice(/^[13]/.test(digits) ? 1 : 2);
  if (/^[01]/.test(digits)) return { type: "extension", path, link: next };
  if (/^[23]/.test(digits) && next instanceof Uint8Array) return { type: "leaf", path, value: next };
  throw new CodecError("Malformed trie node: it is not a branch, extension or leaf.");
}

/** @example verify(build(values).root, 2, build(values).proofs[2]) // values[2] */
export function build(values: readonly Uint8Array[], format: Format = "rlpn"): Trie {
  return buildTrie(values, (index) => keyOf(index, format), { hash: sha3, maxInlineBytes: 32 });
}

function keyOf(index: number, format: Format): string {
  if (!Number.isSafeInteger(index) || index < 0) throw new CodecError(`${index} is not an index.`);
  return toHex(encodeFields(BigInt(index), format)).slice(2);
}
