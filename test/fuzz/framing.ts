/** RLP's framing, apart from the code under test. Each function takes and gives items as they are encoded. */

export type Kind = "bytes" | "list" | "null";

export interface Frame {
  readonly kind: Kind;
  readonly content: Uint8Array;
  /** With its prefix. */
  readonly item: Uint8Array;
}

export const NULL = Uint8Array.of(0xf8, 0);

export const join = (...parts: (Uint8Array | number[])[]): Uint8Array =>
  new Uint8Array(Buffer.concat(parts.map((part) => (Array.isArray(part) ? Uint8Array.from(part) : part))));

export const same = (a: Uint8Array, b: Uint8Array): boolean => Buffer.compare(a, b) === 0;

/** @param lengthBytes Asks for the long form, with so many bytes of length. */
export function prefix(kind: Kind, length: number | bigint, lengthBytes?: number): Uint8Array {
  const base = kind === "bytes" ? 0x80 : 0xc0;
  if (lengthBytes === undefined && length <= 55) return Uint8Array.of(base + Number(length));
  const digits = length.toString(16);
  const size = Math.max(lengthBytes ?? 0, Math.ceil(digits.length / 2));
  return join([base + 55 + size], Buffer.from(digits.padStart(2 * size, "0"), "hex"));
}

export function framed(kind: Kind, content: Uint8Array): Uint8Array {
  if (kind === "bytes" && content.length === 1 && content[0] < 0x80) return content;
  return join(prefix(kind, content.length), content);
}

export const bytes = (content: Uint8Array | number[]): Uint8Array => framed("bytes", join(content));
export const list = (...items: Uint8Array[]): Uint8Array => framed("list", join(...items));

/** The item that `data` begins with, unless that is cut short. */
export function firstOf(data: Uint8Array): Frame | undefined {
  if (data.length === 0) return undefined;
  const [first] = data;
  if (first < 0x80) return { kind: "bytes", content: data.subarray(0, 1), item: data.subarray(0, 1) };
  const code = first - (first < 0xc0 ? 0x80 : 0xc0);
  const start = 1 + Math.max(0, code - 55);
  const end = start + (code > 55 ? Number(unsigned(data.subarray(1, start))) : code);
  if (end > data.length) return undefined;
  const kind = first < 0xc0 ? "bytes" : first === 0xf8 && end === 2 ? "null" : "list";
  return { kind, content: data.subarray(start, end), item: data.subarray(0, end) };
}

/** Undefined unless `item` is exactly one item of that kind. */
export function contentOf(item: Uint8Array | undefined, kind: Kind = "bytes"): Uint8Array | undefined {
  const frame = item && firstOf(item);
  return frame?.kind === kind && frame.item.length === item.length ? frame.content : undefined;
}

/** Up to `max` items of a list. Undefined if it is no list, or one of those is cut short. */
export function itemsOf(item: Uint8Array | undefined, max = Infinity): Uint8Array[] | undefined {
  const items: Uint8Array[] = [];
  let rest = contentOf(item, "list");
  while (rest?.length && items.length < max) {
    const next = firstOf(rest)?.item;
    if (next) items.push(next);
    rest = next && rest.subarray(next.length);
  }
  return rest && items;
}

/** Whether it is one item, whole at every level, and at most `depth` lists deep. */
export function isWellFormed(item: Uint8Array, depth = 32): boolean {
  if (contentOf(item) || same(item, NULL)) return true;
  return depth > 0 && (itemsOf(item)?.every((it) => isWellFormed(it, depth - 1)) ?? false);
}

export function unsigned(content: Uint8Array): bigint {
  return BigInt(`0x0${Buffer.from(content).toString("hex")}`);
}

export function signed(content: Uint8Array): bigint {
  return BigInt.asIntN(8 * content.length, unsigned(content));
}

export type Edit = (item: Uint8Array) => Uint8Array;

export const kept: Edit = (item) => item;

/** Cuts a list down to as many items as there are edits, and edits those. Anything else stays as it is. */
export const fields =
  (...edits: Edit[]): Edit =>
  (item) => {
    const items = itemsOf(item, edits.length);
    return items ? list(...items.map((it, i) => edits[i](it))) : item;
  };

/** Edits every item of a list. */
export const each =
  (edit: Edit): Edit =>
  (item) => {
    const items = itemsOf(item);
    return items ? list(...items.map(edit)) : item;
  };

/** Edits what a byte string holds. */
export const wrapped =
  (edit: Edit): Edit =>
  (item) => {
    const content = contentOf(item);
    return content ? bytes(edit(content)) : item;
  };

/** A list with one item put in place of another, or after the last. */
export function withItem(item: Uint8Array, index: number, replacement: Uint8Array): Uint8Array {
  return list(...itemsOf(item).toSpliced(index, 1, replacement));
}
