/** Decodes BTP's wire formats all the way down, for people to read. */
import * as bmcMessage from "../codecs/bmc-message";
import * as btsPayload from "../codecs/bts-payload";
import { attempt } from "../codecs/codec-error";
import * as errorPayload from "../codecs/error-payload";
import * as internalPayload from "../codecs/internal-payload";
import * as relayMessage from "../codecs/relay-message";
import * as rlpn from "../codecs/rlpn";
import { RlpnReader } from "../codecs/rlpn-reader";
import { ICON_DESCRIBERS } from "./icon/icon-describe";

/** Services whose payloads have the token service's layout. */
const TOKEN_SERVICES = ["bts", "nativecoin"];

export const DESCRIBERS: Readonly<Record<string, (data: Uint8Array) => unknown>> = {
  rlpn: rlpn.decode,
  int: describeInteger,
  "bmc-message": describeMessage,
  "relay-message": describeRelayMessage,
  "error-payload": describeError,
  "internal-payload": describeInternal,
  "bts-payload": describeBts,
  ...ICON_DESCRIBERS,
};

function describeInteger(data: Uint8Array): bigint {
  return attempt(() => rlpn.decodeUint(data)) ?? rlpn.decodeInt(data);
}

function describeMessage(data: Uint8Array): object {
  const message = bmcMessage.decode(data);
  const { svc, sn, payload } = message;
  const error = sn < 0n ? attempt(() => describeError(payload)) : undefined;
  // Any pair of strings has an error's layout, but only an error holds text. Its last character may have been cut.
  if (error && !error.message?.slice(0, -1).includes("\ufffd")) return { ...message, decoded: error };

  const describe = svc === "bmc" ? describeInternal : TOKEN_SERVICES.includes(svc) ? describeBts : undefined;
  return { ...message, decoded: attempt(() => describe?.(payload)) ?? null };
}

function describeInternal(data: Uint8Array): object {
  return { kind: "bmc", ...internalPayload.decode(data), body: bodyOf(data) };
}

function describeBts(data: Uint8Array): object {
  return { kind: "bts", ...btsPayload.decode(data), body: bodyOf(data) };
}

function describeRelayMessage(data: Uint8Array): object {
  const receipts = relayMessage.decode(data).receipts.map(({ index, height, events }) => ({
    index: small(index),
    height: small(height),
    events: events.map(({ next, seq, message }) => ({
      next,
      seq,
      messageRlp: message,
      bmcMessage: attempt(() => describeMessage(message)) ?? null,
    })),
  }));
  return { receipts };
}

function describeError(data: Uint8Array): { kind: "error"; code: number | bigint; message: string | null } {
  const { code, message } = errorPayload.decode(data);
  return { kind: "error", code: small(code), message };
}

function bodyOf(payload: Uint8Array): Uint8Array {
  return RlpnReader.read(payload, "payload", (reader) =>
    reader.list("the payload", (fields) => [fields.bytes("type"), fields.bytes("body")] as const),
  )[1];
}

function small(value: bigint): number | bigint {
  return value <= Number.MAX_SAFE_INTEGER ? Number(value) : value;
}
