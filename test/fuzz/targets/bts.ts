import fc from "fast-check";
import { rlpn } from "../../../plugin/codecs";
import * as btsPayload from "../../../plugin/codecs/bts-payload";
import * as any from "../../support/arbitraries";
import { contentOf, firstOf, itemsOf, signed } from "../framing";
import { mutated } from "../mutations";
import { from } from "../samples";
import type { Target } from "../target";
import { recordedPayloads, textOf } from "./btp";

const [TRANSFER, RESPONSE, BLACKLIST, TOKEN_LIMIT, UNKNOWN] = [0n, 2n, 3n, 4n, 5n];

const payload = (type: bigint, ...body: rlpn.Value[]): Uint8Array => rlpn.encode([type, rlpn.encode(body)]);

function partsOf(data: Uint8Array): { type?: bigint; body?: Uint8Array } {
  const [type, body] = (itemsOf(data, 2) ?? []).map((item) => contentOf(item));
  return { type: type && signed(type), body };
}

export const btsPayloads: Target<Uint8Array> = {
  name: "Token service payloads",
  inputs() {
    const few = <T>(item: fc.Arbitrary<T>) => fc.array(item, { maxLength: 3 });
    const code = fc.oneof(fc.constantFrom(0n, 1n), any.uint256);
    const made = fc.oneof(
      fc.tuple(fc.constant(TRANSFER), any.text, any.text, few(fc.tuple(any.text, any.uint256))),
      fc.tuple(fc.constantFrom(RESPONSE, RESPONSE, BLACKLIST, TOKEN_LIMIT, UNKNOWN), code, fc.option(any.text)),
      fc.tuple(fc.constant(BLACKLIST), code, few(any.text), any.text),
      fc.tuple(fc.constant(TOKEN_LIMIT), few(any.text), few(any.uint256), any.text),
    );
    return mutated(
      from(
        made.map((parts) => payload(...parts)),
        recordedPayloads("bts"),
      ),
    );
  },
  typescript(data) {
    const it = btsPayload.decode(data);
    if ("assets" in it) return [it.to, it.assets.map(({ coinName, value }) => [coinName, value])];
    if ("addresses" in it) return [it.action, it.addresses, it.net];
    if ("limits" in it) return [it.coinNames, it.limits, it.net];
    return it.type === Number(UNKNOWN) ? "unread" : [it.code, it.message ?? ""];
  },
  /** As `BTS._onMessage` picks its reader. */
  async solidity(evm) {
    const codec = await evm.deploy("BTSCodec");
    const readers = new Map([
      [
        TRANSFER,
        ["readTransfer", ([to, assets]) => [textOf(to), assets.map(([name, value]) => [textOf(name), value])]],
      ],
      [RESPONSE, ["readResponse", ([code, text]) => [code, textOf(text)]]],
      [BLACKLIST, ["readBlacklist", ([action, accounts, net]) => [action, accounts.map(textOf), textOf(net)]]],
      [TOKEN_LIMIT, ["readTokenLimit", ([names, limits, net]) => [names.map(textOf), limits, textOf(net)]]],
    ]);
    return async (data) => {
      const [type, body] = await codec.call("open", data);
      const [method, valueOf] = readers.get(type) ?? [];
      return method ? valueOf(await codec.call(method, body)) : "unread";
    };
  },
  stricter: [
    {
      side: "TypeScript",
      refuses: "a type other than 0 and 2 to 5, which the service answers with Unknown",
      applies: (data) => ![TRANSFER, RESPONSE, BLACKLIST, TOKEN_LIMIT, UNKNOWN, undefined].includes(partsOf(data).type),
      example: () => payload(1n),
    },
    {
      side: "Solidity",
      refuses: "a reply to a blacklist or limit request, since the service sends no such request",
      applies(data) {
        const { type, body } = partsOf(data);
        const list = { [`${BLACKLIST}`]: 1, [`${TOKEN_LIMIT}`]: 0 }[`${type}`];
        const item = itemsOf(body, list + 1)?.[list];
        return list !== undefined && (!item || firstOf(item).kind !== "list");
      },
      example: () => payload(BLACKLIST, 0n, "done"),
    },
  ],
  unread: {
    parts: "the body of an Unknown reply",
    mend(data) {
      const { type, body } = partsOf(data);
      return type === UNKNOWN && body && contentOf(itemsOf(data, 1)[0]).length <= 33 ? payload(UNKNOWN, 0n, "") : data;
    },
    example: () => rlpn.encode([UNKNOWN, "no list"]),
  },
};
