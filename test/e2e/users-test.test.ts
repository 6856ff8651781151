import { expect } from "chai";
import { blocksOf } from "../support/manual";
import { linkedProject, OFFLINE_COMPILER } from "../support/project";

describe("The example in docs/testing.md", () => {
  it("compiles against the packed contracts and passes, with console.log from the destination chain", async () => {
    const firstBlock = (language) => blocksOf(language, "docs/testing.md")[0].code;
    const project = linkedProject("@nomicfoundation/hardhat-chai-matchers", "chai", "solc");
    try {
      project.configure({ solidity: "0.8.30" }, OFFLINE_COMPILER);
      project.write("contracts/Greeter.sol", firstBlock("solidity"));
      project.write("test/greeter.js", firstBlock("js"));
      const { stdout } = await project.hardhat("test");
      expect(stdout).to.include("1 passing");
      expect(stdout.match(/greeted on chain.*/g)).to.deep.equal(["greeted on chain 31339"]);
    } finally {
      project.remove();
    }
  });
});
