import * as rlpn from "./rlpn";
import { RlpnReader } from "./rlpn-reader";

/** The payload of a message to the service `bmc`: `[type, <body>]`. Other types, such as Sack, keep a raw body. */
export type InternalPayload =
  | { readonly type: "Init"; readonly links: readonly string[] }
  | { readonly type: "Link" | "Unlink"; readonly link: string }
  | { readonly type: "FeeGathering"; readonly feeAggregator: string; readonly services: readonly string[] }
  | { readonly type: string; readonly body: Uint8Array };

/** The longest list that a BMC takes in an internal message. */
const MAX_NAMES = 32;

/** @example encode({ type: "Init", links: [] }) // c8 84496e6974 82c1c0 */
export function encode(payload: InternalPayload): Uint8Array {
  return rlpn.encode([payload.type, bodyOf(payload)]);
}

/** @example decode(getBytes("0xc884496e697482c1c0")) // { type: "Init", links: [] } */
export function decode(data: Uint8Array): InternalPayload {
  return RlpnReader.read(data, "internal message", (reader) => reader.list("the payload", readPayload));
}

function readPayload(fields: RlpnReader): InternalPayload {
  const type = fields.text("type");
  const readBody = (read: (body: RlpnReader) => InternalPayload): InternalPayload =>
    fields.wrapped("body", (content) => content.list("body", read));

  switch (type) {
    case "Init":
      return readBody((body) => ({ type, links: readNames(body, "links") }));
    case "Link":
    case "Unlink":
      return readBody((body) => ({ type, link: body.text("link") }));
    case "FeeGathering":
      return readBody((body) => ({
        type,
        feeAggregator: body.text("feeAggregator"),
        services: readNames(body, "services"),
      }));
    default:
      return { type, body: fields.bytes("body") };
  }
}

function readNames(body: RlpnReader, field: string): string[] {
  return body.skipNull(field) ? [] : body.array(field, (items, name) => items.text(name), MAX_NAMES);
}

function bodyOf(payload: InternalPayload): Uint8Array {
  if ("links" in payload) return rlpn.encode([payload.links]);
  if ("link" in payload) return rlpn.encode([payload.link]);
  if ("services" in payload) return rlpn.encode([payload.feeAggregator, payload.services]);
  return payload.body;
}
