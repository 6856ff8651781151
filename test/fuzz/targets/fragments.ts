import fc from "fast-check";
import { fragments } from "../../../plugin/codecs";
import { fromBase64, fromHex, toHex } from "../../../plugin/codecs/bytes";
import type { Fragment } from "../../../plugin/codecs/fragments";
import { fromBase64 as decoded, recorded } from "../../support/recording";
import { GIANT_BYTES, rarely, several, textMutation } from "../mutations";
import { from } from "../samples";
import { refuse, type Target } from "../target";

const TOKENS = [..."Az9-_=+/ \n\0@[`{é", "==", "===", "A=", "AA==", "0x"];

const base64 = (data: Uint8Array): string =>
  Buffer.from(data).toString("base64").replaceAll("+", "-").replaceAll("/", "_");

const messages = () =>
  from(
    fc.uint8Array({ maxLength: 100, size: "max" }),
    recorded("blocks").map(({ header }) => decoded(header)),
  );

function cut<T extends string | Uint8Array>(whole: T, places: number[]): T[] {
  const bounds = [0, ...places.map((place) => place % (whole.length + 1)).sort((a, b) => a - b), whole.length];
  return bounds.slice(1).map((end, i) => whole.slice(bounds[i], end) as T);
}

const indexed = (texts: string[]): Fragment[] =>
  texts.map((msg, i) => ({ idx: i === 0 ? 1 - texts.length : texts.length - 1 - i, msg }));

export const fragmentLists: Target<Fragment[]> = {
  name: "Fragments",
  // A contract stores them at about 250 gas a byte.
  maxSolidityBytes: 16 * 1024,
  inputs() {
    const conventions = fc.constantFrom(
      (message, places) => cut(base64(message), places),
      (message, places) => cut(base64(message).replaceAll("=", ""), places),
      (message, places) => cut(message, places).map(base64),
    );
    const valid = fc
      .tuple(messages(), conventions, fc.array(fc.nat(), { minLength: 1, maxLength: 5 }))
      .map(([message, textsOf, places]) => indexed(textsOf(message, places)));
    const onePiece = (edits) =>
      fc.tuple(fc.nat(), edits).map(([place, edit]) => (all) => {
        const at = place % all.length;
        return all.length === 0 ? all : all.toSpliced(at, 1, ...edit(all[at], all));
      });
    const inText = (edits) => onePiece(edits.map((edit) => ({ idx, msg }) => [{ idx, msg: edit(msg) }]));
    const index = fc.oneof(fc.integer({ min: -6, max: 6 }), fc.constantFrom(-256, -255, 255, 2 ** 32, 1 - 2 ** 53));
    const edit = fc.oneof(
      inText(textMutation(TOKENS, [1, 1, 1, 31, 32, 33])),
      inText(fc.constantFrom("=", "==", "A", "A=").map((end) => (msg) => msg + end)),
      onePiece(
        fc.oneof(
          index.map((idx) => ({ msg }) => [{ idx, msg }]),
          fc.constantFrom(
            () => [],
            (it) => [it, it],
          ),
        ),
      ),
      fc.tuple(fc.nat(), fc.nat()).map(([a, b]) => (all) => {
        const [i, j] = [a % all.length, b % all.length];
        return all.length === 0 ? all : all.with(i, all[j]).with(j, all[i]);
      }),
    );
    return fc
      .tuple(valid, rarely(inText(textMutation(TOKENS, [340_000, GIANT_BYTES])), several(edit)))
      .map(([pieces, mutate]) => mutate(pieces));
  },
  typescript: fragments.join,
  async solidity(evm) {
    const harness = await evm.deploy("CodecHarness");
    return async (pieces) => {
      const texts = pieces.map(({ msg }) => Buffer.from(msg));
      const [message] = await harness.call(
        "join",
        texts,
        pieces.map(({ idx }) => idx),
      );
      return pieces.at(-1)?.idx === 0 ? message : refuse("waits for more");
    };
  },
  stricter: [
    {
      side: "Solidity",
      refuses: "a lone fragment 0, which a relay sends whole",
      applies: (pieces) => pieces.length === 1 && pieces[0].idx === 0,
      example: () => [{ idx: 0, msg: "AQID" }],
    },
    {
      side: "TypeScript",
      refuses: "a second first fragment, with which a BMC starts again",
      applies: (pieces) => pieces.slice(1).some(({ idx }) => idx < 0),
      example: () => [{ idx: -5, msg: "" }, ...indexed(["AQ", "ID"])],
    },
  ],
};

export const textEncodings: Target<{ isHex: boolean; text: string }> = {
  name: "Hex and base64",
  inputs: () =>
    fc
      .tuple(fc.boolean(), messages(), rarely(textMutation(TOKENS, [GIANT_BYTES]), several(textMutation(TOKENS))))
      .map(([isHex, data, mutate]) => ({ isHex, text: mutate(isHex ? toHex(data) : base64(data)) })),
  /** Node.js's decoders stop quietly at what they cannot read, so every character must be accounted for. */
  typescript({ isHex, text }) {
    const { length } = isHex ? fromHex(text) : fromBase64(text);
    const bits = isHex ? 4 * text.replace(/^0x/i, "").length : 6 * text.replace(/==?$/, "").length;
    if (length !== Math.floor(bits / 8)) throw new Error(`${bits} bits have given ${length} bytes`);
  },
};
