import { expect } from "chai";
import { summaryOf } from "../../scripts/soak/report";
import { soak } from "../../scripts/soak/soak";

describe("A short soak of real workers on PostgreSQL", function () {
  // Each of its waits has a limit of its own.
  this.timeout(0);

  it("loses, repeats and reorders nothing through every kind of fault, and leaves exact balances", async () => {
    const seed = Number(process.env.SOAK_SEED ?? 1);
    const { report, problems } = await soak({ seed, messages: 300, kills: 6, store: "postgres" });
    console.log(summaryOf(report));
    expect(problems, problems.join("\n")).to.be.empty;
  });
});
