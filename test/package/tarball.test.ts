import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { expect } from "chai";
import { artifacts } from "hardhat";
import { linkedProject, Project, REPOSITORY } from "../support/project";

const ONLY_DEPLOYED =
  /^btp\/(BMC\w*\.|bmc\/|verifiers\/|services\/(bts\/|ERC7786)|libraries\/Fragments)|^libraries\/(CodeStorage|sha3\/[KS])/;

/** In an expression, solc finds only the members that a contract declares itself, and none that it inherits. */
const RELEASED_NAMES = `// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;
import {CCIPRelayRouter as Router, ITokenPool} from "hardhat-crosschain/contracts/ccip/CCIPRelayRouter.sol";
function names() pure returns (bytes memory) {
  return abi.encode(Router.TokenRoute(ITokenPool(address(0)), 0), Router.TokenRouteSet.selector, Router.NoTokenRoute.selector,
    Router.TokenMismatch.selector, Router.InsufficientInventory.selector, Router.TokenHandlingError.selector);
}`;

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

  it("has contracts that solc 0.8.24 compiles, but for those that are only deployed", async () => {
    const tools = new Project();
    try {
      await tools.exec("npm", "install", "--prefer-offline", "--no-audit", "--no-fund", "solc@0.8.24");
      const solc = createRequire(join(tools.root, "package.json"))("solc");
      const read = (path) => project.read(`node_modules/${path}`).toString();
      const paths = readdirSync(join(project.root, "node_modules/hardhat-crosschain/contracts"), { recursive: true })
        .filter((path) => path.endsWith(".sol") && !ONLY_DEPLOYED.test(path))
        .map((path) => `hardhat-crosschain/contracts/${path}`);
      const compile = (chosen, evmVersion, outputs) => {
        const sources = Object.fromEntries(chosen.map((path) => [path, { content: read(path) }]));
        const input = {
          language: "Solidity",
          sources,
          settings: { evmVersion, outputSelection: { "*": { "*": outputs } } },
        };
        const { errors = [] } = JSON.parse(
          solc.compile(JSON.stringify(input), { import: (it) => ({ contents: read(it) }) }),
        );
        return errors.filter(({ severity }) => severity === "error").map(({ formattedMessage }) => formattedMessage);
      };
      expect(paths.length).to.be.above(55);
      project.write("node_modules/Released.sol", RELEASED_NAMES);
      expect(compile([...paths, "Released.sol"], "cancun", ["abi"])).to.deep.equal([]);
      // Hardhat 2's default.
      const inherited = paths.filter((it) =>
        /\/(interfaces\/\w+|BTPService|PolicyModule|GovernanceGuard|Client)\.sol/.test(it),
      );
      expect(compile(inherited, "paris", ["evm.bytecode.object"])).to.deep.equal([]);
    } finally {
      tools.remove();
    }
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
