/** Edits to one item anywhere in a structure. The lengths around it are put right, so a parser gets that far. */
import fc from "fast-check";
import { rlpn } from "../../plugin/codecs";
import * as any from "../support/arbitraries";
import { bytes, contentOf, firstOf, type Frame, framed, itemsOf, join, list, NULL, prefix } from "./framing";

export type Mutation = (data: Uint8Array) => Uint8Array;
type ItemEdit = (frame: Frame) => Uint8Array;

interface Place {
  readonly frame: Frame;
  /** The whole structure, with other bytes here. */
  put(replacement: Uint8Array): Uint8Array;
}

/** Just under what the TypeScript decoders refuse unread. */
export const GIANT_BYTES = 4 * 1024 * 1024 - 64 * 1024;

const oneOf = fc.constantFrom;
const edgeByte = fc.oneof(
  oneOf(0, 1, 0x20, 0x40, 0x7f, 0x80, 0x81, 0xb7, 0xb8, 0xbf, 0xc0, 0xf7, 0xf8, 0xff),
  fc.nat(255),
);

export const repeated = (unit: Uint8Array, count: number): Uint8Array =>
  new Uint8Array(Buffer.alloc(unit.length * count, unit));

export function nested(item: Uint8Array, depth: number): Uint8Array {
  const prefixes: Uint8Array[] = [];
  for (let length = item.length; prefixes.length < depth; length += prefixes.at(-1).length)
    prefixes.push(prefix("list", length));
  return join(Buffer.concat(prefixes.reverse()), item);
}

const inContent =
  (edit: Mutation): ItemEdit =>
  ({ kind, content }) =>
    framed(kind, edit(content));

/** Knows nothing of structure. */
export const byteMutation: fc.Arbitrary<Mutation> = fc
  .tuple(fc.oneof(fc.nat(3), fc.nat()), oneOf(0, 1, 1, 1, Infinity), fc.array(edgeByte, { maxLength: 2 }))
  .map(([place, drop, add]) => (data) => {
    const at = place % (data.length + 1);
    return join(data.subarray(0, at), add, data.subarray(at + drop));
  });

const itemEdit: fc.Arbitrary<ItemEdit> = fc.oneof(
  // Another value, or none.
  oneOf(NULL, bytes([]), list(), bytes([0]), new Uint8Array()).map((other) => () => other),
  fc.oneof(any.item, any.uint256, any.int256).map((value) => () => rlpn.encode(value)),
  fc.constant(({ kind, content }) => framed(kind === "bytes" ? "list" : "bytes", content)),
  // Extra fields, and trailing bytes.
  fc.constant(({ item }) => join(item, item)),
  fc.oneof(any.item.map(rlpn.encode), fc.array(edgeByte, { minLength: 1, maxLength: 2 })).chain((extra) =>
    oneOf<ItemEdit>(
      ({ item }) => join(item, extra),
      inContent((content) => join(content, extra)),
    ),
  ),
  // Forms that are not the shortest.
  fc.integer({ min: 1, max: 8 }).map(
    (size) =>
      ({ kind, content }) =>
        join(prefix(kind, content.length, size), content),
  ),
  fc.constant(({ kind, content }) => join(prefix(kind, content.length), content)),
  fc
    .tuple(oneOf(0, 0, 0xff), oneOf(1, 1, 24, 32))
    .map(([sign, count]) => inContent((it) => join(Array(count).fill(sign), it))),
  // Lengths that are wrong, by a little or by far.
  oneOf(-1, 1, 32).map(
    (by) =>
      ({ kind, content }) =>
        join(prefix(kind, Math.max(0, content.length + by)), content),
  ),
  oneOf(16n, 24n, 31n, 32n, 53n, 63n, 64n).map(
    (bits) =>
      ({ kind, content }) =>
        join(prefix(kind, 2n ** bits - 1n), content),
  ),
  // The sizes of hashes, addresses, keys and signatures, and those beside them.
  oneOf(1, 3, 4, 5, 8, 9, 19, 20, 21, 22, 31, 32, 33, 34, 55, 56, 64, 65, 66).map((size) =>
    inContent((content) => join(content, any.noise(size)).subarray(0, size)),
  ),
  byteMutation.map(inContent),
  byteMutation.map(
    (mutate) =>
      ({ item }) =>
        mutate(item),
  ),
  // Depth and width.
  oneOf(1, 2, 28, 29, 30, 31, 32, 33, 1100).map(
    (depth) =>
      ({ item }) =>
        nested(item, depth),
  ),
  oneOf(3, 15, 32, 33, 257).map(
    (count) =>
      ({ item }) =>
        repeated(item, item.length > 4096 ? 3 : count),
  ),
);

const giantEdit: fc.Arbitrary<ItemEdit> = oneOf<ItemEdit>(
  ({ item }) => repeated(item, Math.floor(GIANT_BYTES / item.length)),
  ({ item }) => repeated(item, Math.min(10_000, Math.floor(GIANT_BYTES / item.length))),
  ({ kind }) => framed(kind, repeated(Uint8Array.of(1), GIANT_BYTES)),
  () => repeated(Uint8Array.of(1), GIANT_BYTES),
  () => repeated(list(), GIANT_BYTES),
  () => repeated(Uint8Array.of(0), 2 * GIANT_BYTES),
  ({ item }) => nested(item, 50_000),
);

function placesIn(data: Uint8Array, put: Place["put"], depth: number): Place[] {
  const frame = firstOf(data);
  if (frame?.item.length !== data.length) return [];
  const here = { frame, put };
  if (depth === 0) return [here];
  // ICON keeps structures inside byte strings.
  if (frame.kind === "bytes")
    return contentOf(frame.content, "list")
      ? [here, ...placesIn(frame.content, (it) => put(bytes(it)), depth - 1)]
      : [here];

  let offset = 0;
  const below = (itemsOf(data, 24) ?? []).flatMap((item) => {
    const [before, after] = [frame.content.subarray(0, offset), frame.content.subarray((offset += item.length))];
    return placesIn(item, (it) => put(list(before, it, after)), depth - 1);
  });
  return [here, ...below];
}

const somewhere = (edits: fc.Arbitrary<ItemEdit>): fc.Arbitrary<Mutation> =>
  fc.tuple(fc.nat(), edits).map(([index, edit]) => (data) => {
    const places = placesIn(data, (it) => it, 12);
    const place = places[index % places.length];
    return place ? place.put(edit(place.frame)) : data;
  });

/** Mostly one edit, so that what is wrong does not hide behind something else. */
export function several<T>(edit: fc.Arbitrary<(value: T) => T>): fc.Arbitrary<(value: T) => T> {
  return oneOf(0, 1, 1, 1, 1, 1, 2, 2, 3)
    .chain((count) => fc.array(edit, { minLength: count, maxLength: count }))
    .map((edits) => (value) => edits.reduce((it, next) => next(it), value));
}

/** One in a hundred, since those are slow. */
export function rarely<T>(rare: fc.Arbitrary<T>, usual: fc.Arbitrary<T>): fc.Arbitrary<T> {
  return fc.oneof({ weight: 99, arbitrary: usual }, { weight: 1, arbitrary: rare });
}

/** What a transaction could carry. */
export const modestMutation = several(somewhere(itemEdit));

export const mutation = rarely(somewhere(giantEdit), modestMutation);

export function mutated(valid: fc.Arbitrary<Uint8Array>, by = mutation): fc.Arbitrary<Uint8Array> {
  return fc.tuple(valid, by).map(([data, mutate]) => mutate(data));
}

/** Cuts, adds and repeats, with `tokens` that mean something in the format. */
export function textMutation(tokens: readonly string[], repeats: readonly number[] = [1]) {
  return fc
    .tuple(fc.nat(), oneOf(0, 0, 0, 1, 1, 2, 20, Infinity), oneOf("", ...tokens), oneOf(...repeats))
    .map(([place, drop, token, count]) => (text: string) => {
      const at = place % (text.length + 1);
      return text.slice(0, at) + token.repeat(Math.ceil(count / (token.length || 1))) + text.slice(at + drop);
    });
}

export interface Proof {
  readonly root: Uint8Array;
  readonly nodes: readonly Uint8Array[];
}

/** Edits one node and hashes it into its parents again, up to a new root. Or else edits the list of nodes. */
export function proofMutation(
  hash: (node: Uint8Array) => Uint8Array,
  by = mutation,
): fc.Arbitrary<(proof: Proof) => Proof> {
  const inNode = fc.tuple(fc.nat(), by).map(([place, mutate]) => ({ nodes }: Proof) => {
    const edited = [...nodes];
    // The last node twice as often, since most of what is read is there.
    const at = Math.min(place % (nodes.length + 1), nodes.length - 1);
    edited[at] = mutate(nodes[at]);
    for (let i = at - 1; i >= 0; i--) {
      edited[i] = join(nodes[i]);
      const link = Buffer.from(nodes[i]).indexOf(hash(nodes[i + 1]));
      if (link !== -1) edited[i].set(hash(edited[i + 1]), link);
    }
    return { root: hash(edited[0]), nodes: edited };
  });
  const inList = fc
    .tuple(
      fc.nat(),
      fc.nat(1),
      fc.array(fc.oneof(fc.nat(), oneOf(bytes([]), list(), new Uint8Array())), { maxLength: 1 }),
    )
    .map(([place, drop, added]) => ({ root, nodes }: Proof) => {
      const others = added.map((it) => (typeof it === "number" ? nodes[it % nodes.length] : it));
      return { root, nodes: nodes.toSpliced(place % (nodes.length + 1), drop, ...others) };
    });
  return fc.oneof({ weight: 7, arbitrary: inNode }, { weight: 1, arbitrary: inList });
}
