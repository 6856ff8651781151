/** What TypeScript alone reads: MsgPack, and all that `btp:decode` shows of ICON's structures. */
import fc from "fast-check";
import { ICON_DESCRIBERS } from "../../../plugin/btp/icon/icon-describe";
import { icon } from "../../../plugin/codecs";
import { join } from "../framing";
import { byteMutation, GIANT_BYTES, mutated, repeated, several } from "../mutations";
import { from } from "../samples";
import type { Target } from "../target";
import { recordedBlocks } from "./icon-blocks";
import { aReceipt, messageLog } from "./icon-receipts";
import { withUpdates } from "./icon-relay-messages";

/** The heads of lists, strings, maps and extensions of each width, and values that ICON does not use. */
const TOKENS =
  "90 91 9f dc0400 dcffff ddffffffff c400 c5ffff c6ffffffff a1ff dbffffffff 81 df00000001 d6ff c7 c0 c1 c3 01 ff ca3f800000 cb7ff8000000000000 cfffffffffffffffff d38000000000000000"
    .split(" ")
    .map((hex) => Buffer.from(hex, "hex"));

const insertion = (sizes: number[]) =>
  fc
    .tuple(fc.oneof(fc.nat(2), fc.nat()), fc.constantFrom(...TOKENS), fc.constantFrom(...sizes))
    .map(([place, token, size]) => (data: Uint8Array) => {
      const at = place % (data.length + 1);
      return join(data.subarray(0, at), repeated(token, Math.ceil(size / token.length)), data.subarray(at));
    });

export const iconMsgpack: Target<{ type: string; data: Uint8Array }> = {
  name: "ICON structures in MsgPack, blooms and descriptions",
  inputs() {
    const { header, votes, validators } = recordedBlocks()[3];
    const decoded = icon.header.decode(header);
    const samplesIn = (format) => ({
      header: icon.header.encode(decoded, format),
      result: icon.result.encode(decoded.result, format),
      votes: icon.votes.encode(icon.votes.decode(votes), format),
      validators: icon.validators.encode(icon.validators.decode(validators), format),
      receipt: icon.receipt.encode({ ...aReceipt(), version: 3, extensions: [1n] }, format),
      "event-log": icon.eventLog.encode(icon.eventLog.decode(messageLog()), format),
    });
    const edit = fc.oneof(
      { weight: 19, arbitrary: several(fc.oneof(byteMutation, insertion([1, 1, 40]))) },
      { weight: 1, arbitrary: insertion([GIANT_BYTES]) },
    );
    const edited = (samples, by?) =>
      from(Object.entries(samples)).chain(([type, data]) =>
        mutated(fc.constant(data), by).map((it) => ({ type, data: it })),
      );
    return fc.oneof(
      { weight: 2, arbitrary: edited({ ...samplesIn("msgpack"), bloom: decoded.logsBloom }, edit) },
      { weight: 1, arbitrary: edited({ ...samplesIn("rlpn"), "proof-message": withUpdates(7) }) },
    );
  },
  typescript: ({ type, data }) => void ICON_DESCRIBERS[type](data),
};
