/**
 * A logs bloom has 2048 bits, kept as a big-endian number without leading zero bytes. Headers compress it with Go's
 * LZW: 8-bit literals, codes packed from the top bit, and no clear code at the start.
 */
import { fromHex, toHex } from "../bytes";
import { CodecError } from "../codec-error";
import * as address from "./address";
import { sha3 } from "./crypto";
import type { EventLog } from "./event-log";

const MAX_BYTES = 256;
const [CLEAR, END] = [256, 257];

/** The bloom of these events. */
export function of(logs: readonly EventLog[]): Uint8Array {
  let bits = 0n;
  for (const log of logs) {
    const indexed = log.indexed.flatMap((item, i) => (item ? [Buffer.concat([Uint8Array.of(i), item])] : []));
    for (const item of [Uint8Array.of(0xff, ...address.encode(log.address)), ...indexed]) {
      const hash = Buffer.from(fromHex(sha3(item)));
      for (const offset of [0, 2, 4]) bits |= 1n << BigInt(hash.readUInt16BE(offset) & 2047);
    }
  }
  const digits = bits === 0n ? "" : bits.toString(16);
  return fromHex(digits.length % 2 === 0 ? digits : `0${digits}`);
}

/** Whether every bit of `part` is set in `bloom`. */
export function includes(bloom: Uint8Array, part: Uint8Array): boolean {
  const bitsOf = (bytes: Uint8Array): bigint => BigInt(`${toHex(bytes)}0`);
  return (bitsOf(bloom) & bitsOf(part)) === bitsOf(part);
}

/** So short an input never fills the table, and the codes grow from 9 bits to 10 at most. */
function widthAfter(codes: number): number {
  return END + codes < 512 ? 9 : 10;
}

export function compress(bloom: Uint8Array): Uint8Array {
  if (bloom.length > MAX_BYTES) throw new CodecError(`A bloom has at most ${MAX_BYTES} bytes, not ${bloom.length}.`);
  let [current] = bloom;
  if (current === undefined) return bloom;

  const table = new Map<number, number>();
  const codes: number[] = [];
  for (const byte of bloom.subarray(1)) {
    const key: number = current * 256 + byte;
    if (!table.has(key)) codes.push(current);
    current = table.get(key) ?? byte;
    if (!table.has(key)) table.set(key, END + codes.length);
  }
  const bits = [...codes, current, END].map((code, i) => code.toString(2).padStart(widthAfter(i), "0")).join("");
  return Uint8Array.from(bits.match(/.{1,8}/g) ?? [], (byte) => parseInt(byte.padEnd(8, "0"), 2));
}

export function decompress(data: Uint8Array): Uint8Array {
  if (data.length === 0) return data;
  if (data.length > 2 * MAX_BYTES) throw new CodecError(`Malformed bloom: ${data.length} bytes are too many.`);
  const bits = Array.from(data, (byte) => byte.toString(2).padStart(8, "0")).join("");
  const output: number[] = [];
  // Entry i is the output of code i since the last clear, with the byte that came after it.
  let spans: { start: number; length: number }[] = [];

  for (let offset = 0; output.length <= MAX_BYTES;) {
    const width = widthAfter(spans.length);
    if (offset + width > bits.length) throw new CodecError("Malformed bloom: it has no end code.");
    const code = parseInt(bits.slice(offset, (offset += width)), 2);
    if (code === END) return Uint8Array.from(output);
    if (code === CLEAR) {
      spans = [];
      continue;
    }
    const start = output.length;
    const span = spans[code - END - 1];
    if (code < CLEAR) output.push(code);
    else if (!span) throw new CodecError(`Malformed bloom: code ${code} at bit ${offset - width} is not defined yet.`);
    else for (let i = 0; i <= span.length; i++) output.push(output[span.start + i] ?? 0);
    spans.push({ start, length: output.length - start });
  }
  throw new CodecError(`Malformed bloom: it expands to more than ${MAX_BYTES} bytes.`);
}
