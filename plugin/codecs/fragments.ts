/** Cuts a relay message for `handleFragment`, and joins it again by the rules of `Fragments.sol`. */
import { fromBase64, refuseStray, toBase64Url } from "./bytes";
import { CodecError } from "./codec-error";

export interface Fragment {
  /** For N fragments: `-(N-1), N-2, …, 1, 0`. */
  readonly idx: number;
  /** URL-safe base64. */
  readonly msg: string;
}

const MAX_COUNT = 256;
const MAX_BYTES = 256 * 1024;

/**
 * Cuts `message` into as few fragments as have at most `maxLength` characters each. All but the last hold a multiple
 * of three bytes, so they suit a BMC that joins the text as well as one that decodes each piece. The short one comes
 * first, because a BMC pays to store every piece but the last.
 *
 * A message that fits gives a single fragment with index 0. Send that one whole, through `handleRelayMessage`.
 * @example segment(Uint8Array.of(1, 2, 3, 4), 4) // [{ idx: -1, msg: "AQID" }, { idx: 0, msg: "BA==" }]
 */
export function segment(message: Uint8Array, maxLength: number): Fragment[] {
  if (!Number.isInteger(maxLength) || maxLength < 4) {
    throw new CodecError(`A fragment needs room for at least 4 characters, not ${maxLength}.`);
  }
  checkSize(message.length);
  const characters = 4 * Math.ceil(message.length / 3);
  const length = maxLength - (maxLength % 4);
  if (characters > MAX_COUNT * length) {
    throw new CodecError(
      `${message.length} bytes make ${Math.ceil(characters / length)} fragments of ${length} characters, but a BMC joins at most ${MAX_COUNT}. ` +
        `Allow at least ${4 * Math.ceil(characters / 4 / MAX_COUNT)} characters.`,
    );
  }
  return cut(message, maxLength);
}

/** As `segment`, for ICON's BMC, which has no caps. */
export function cut(message: Uint8Array, maxLength: number): Fragment[] {
  const text = toBase64Url(message);
  const length = maxLength - (maxLength % 4);
  const count = Math.max(1, Math.ceil(text.length / length));
  return Array.from({ length: count }, (_, i) => {
    const left = count - 1 - i;
    const end = text.length - left * length;
    return { idx: i === 0 ? 0 - left : left, msg: text.slice(Math.max(0, end - length), end) };
  });
}

/**
 * Joins one message's fragments. Those between the first and the last may be in any order. The text may have been cut
 * at any character, or the bytes cut first and each piece padded.
 * @example join([{ idx: -1, msg: "AQ" }, { idx: 0, msg: "IDBA==" }]) // Uint8Array.of(1, 2, 3, 4)
 */
export function join(fragments: readonly Fragment[]): Uint8Array {
  const runs: Uint8Array[] = [];
  let run = "";
  for (const { idx, msg } of inOrder(fragments)) {
    refuseStray(msg.replace(/={1,2}$/, ""), /[^\w-]/, `base64 in fragment ${idx}`, 0);
    run += msg;
    // Completed padding ends a run of text; the next fragment starts one of its own.
    if (run.endsWith("=") && run.length % 4 === 0) {
      runs.push(fromBase64(run));
      run = "";
    }
  }
  const message = new Uint8Array(Buffer.concat([...runs, fromBase64(run)]));
  checkSize(message.length);
  return message;
}

function inOrder(fragments: readonly Fragment[]): Fragment[] {
  const [first, ...rest] = fragments;
  if (!first || !Number.isInteger(first.idx) || first.idx > 0 || (first.idx === 0 && rest.length > 0)) {
    throw new CodecError("The first fragment is missing: its index is negative.");
  }
  const count = 1 - first.idx;
  if (count > MAX_COUNT) throw new CodecError(`Index ${first.idx} announces more than ${MAX_COUNT} fragments.`);

  const byIndex = new Map<number, Fragment>();
  for (const fragment of rest) {
    const { idx } = fragment;
    if (!Number.isInteger(idx) || idx < 0 || idx > count - 2) {
      throw new CodecError(`Index ${idx} is out of range for a message of ${count} fragments.`);
    }
    if (byIndex.has(idx)) throw new CodecError(`Fragment ${idx} is repeated.`);
    if (byIndex.has(0)) throw new CodecError(`Fragment ${idx} comes after fragment 0, which must be the last.`);
    byIndex.set(idx, fragment);
  }

  const ordered = [first];
  for (let idx = count - 2; idx >= 0; idx--) {
    const fragment = byIndex.get(idx);
    if (!fragment) throw new CodecError(`Fragment ${idx} is missing from a message of ${count} fragments.`);
    ordered.push(fragment);
  }
  return ordered;
}

function checkSize(size: number): void {
  if (size > MAX_BYTES) throw new CodecError(`The message has ${size} bytes, but a BMC joins at most ${MAX_BYTES}.`);
}
