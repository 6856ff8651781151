import { expect } from "chai";
import { quirkScheduleOf } from "../../scripts/soak/quirks";
import { scheduleOf } from "../../scripts/soak/schedule";
import { Tally } from "../../scripts/soak/tally";

describe("The soak's schedule", () => {
  const count = (schedule, ...kinds) => schedule.flat().filter(({ kind }) => kinds.includes(kind)).length;

  it("follows from the seed", () => {
    expect(scheduleOf(7, 60, true))
      .to.deep.equal(scheduleOf(7, 60, true))
      .and.not.deep.equal(scheduleOf(8, 60, true));
  });

  it("has the kills that are asked for, five of six at active workers", () => {
    const schedule = scheduleOf(7, 60, true);
    expect([count(schedule, "kill"), count(schedule, "kill-standby")]).to.deep.equal([50, 10]);
  });

  it("has all twelve kinds of fault even with six kills, whatever the seed", () => {
    for (let seed = 0; seed < 50; seed++) {
      const faults = scheduleOf(seed, 6, true).flat();
      expect(new Set(faults.map(({ kind }) => kind)).size).to.equal(12);
    }
  });

  it("draws quirks from the seed too: twenty in a full run, and none that its chain cannot have", () => {
    const drawn = quirkScheduleOf(7, 20);
    expect(drawn).to.deep.equal(quirkScheduleOf(7, 20)).and.not.deep.equal(quirkScheduleOf(8, 20));
    const namesOn = (...chains) =>
      new Set(drawn.flat().flatMap(({ chain, name }) => (chains.includes(chain) ? name : [])));
    expect(namesOn("alpha", "beta", "besu").size).to.equal(20);
    expect([...namesOn("besu")])
      .to.include("frozenNode")
      .and.not.include("removedLogs");
  });

  it("is not met until each of its faults has been seen to strike", () => {
    const tally = new Tally([[{ kind: "reorg" }, { kind: "lag" }]]);
    tally.add("reorgs");
    tally.add("unconfirmed messages undone", 3);
    tally.add("answers from behind the head", 0);
    expect(tally.missing()).to.deep.equal([
      "relay transactions undone after the relay had their receipts",
      "answers from behind the head",
    ]);
  });
});
