import { createHash } from "node:crypto";
import fc from "fast-check";

/** Every property runs the same cases each time. FC_SEED tries others. */
export function seeded(numRuns: number): fc.Parameters<unknown> {
  return { seed: Number(process.env.FC_SEED ?? 40), numRuns };
}

/** The same incompressible bytes for the same seed. */
export function noise(size: number, seed = "noise"): Uint8Array {
  return new Uint8Array(createHash("shake256", { outputLength: size }).update(seed).digest());
}

/** Favours the lengths at which RLP's framing changes. */
export const bytes = fc.oneof(
  fc.uint8Array({ maxLength: 3 }),
  fc.constantFrom(54, 55, 56, 57, 255, 256, 257).chain((size) => fc.uint8Array({ minLength: size, maxLength: size })),
  fc.uint8Array({ maxLength: 40 }),
);

/** Next to each power of two, where an integer gains a byte. */
const edge = fc
  .tuple(fc.integer({ min: 0, max: 256 }), fc.bigInt(-1n, 1n))
  .map(([bits, by]) => (1n << BigInt(bits)) + by);
export const uint256 = fc.oneof(fc.bigInt(0n, 2n ** 256n - 1n), edge).filter((value) => value < 2n ** 256n);
export const int256 = fc.tuple(uint256, fc.boolean()).map(([value, flip]) => BigInt.asIntN(256, flip ? -value : value));

export const text = fc.oneof(
  fc.string({ unit: "grapheme", maxLength: 20 }),
  fc.string({ minLength: 50, maxLength: 60 }),
);

export const item = fc.letrec((tie) => ({
  item: fc.oneof({ maxDepth: 4 }, bytes, fc.constant(null), fc.array(tie("item"), { maxLength: 4 })),
})).item;

export const bmcMessage = fc.record(
  { src: text, dst: text, svc: text, sn: int256, payload: bytes },
  { noNullPrototype: true },
);

/** Valid encodings, most of them with a byte or two changed, added or cut off. */
export function damaged(valid: fc.Arbitrary<Uint8Array>): fc.Arbitrary<Uint8Array> {
  const byte = fc.oneof(
    fc.constantFrom(0, 0x7f, 0x80, 0x81, 0xb7, 0xb8, 0xbf, 0xc0, 0xc1, 0xf7, 0xf8, 0xff),
    fc.nat(255),
  );
  const edit = fc.record({
    at: fc.oneof(fc.nat(8), fc.nat()),
    drop: fc.constantFrom(0, 1, 1, 1000),
    add: fc.array(byte, { maxLength: 1 }),
  });
  return fc.tuple(valid, fc.array(edit, { maxLength: 2 })).map(([encoded, edits]) => {
    const result = [...encoded];
    for (const { at, drop, add } of edits) result.splice(at % (result.length + 1), drop, ...add);
    return Uint8Array.from(result);
  });
}
