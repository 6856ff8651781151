import { expect } from "chai";
import { expectRefusal } from "../support/consumer";
import { linkedProject } from "../support/project";

describe("crosschain:e2e on a devnet", () => {
  let project;
  before(() => (project = linkedProject()));
  after(() => project.remove());

  for (const pair of [[], ["besu", "alpha"], ["icon", "alpha"], ["alpha", "icon"]]) {
    it(`passes every scenario from ${pair.join(" to ") || "EVM to EVM, with nothing named"}`, async () => {
      const flags = pair.length > 0 ? ["--devnet", "--from", pair[0], "--to", pair[1]] : [];
      const { stdout, stderr } = await project.hardhat("crosschain:e2e", ...flags, "--json");
      expect(stderr)
        .to.match(/^.*in-process devnet/)
        .and.not.include("could not be emptied");
      expect(JSON.parse(stdout)).to.include({ passed: 12, failed: 0, skipped: 0 });
    }).timeout(400_000);
  }

  it("runs the user's own, and writes their text into JUnit XML as text", async () => {
    project.write(
      "own.js",
      `const transfer = async (it) => it.sender.transfer([{ coin: it.native, value: await it.amountOf(it.native) }], "btp://" + it.dst.network + "/x");
      module.exports = [
        { name: "own <a> & \\"b\\" \\u0000", run: async (it) => void (await it.waitForEvents(await transfer(it), { TransferEnd: true })) },
        { name: "own refund", run: async (it) => it.waitForEvents(await transfer(it), { TransferReceived: true }) },
        { name: "own code", run: async (it) => it.waitForEvents(await transfer(it), { TransferEnd: async ({ code }) => code === 0 }) },
        { name: "own skip", skip: () => "not ]]> here", run() {} },
      ];`,
    );
    const { stdout } = await expectRefusal(
      project,
      ["crosschain:e2e", "--scenarios", "own.js", "--grep", "^own", "--junit", "out/e2e.xml"],
      "2 scenarios failed.",
    );
    expect(stdout)
      .to.include('The transfer was refunded: "invalid recipient".')
      .and.include("TransferEnd is not as expected")
      .and.include("1 passed, 2 failed, 1 skipped");
    const xml = project.read("out/e2e.xml").toString();
    expect(xml)
      .to.include('tests="4" failures="2" errors="0" skipped="1"')
      .and.include('name="own &#60;a&#62; &#38; &#34;b&#34; \\u{0}"')
      .and.include("not ]]&#62; here");
  });

  it("never falls back to it for networks that were named, and refuses a pattern or a file that gives nothing", async () => {
    await expectRefusal(project, ["crosschain:e2e", "--from", "sepolia", "--to", "icon"], 'Unknown network "sepolia"');
    await expectRefusal(
      project,
      ["crosschain:e2e", "--grep", "nothing"],
      "--grep matches none of these: transfer with approve;",
    );
    await expectRefusal(project, ["crosschain:e2e", "--grep", "("], "--grep must be a regular expression");
    project.write("broken.js", "module.exports = [{ name: 1 }];");
    await expectRefusal(project, ["crosschain:e2e", "--scenarios", "broken.js"], "must export a list of scenarios");
  });
});
