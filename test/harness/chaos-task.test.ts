import { expect } from "chai";
import { expectRefusal } from "../support/consumer";
import { linkedProject } from "../support/project";

/** The nightly workflow asks for 200. */
const RUNS = Number(process.env.CHAOS_RUNS ?? 40);

describe("crosschain:chaos", () => {
  let project;
  before(() => (project = linkedProject()));
  after(() => project.remove());

  it(`holds the invariants of the token service and the WETH bridges over ${RUNS} schedules, with every kind of fault`, async () => {
    const { passed, failed, scenarios } = await project.json("crosschain:chaos", "--seed", "1", "--runs", `${RUNS}`);
    expect([passed, failed]).to.deep.equal([RUNS, 0]);
    const steps = scenarios.flatMap((it) => it.steps).join("\n");
    for (const fault of [
      "delayed",
      "overtaken",
      "made twice",
      "dropped",
      "reorg",
      "loses its store",
      "failing",
      "down",
      "spike",
      "paused",
      "has the quirk",
    ])
      expect(steps).to.include(fault);
  }).timeout(1_800_000);

  it("finds the example's bug, and prints a command that finds it again", async () => {
    const first = await expectRefusal(
      project,
      ["crosschain:chaos", "--example", "--seed", "1"],
      /The schedule of seed \d+ has failed/,
    );
    const [, replay] = /`npx hardhat (.*)`/.exec(first.stdout);
    const { stdout } = await expectRefusal(project, [...replay.split(" "), "--json"], "after 0 that passed");
    const { failed, scenarios } = JSON.parse(stdout);
    expect([failed, scenarios[0].steps.length]).to.deep.equal([1, 2]);
    for (const step of scenarios[0].steps) expect(first.stdout).to.include(step);
  });

  it("runs a user's plan from an ES module, and refuses what is none", async () => {
    project.write(
      "plan.mjs",
      `export default {
        devnet: { ccip: false },
        setup: async (net) => ({ ...net, sent: [] }),
        reset: ({ sent }) => sent.splice(0),
        actions: { send: ({ alpha, beta, sent }, n) => (sent.push(n), alpha.echo.send(beta.btpNetwork, new Uint8Array(n))) },
        eventually: { "in order": async ({ beta, sent }) =>
          (await beta.echo.queryFilter("Received")).map(({ args }) => args.payload.length / 2 - 1).join() === sent.join() },
      };`,
    );
    expect(await project.json("crosschain:chaos", "plan.mjs", "--runs", "3", "--seed", "7")).to.include({
      passed: 3,
      failed: 0,
      seed: 7,
    });
    project.write("empty.js", "");
    await expectRefusal(project, ["crosschain:chaos", "empty.js"], 'a function "setup"');
    await expectRefusal(project, ["crosschain:chaos", "missing.js"], "There is no file missing.js.");
    await expectRefusal(project, ["crosschain:chaos", "--runs", "0"], "--runs must be a whole number");
  });
});
