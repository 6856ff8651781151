import * as msgpack from "@msgpack/msgpack";
import { expect } from "chai";
import fc from "fast-check";
import { CodecError } from "../../../plugin/codecs";
import { Allowance } from "../../../plugin/codecs/allowance";
import { readMsgpack } from "../../../plugin/codecs/icon/msgpack-reader";
import * as any from "../../support/arbitraries";

const read = (data) => readMsgpack(data, "sample", new Allowance());
const pack = (value) => msgpack.encode(value, { useBigInt64: true });

const asField = (value) => {
  if (Array.isArray(value)) return value.map(asField);
  if (typeof value === "string") return new TextEncoder().encode(value);
  return typeof value === "number" ? BigInt(value) : value;
};

describe("The MsgPack reader", () => {
  it("reads what @msgpack/msgpack writes, in every width", () => {
    const sizes = [0, 15, 16, 31, 32, 255, 256, 65_536];
    const value = [
      null,
      [0, 127, 128, 255, 256, 65_536, 2 ** 32 - 1, 2n ** 64n - 1n],
      [-1, -32, -33, -128, -129, -32_769, -(2 ** 31), -(2n ** 63n)],
      sizes.map((size) => ["a".repeat(size), new Uint8Array(size).fill(7), Array(size).fill(null)]),
    ];
    expect(JSON.stringify(read(pack(value)), (_, it) => (Array.isArray(it) ? it : `${it}`))).to.equal(
      JSON.stringify(asField(value), (_, it) => (Array.isArray(it) ? it : `${it}`)),
    );
  });

  it("reads any tree, and refuses it with a byte less or more", () => {
    const property = fc.property(any.item, (item) => {
      const packed = pack(item);
      expect(read(packed)).to.deep.equal(item);
      expect(() => read(packed.subarray(0, -1))).to.throw(CodecError, "cut short");
      expect(() => read(Uint8Array.of(...packed, 0))).to.throw(CodecError, "after the end");
    });
    fc.assert(property, any.seeded(100));
  });

  it("refuses the types that ICON does not use", () => {
    for (const value of [true, 1.5, {}, new Date(0)])
      expect(() => read(pack([value]))).to.throw(CodecError, "at offset 1 it holds a value that is neither");
  });

  it("counts the items of all lists together", () => {
    const half = Array(65_535).fill(0);
    expect(read(pack([half, half]))).to.have.length(2);
    expect(() => read(pack([half, half, 0]))).to.throw(CodecError, "passes 131072 items");
  });
});
