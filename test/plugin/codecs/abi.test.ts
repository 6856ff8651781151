import { expect } from "chai";
import { AbiCoder } from "ethers";
import fc from "fast-check";
import { encodeArray, encodeBytes, encodeTuple } from "../../../plugin/codecs/abi";
import { toHex } from "../../../plugin/codecs/bytes";
import { seeded } from "../../support/arbitraries";

describe("The ABI encoding of large byte strings", () => {
  it("is the same as ethers gives", () => {
    const bytes = fc.uint8Array({ maxLength: 70 });
    const int256 = fc.bigInt(-(2n ** 255n), 2n ** 255n - 1n);
    fc.assert(
      fc.property(bytes, int256, fc.array(bytes, { maxLength: 3 }), (first, number, list) => {
        expect(toHex(encodeTuple([encodeBytes(first), number, encodeArray(list.map(encodeBytes))]))).to.equal(
          AbiCoder.defaultAbiCoder().encode(["bytes", "int256", "bytes[]"], [first, number, list]),
        );
      }),
      seeded(200),
    );
  });
});
