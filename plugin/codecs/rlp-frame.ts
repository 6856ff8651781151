/** The prefixes that RLP and RLPn share, in their shortest form. */

export function frameBytes(content: Uint8Array): Uint8Array {
  return content.length === 1 && (content[0] ?? 0) < 0x80 ? content : frame(0x80, content);
}

/** @param items Each is encoded already. */
export function frameList(items: readonly Uint8Array[]): Uint8Array {
  return frame(0xc0, Buffer.concat(items));
}

function frame(base: number, content: Uint8Array): Uint8Array {
  if (content.length <= 55) return Buffer.concat([Uint8Array.of(base + content.length), content]);
  const digits = content.length.toString(16);
  const length = Buffer.from(digits.length % 2 === 0 ? digits : `0${digits}`, "hex");
  return Buffer.concat([Uint8Array.of(base + 55 + length.length), length, content]);
}
