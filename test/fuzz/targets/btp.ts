import fc from "fast-check";
import { bmcMessage, btpAddress, errorPayload, internalPayload, relayMessage, rlpn } from "../../../plugin/codecs";
import { fromHex, toText } from "../../../plugin/codecs/bytes";
import * as any from "../../support/arbitraries";
import { chain, expected } from "../../support/recording";
import type { Evm } from "../evm";
import { mutated, rarely, several, textMutation } from "../mutations";
import { from, vectors } from "../samples";
import { refuse, type Target } from "../target";

/** What TypeScript makes of a contract's string. */
export const textOf = (hex: string): string => toText(fromHex(hex));

/** The payloads of one kind among the vectors' BMC messages. */
export const recordedPayloads = (kind: string): Uint8Array[] =>
  vectors("icon/bmc-messages.json")
    .filter(({ bmcMessage }) => bmcMessage.decoded?.kind === kind)
    .map(({ bmcMessage }) => fromHex(bmcMessage.payload));

/** The BMC's decoders answer with a flag. */
const flagged = (method: string, valueOf: (values: never[]) => unknown) => async (evm: Evm) => {
  const harness = await evm.deploy("CodecHarness");
  return async (data: Uint8Array) => {
    const [ok, ...values] = await harness.call(method, data);
    return ok ? valueOf(values) : refuse("not ok");
  };
};

export const bmcMessages: Target<Uint8Array> = {
  name: "BMC messages",
  inputs: () =>
    mutated(
      from(
        any.bmcMessage.map(bmcMessage.encode),
        expected.messages.flatMap(({ msg }) => (msg?.startsWith?.("0x") ? [fromHex(msg)] : [])),
        vectors("icon/bmc-messages.json").map(({ rlp }) => fromHex(rlp)),
      ),
    ),
  typescript: (data) => Object.values(bmcMessage.decode(data)),
  solidity: flagged("decodeMessage", ([[src, dst, svc, ...rest]]) => [...[src, dst, svc].map(textOf), ...rest]),
};

export const errorPayloads: Target<Uint8Array> = {
  name: "Error payloads",
  inputs: () =>
    mutated(
      from(
        fc.record({ code: any.uint256, message: fc.option(any.text) }).map(errorPayload.encode),
        recordedPayloads("error"),
      ),
    ),
  typescript(data) {
    const { code, message } = errorPayload.decode(data);
    return [code, message ?? ""];
  },
  solidity: flagged("decodeError", ([code, text]) => [code, textOf(text)]),
};

const INTERNAL_TYPES = ["Sack", "Init", "Link", "Unlink", "FeeGathering"];

export const internalPayloads: Target<Uint8Array> = {
  name: "Internal payloads",
  inputs() {
    const names = fc.oneof(fc.array(any.text, { maxLength: 3 }), fc.constantFrom(null, Array(32).fill("a")));
    const made = fc
      .tuple(fc.constantFrom(...INTERNAL_TYPES), any.text, names)
      .map(([type, subject, list]) => rlpn.encode([type, rlpn.encode(type === "Init" ? [list] : [subject, list])]));
    return mutated(from(made, recordedPayloads("bmc")));
  },
  typescript(data) {
    const it = internalPayload.decode(data);
    return [
      Math.max(0, INTERNAL_TYPES.indexOf(it.type)),
      it.link ?? it.feeAggregator ?? "",
      it.links ?? it.services ?? [],
    ];
  },
  solidity: flagged("decodeInternal", ([[kind, subject, names]]) => [kind, textOf(subject), names.map(textOf)]),
};

export const relayMessages: Target<{ bmc: string; seq: bigint; data: Uint8Array }> = {
  name: "Trusted relay messages",
  inputs() {
    const made = fc.array(fc.array(any.bytes, { maxLength: 3 }), { maxLength: 3 }).map((transactions) => {
      let seq = 0n;
      const receipts = transactions.map((messages, i) => ({
        index: BigInt(i),
        height: BigInt(100 + i),
        events: messages.map((message) => ({ next: chain.dst, seq: ++seq, message })),
      }));
      return { bmc: chain.dst, seq: 0n, data: relayMessage.encode({ receipts }) };
    });
    const real = vectors("icon/bridge-relay-messages.json").flatMap(({ rlp, receipts: [receipt] }) =>
      (receipt?.events ?? [])
        .slice(0, 1)
        .map(({ next, seq }) => ({ bmc: next, seq: BigInt(seq) - 1n, data: fromHex(rlp) })),
    );
    return from(made, real).chain((it) => mutated(fc.constant(it.data)).map((data) => ({ ...it, data })));
  },
  /** The decoder, and then the verifier's rules on heights and numbers. */
  typescript({ bmc, seq: received, data }) {
    const messages = [];
    let lastHeight = 0n;
    for (const { height, events } of relayMessage.decode(data).receipts) {
      if (height < lastHeight) continue;
      lastHeight = height;
      for (const { next, seq, message } of events) {
        const due = received + 1n + BigInt(messages.length);
        if (next !== bmc || seq > due) refuse("not the next message");
        if (seq === due) messages.push(message);
      }
    }
    return messages;
  },
  async solidity(evm) {
    const verifier = await evm.deploy("TrustedRelayVerifier", evm.caller, 0);
    return async ({ bmc, seq, data }) =>
      (await verifier.call("handleRelayMessage", Buffer.from(bmc), "0x", seq, data))[0];
  },
};

export const btpAddresses: Target<string> = {
  name: "BTP addresses",
  inputs() {
    const tokens = [..."./:-_~aZ0 \n\0@[`{é\u212a\ud800", "btp://"];
    const valid = from([chain.src, chain.dst, "btp://a.b/c", "btp://a.b.c/d.e", `btp://a.b/${"c".repeat(118)}`]);
    const edit = rarely(textMutation(tokens, [4_000_000]), several(textMutation(tokens, [1, 1, 1, 60])));
    return fc.tuple(valid, edit).map(([text, mutate]) => mutate(text));
  },
  typescript: (text) => btpAddress.decode(text).network,
  async solidity(evm) {
    const harness = await evm.deploy("CodecHarness");
    return async (text) => textOf((await harness.call("networkOf", Buffer.from(text)))[0]) || refuse("no network");
  },
};
