import { join } from "node:path";
import { expect } from "chai";
import { artifacts } from "hardhat";
import { linkedProject, REPOSITORY } from "../support/project";

describe("The tarball", () => {
  let project, tarball;
  before(() => {
    project = linkedProject();
    tarball = project.pack();
  });
  after(() => project.remove());
  const tool = (name, ...args) => project.exec(join(REPOSITORY, "node_modules/.bin", name), ...args);

  it("is clean for publint and arethetypeswrong", async () => {
    expect((await tool("publint", "run", tarball, "--strict")).stdout).to.include("All good");
    expect((await tool("attw", tarball, "--no-definitely-typed")).stdout).to.include("No problems found");
  });

  it("holds no tests, and no mocks' sources", async () => {
    const files = (await project.exec("tar", "-tzf", tarball)).stdout.trim().split("\n");
    expect(files).to.include.members(["package/page/index.html", "package/contracts/btp/BMC.sol"]);
    expect(
      files.filter((it) => /\/(tests?|examples\/.*\/test|scripts)\/|\.test\.|^package\/contracts\/mocks\//.test(it)),
    ).to.deep.equal([]);
  });

  it("holds the bytecode of a plain build", async () => {
    // Instrumented sources have functions of this form, and so would the build that the bytecode is compared with.
    const { input, output } = await artifacts.getBuildInfo("contracts/btp/BMC.sol:BMC");
    expect(JSON.stringify(input.sources)).not.to.match(/function c_[0-9a-fx]+\(/);
    expect(
      project
        .read("node_modules/hardhat-crosschain/dist/typechain-types/factories/contracts/btp/BMC__factory.js")
        .toString(),
    ).to.include(output.contracts["contracts/btp/BMC.sol"].BMC.evm.bytecode.object);
  });
});
