import { expect } from "chai";
import fc from "fast-check";
import { CodecError, fragments } from "../../../plugin/codecs";
import { noise, seeded } from "../../support/arbitraries";

describe("Fragments", () => {
  it("count down from minus the number still to come", () => {
    const indexes = (size) => fragments.segment(noise(size), 4).map(({ idx }) => idx);
    expect([3, 4, 9, 10].map(indexes)).to.deep.equal([[0], [-1, 0], [-2, 1, 0], [-3, 2, 1, 0]]);
  });

  it("are as few as fit, and suit a BMC of either convention", () => {
    const property = fc.property(
      fc.integer({ min: 1, max: 700 }),
      fc.integer({ min: 4, max: 90 }),
      (size, maxLength) => {
        const message = Buffer.from(noise(size));
        const texts = fragments.segment(message, maxLength).map(({ msg }) => msg);
        expect(texts).to.have.length(Math.ceil(size / (3 * Math.floor(maxLength / 4))));
        for (const text of texts)
          expect(text)
            .to.match(/^[\w-]+={0,2}$/)
            .and.have.length.at.most(maxLength);
        expect(Buffer.from(texts.join(""), "base64url")).to.deep.equal(message);
        expect(Buffer.concat(texts.map((text) => Buffer.from(text, "base64url")))).to.deep.equal(message);
      },
    );
    fc.assert(property, seeded(200));
  });

  it("are refused beyond what a BMC joins, with the size that would do", () => {
    expect(fragments.segment(noise(768), 4)).to.have.length(256);
    expect(() => fragments.segment(noise(769), 4)).to.throw(CodecError, "Allow at least 8 characters");
    expect(() => fragments.segment(noise(262_145), 100_000)).to.throw(CodecError, "at most 262144");
    expect(() => fragments.segment(noise(1), 3)).to.throw(CodecError, "at least 4");
  });

  for (const [indexes, complaint] of [
    [[], "first fragment is missing"],
    [[1, 0], "first fragment is missing"],
    [[0, 0], "first fragment is missing"],
    [[-2, 0], "Fragment 1 is missing"],
    [[-2, 1], "Fragment 0 is missing"],
    [[-2, 1, 1, 0], "Fragment 1 is repeated"],
    [[-2, 2, 0], "Index 2 is out of range"],
    [[-1, -1, 0], "Index -1 is out of range"],
    [[-2, 0, 1], "must be the last"],
    [[-256, 0], "more than 256"],
  ]) {
    it(`[${indexes.join(", ")}] do not join`, () => {
      expect(() => fragments.join(indexes.map((idx) => ({ idx, msg: "AAAA" })))).to.throw(CodecError, complaint);
    });
  }
});
