/** Solidity's ABI encoding for large byte strings, on which ethers' coder spends seconds. */

/** An integer, or a dynamic value that has been encoded by one of the functions here. */
export type Part = bigint | Uint8Array;

const WORD = 32;

/** Of `bytes`, or of a `string` in UTF-8. */
export function encodeBytes(bytes: Uint8Array): Uint8Array {
  return Buffer.concat([wordOf(BigInt(bytes.length)), bytes], WORD + Math.ceil(bytes.length / WORD) * WORD);
}

export function encodeArray(elements: readonly Part[]): Uint8Array {
  return Buffer.concat([wordOf(BigInt(elements.length)), encodeTuple(elements)]);
}

/** Also of a function's arguments. */
export function encodeTuple(parts: readonly Part[]): Uint8Array {
  let end = WORD * parts.length;
  const heads = parts.map((part) =>
    wordOf(typeof part === "bigint" ? part : BigInt((end += part.length) - part.length)),
  );
  return Buffer.concat([...heads, ...parts.filter((part) => typeof part !== "bigint")]);
}

function wordOf(value: bigint): Uint8Array {
  return Buffer.from(
    BigInt.asUintN(8 * WORD, value)
      .toString(16)
      .padStart(2 * WORD, "0"),
    "hex",
  );
}
