import { expect } from "chai";
import { problemsOf, slowTakeoversOf } from "../../scripts/soak/report";
import { Tally } from "../../scripts/soak/tally";

describe("The soak's report", () => {
  function reportWith(changes = {}, spending = {}) {
    const tally = new Tally([[{ kind: "kill" }, { kind: "kill" }]]);
    tally.add("active workers killed", 2);
    tally.quirks.set("nullLogs", 5).set("removedLogs", 0);
    return {
      ...{ tally, revertedSends: 0, verdict: { findings: [], sent: new Map([["a lane", 100]]) } },
      spending: { mined: 20, fragments: 2, reverted: 1, idle: 1, empty: 0, ...spending },
      ...changes,
    };
  }

  it("allows the relays a wasted transaction for each fault, and no more", () => {
    expect(problemsOf(reportWith(), 100)).to.deep.equal([]);
    for (const waste of [{ reverted: 2 }, { idle: 2 }])
      expect(problemsOf(reportWith({}, waste), 100)).to.deep.equal(["The relays wasted 3 transactions on 2 faults."]);
  });

  it("fails a run that lacks some of its traffic", () => {
    expect(problemsOf(reportWith({ revertedSends: 3 }, { fragments: 0 }), 101)).to.deep.equal([
      "The chains have only 100 messages of 101.",
      "3 of the users' transactions have reverted.",
      "No message went in fragments.",
    ]);
  });

  it("fails a run whose quirks have changed nothing", () => {
    const report = reportWith();
    report.tally.quirks.set("nullLogs", 0);
    expect(problemsOf(report, 100)).to.deep.equal(["No quirk has changed an answer."]);
  });

  it("names a takeover of more than 10 s, unless the database was away", () => {
    const report = reportWith();
    report.tally.takeovers.push(
      { seconds: 10, wasDatabaseDown: false },
      { seconds: 10.5, wasDatabaseDown: false },
      { seconds: 14, wasDatabaseDown: true },
    );
    expect(slowTakeoversOf(report)).to.deep.equal(["A takeover took 10.5 s, and may take 10."]);
  });
});
