import fc from "fast-check";
import { rlpn } from "../../../plugin/codecs";
import { fromHex } from "../../../plugin/codecs/bytes";
import * as any from "../../support/arbitraries";
import { fromBase64, recorded } from "../../support/recording";
import { mutated } from "../mutations";
import { from, vectors } from "../samples";
import type { Target } from "../target";

export const rlpnItems: Target<Uint8Array> = {
  name: "RLPn items",
  // The harness copies a list again for each of its items.
  maxSolidityBytes: 2500,
  inputs: () =>
    mutated(
      from(
        fc.array(any.item, { maxLength: 4 }).map(rlpn.encode),
        any.item.map(rlpn.encode),
        recorded("blocks").flatMap(({ header, votes }) => [header, votes].map(fromBase64)),
        vectors("icon/rlpn.json").map(({ rlp }) => fromHex(rlp)),
      ),
    ),
  typescript: (data) => rlpn.encode(rlpn.decode(data)),
  async solidity(evm) {
    const harness = await evm.deploy("CodecHarness");
    return async (data) => (await harness.call("rewrite", data))[0];
  },
};

export const rlpnIntegers: Target<{ isSigned: boolean; data: Uint8Array }> = {
  name: "RLPn integers",
  inputs: () =>
    fc.record({ isSigned: fc.boolean(), data: mutated(fc.oneof(any.int256, any.uint256).map(rlpn.encode)) }),
  typescript: ({ isSigned, data }) => (isSigned ? rlpn.decodeInt(data) : rlpn.decodeUint(data)),
  async solidity(evm) {
    const harness = await evm.deploy("CodecHarness");
    return async ({ isSigned, data }) => (await harness.call(isSigned ? "decodeInt" : "decodeUint", data))[0];
  },
};
