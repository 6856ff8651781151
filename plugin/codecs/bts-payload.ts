import { RlpnReader } from "./rlpn-reader";

/** The payload of a message to BTP's token service: `[type, <body>]`. */
export type BtsPayload = { readonly type: number } & (
  | { readonly from: string; readonly to: string; readonly assets: readonly { coinName: string; value: bigint }[] }
  | { readonly code: Code; readonly message: string | null }
  | { readonly action: Code; readonly addresses: readonly string[]; readonly net: string }
  | { readonly coinNames: readonly string[]; readonly limits: readonly bigint[]; readonly net: string }
);

/** A bigint only where a number would be rounded. */
type Code = number | bigint;

const TRANSFER = 0;
const RESPONSE = 2;
const BLACKLIST = 3;
const TOKEN_LIMIT = 4;
const UNKNOWN = 5;

export function decode(data: Uint8Array): BtsPayload {
  return RlpnReader.read(data, "token service payload", (reader) =>
    reader.list("the payload", (fields) => {
      const at = fields.position;
      const type = Number(fields.uint("type"));
      if (![TRANSFER, RESPONSE, BLACKLIST, TOKEN_LIMIT, UNKNOWN].includes(type)) fields.fail("type", at, "is unknown");
      return fields.wrapped("body", (content) => content.list("body", (body) => readBody(type, body)));
    }),
  );
}

function readBody(type: number, body: RlpnReader): BtsPayload {
  if (type === TRANSFER) {
    return { type, from: body.text("from"), to: body.text("to"), assets: body.array("assets", readAsset) };
  }
  // A reply to a blacklist or limit request keeps the request's type, and is known by having no list.
  if (type === TOKEN_LIMIT && body.peek("coinNames") === "list") {
    const coinNames = body.array("coinNames", readText);
    return { type, coinNames, limits: body.array("limits", (items, name) => items.uint(name)), net: body.text("net") };
  }
  const exact = body.uint("code");
  const code = exact <= Number.MAX_SAFE_INTEGER ? Number(exact) : exact;
  if (type === RESPONSE && body.isDone) return { type, code, message: null };
  if (type === BLACKLIST && body.peek("addresses") === "list") {
    return { type, action: code, addresses: body.array("addresses", readText), net: body.text("net") };
  }
  return { type, code, message: body.skipNull("message") ? null : body.text("message") };
}

function readAsset(items: RlpnReader, field: string): { coinName: string; value: bigint } {
  return items.list(field, (asset) => ({ coinName: asset.text("coinName"), value: asset.uint("value") }));
}

function readText(items: RlpnReader, field: string): string {
  return items.text(field);
}
