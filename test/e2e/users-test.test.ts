import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { expect } from "chai";
import { linkedProject, OFFLINE_COMPILER } from "../support/project";

describe("The example in docs/testing.md", () => {
  it("compiles against the packed contracts and passes, with console.log from the destination chain", async () => {
    const page = readFileSync(resolve(__dirname, "../../docs/testing.md"), "utf8");
    const firstBlock = (language) => page.split(`\`\`\`${language}\n`)[1].split("```")[0];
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
