import { expect } from "chai";
import { summaryOf } from "../../scripts/soak/report";
import { soak } from "../../scripts/soak/soak";

const MESSAGES = 300;

describe("A short soak of real workers on PostgreSQL", function () {
  // Each of its waits has a limit of its own.
  this.timeout(0);

  it("loses, repeats and reorders nothing through every kind of fault, and leaves exact balances", async () => {
    const seed = Number(process.env.SOAK_SEED ?? 1);
    const report = await soak({ seed, messages: MESSAGES, kills: 6, store: "postgres" });
    console.log(summaryOf(report));
    expect(report.verdict.findings).to.be.empty;
    expect(report.tally.missing()).to.be.empty;
    expect(report.messages).to.be.at.least(MESSAGES);
  });
});
