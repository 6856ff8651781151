import { expect } from "chai";
import { decodeRlp, encodeRlp, getBytes, hexlify } from "ethers";
import fc from "fast-check";
import { bmcMessage, CodecError, errorPayload, relayMessage, rlpn } from "../../../plugin/codecs";
import { fromBase64, fromHex } from "../../../plugin/codecs/bytes";
import * as any from "../../support/arbitraries";

const nested = (depth) => (depth === 0 ? "0x01" : [nested(depth - 1)]);

describe("RLPn", () => {
  for (const [value, hex] of [
    [0n, "0x00"],
    [127n, "0x7f"],
    [128n, "0x820080"],
    [-1n, "0x81ff"],
    [-128n, "0x8180"],
    [-129n, "0x82ff7f"],
    [2n ** 255n, `0xa10080${"00".repeat(31)}`],
    [true, "0x01"],
    ["é", "0x82c3a9"],
    [null, "0xf800"],
  ]) {
    it(`writes ${value} as ${hex.slice(0, 12)}`, () => expect(hexlify(rlpn.encode(value))).to.equal(hex));
  }

  it("frames strings and lists as ethers' RLP does", () => {
    const tree = fc.letrec((tie) => ({
      it: fc.oneof({ maxDepth: 3 }, any.bytes, fc.array(tie("it"), { maxLength: 5 })),
    })).it;
    const property = fc.property(tree, (value) => {
      expect(hexlify(rlpn.encode(value))).to.equal(encodeRlp(value));
      expect(encodeRlp(rlpn.decode(getBytes(encodeRlp(value))))).to.equal(encodeRlp(decodeRlp(encodeRlp(value))));
    });
    fc.assert(property, any.seeded(200));
  });

  it("reads back any item", () => {
    fc.assert(
      fc.property(any.item, (item) => void expect(rlpn.decode(rlpn.encode(item))).to.deep.equal(item)),
      any.seeded(300),
    );
  });

  it("stops at 32 levels and 4 MiB", () => {
    expect(rlpn.decode(getBytes(encodeRlp(nested(32))))).to.be.an("array");
    expect(() => rlpn.decode(getBytes(encodeRlp(nested(33))))).to.throw(
      CodecError,
      "offset 32 is nested more than 32 deep",
    );
    expect(() => rlpn.encode(nested(33))).to.throw(CodecError, "at most 32 deep");
    expect(() => rlpn.decode(new Uint8Array(4 * 1024 * 1024 + 1))).to.throw(CodecError, "the limit is 4194304");
  });

  it("writes nothing that could not be read back", () => {
    expect(() => rlpn.encode(2n ** 256n)).to.throw(CodecError, "exceeds 256 bits");
    expect(() => rlpn.encode(5)).to.throw(CodecError, "integers are bigints");
    expect(() => errorPayload.encode({ code: -1n, message: null })).to.throw(CodecError, "code must be a uint256");
    expect(() => bmcMessage.encode({ src: "", dst: "", svc: "", sn: 2n ** 255n, payload: new Uint8Array() })).to.throw(
      CodecError,
      "sn must be an int256",
    );
  });

  it("names the field and the offset of a fault", () => {
    const decode = (codec, hex) => () => codec.decode(getBytes(hex));
    expect(decode(bmcMessage, "0xc3616263")).to.throw("Malformed BMC message: sn at offset 4 is missing.");
    expect(decode(bmcMessage, "0xc561c0630180")).to.throw("dst at offset 2 is a list, not a byte string");
    expect(decode(bmcMessage, "0xc56162630180ff")).to.throw("data at offset 6 follows the end");
    expect(decode(relayMessage, "0xc5c483c2ff01")).to.throw("receipts[0].index at offset 4 is cut short");
  });

  it("keeps a byte-order mark that is part of a text", () => {
    const message = { src: "\ufeffa", dst: "b", svc: "c", sn: -1n, payload: new Uint8Array() };
    expect(bmcMessage.decode(bmcMessage.encode(message))).to.deep.equal(message);
  });
});

describe("Hex and base64", () => {
  it("are refused at the first wrong character, which is shown harmlessly", () => {
    expect(() => fromHex("0x12z4")).to.throw('Malformed hex: "z" at offset 4.');
    expect(() => fromHex("0x123")).to.throw("odd number of digits");
    expect(() => fromBase64("AA\u001b[")).to.throw('"\\u{1b}" at offset 2');
    for (const text of ["A", "AA=", "AAAA=", "A===", "AA==AA=="])
      expect(() => fromBase64(text), text).to.throw(CodecError);
  });
});
