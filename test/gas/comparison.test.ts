import { expect } from "chai";
import { checkAgainstSnapshot, gasFiguresOf } from "../../scripts/bench/snapshot";

const checking = (measured, committed) => () => checkAgainstSnapshot(measured, committed);

describe("The comparison with the gas snapshot", () => {
  it("allows exactly 2% either way", () => {
    for (const send of [49_000, 50_000, 51_000]) expect(checking({ send }, { send: 50_000 })).not.to.throw();
  });

  it("fails on a gas more, with the figure, both values and the command", () => {
    expect(checking({ send: 51_001 }, { send: 50_000 })).to.throw(
      /^"send" has risen by 2.00%, from 50,000 in the snapshot to 51,001\.\n.*`npm run snapshot:gas`/,
    );
  });

  it("fails on a fall, which would hide a later rise", () => {
    expect(checking({ send: 48_999 }, { send: 50_000 })).to.throw(
      '"send" has fallen by 2.00%, from 50,000 in the snapshot to 48,999.',
    );
  });

  it("fails on a figure that either side lacks, and lists every problem", () => {
    expect(checking({ same: 5, dearer: 15, added: 7 }, { same: 5, dearer: 10, dropped: 9 })).to.throw(
      [
        '"dearer" has risen by 50.00%, from 10 in the snapshot to 15.',
        '"dropped" is 9 in the snapshot, and was not measured.',
        '"added" was measured as 7, and is not in the snapshot.',
      ].join("\n"),
    );
  });

  it("fails on a snapshot whose figure is zero or no number", () => {
    for (const send of [0, null, "many"]) expect(checking({ send: 50_000 }, { send })).to.throw('"send"');
  });
});

describe("The gas figures of a part", () => {
  const figure = (work, value, unit = "gas") => ({ work, value, unit });

  it("leave out times, and are rounded by far less than the tolerance", () => {
    expect(
      gasFiguresOf([figure("each", 30_278.4), figure("all", 0.77, "s"), figure("large", 226.337, "gas a byte")]),
    ).to.deep.equal({ each: 30_278, large: 226.34 });
  });

  it("have a name each, so that none hides another", () => {
    expect(() => gasFiguresOf([figure("send", 1), figure("send", 2)])).to.throw('Two gas figures are named "send"');
  });

  it("refuse a measurement that has failed", () => {
    for (const value of [NaN, Infinity, 0, -1])
      expect(() => gasFiguresOf([figure("send", value)])).to.throw(`"send" was measured as ${value} gas`);
  });
});
