import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { startAnvil } from "../support/anvil";
import { gitUrlIn, installExample, installNode } from "../support/installed";
import { blocksOf, textOf } from "../support/manual";
import { Project } from "../support/project";
import { ARGS_OF, SENDER_TEST, senderWith } from "./chainlink-sender";

const NEEDS_2_0 = ["contracts/Chainlink.sol", "contracts/TravellingNFT.sol"];

describe("The package under Hardhat 2", function () {
  this.timeout(1_200_000);
  const [tools, javascript, typescript] = [new Project(), new Project(), new Project()];
  const [{ code: readmeTest }] = blocksOf("js", "README.md");
  const paths = {};
  before(async () => {
    for (const major of [20, 22]) paths[major] = await installNode(tools, major);
  });
  after(() => [tools, javascript, typescript].forEach((it) => it.remove()));

  async function relaysOn(project, major) {
    project.env.PATH = paths[major];
    expect((await project.exec("node", "--version")).stdout).to.include(`v${major}.`);
    expect(await project.json("btp:relay", "--once"))
      .to.include({ pending: 0 })
      .and.have.property("delivered")
      .above(0);
  }

  describe("from its tarball, in the CCIP example with a JavaScript config", () => {
    before(async () => {
      await installExample(javascript, "ccip-app", tools.pack(), paths[20]);
      javascript.write("test/readme.mjs", readmeTest);
      javascript.write("test/sender.js", SENDER_TEST);
      for (const path of NEEDS_2_0) rmSync(join(javascript.root, path));
    });

    for (const [i, version] of Object.keys(ARGS_OF).entries()) {
      it(`relays, and passes the tests with Chainlink's contracts ${version}, on Node.js ${[20, 22][i]}`, async () => {
        await relaysOn(javascript, [20, 22][i]);
        javascript.env.CHAINLINK_VERSION = version;
        javascript.write("contracts/Sender.sol", senderWith(version));
        const { stdout } = await javascript.exec("npm", "test", "test/courier.js", "test/readme.mjs", "test/sender.js");
        expect(stdout).to.include("3 passing");
        expect(stdout.match(/sent .*/g), "the gas limit, the nonce and the state").to.deep.equal([
          "sent 123456n 1n 2n",
          "sent 123456n 0n 2n",
        ]);
      });
    }

    it("runs Chainlink's applications and pools of 2.0.0, also on a fork of a node that has Chainlink's router", async () => {
      const origin = await startAnvil(11155111);
      try {
        Object.assign(javascript.env, { CHAINLINK_VERSION: "2.0.0", ORIGIN_URL: origin.url });
        for (const path of NEEDS_2_0) javascript.write(path, textOf(`examples/ccip-app/${path}`));
        const own = ["limits.js", "fork.js"].map((name) =>
          javascript.write(`test/${name}`, textOf(`test/package/chainlink/${name}`)),
        );
        const { stdout } = await javascript.exec("npm", "test", "test/applications.js", "test/pools.js", ...own);
        expect(stdout).to.include("22 passing");
      } finally {
        await origin.stop();
      }
    });

    it("loads only its task list for an unrelated task, also through import", async () => {
      javascript.write(
        "loaded.mjs",
        `import "hardhat"; import "hardhat-crosschain"; import { createRequire } from "node:module";
        console.log(Object.keys(createRequire(import.meta.url).cache).flatMap((it) => it.split("hardhat-crosschain/dist/")[1] ?? []).join());`,
      );
      expect((await javascript.exec("node", "loaded.mjs")).stdout.trim().split(",")).to.have.members([
        "tasks/hosts/hardhat2/index.js",
        "tasks/hosts/api.js",
        "tasks/definitions.js",
        "tasks/cli/shared-options.js",
        ...["anchoring", "btp", "ccip", "crosschain", "policy"].map((folder) => `tasks/${folder}/definitions.js`),
      ]);
    });
  });

  describe("from a git URL, in the policy example with a TypeScript config", () => {
    before(async () => {
      await installExample(typescript, "policy-module", await gitUrlIn(tools), paths[20]);
      typescript.write("test/readme.ts", readmeTest);
    });

    for (const major of [20, 22]) {
      it(`relays, and passes the tests, on Node.js ${major}`, async () => {
        await relaysOn(typescript, major);
        const { stdout } = await typescript.exec("npm", "test");
        expect(stdout).to.include("MaxLoan").and.include("survives a crash of the relay").and.not.include("failing");
      });
    }

    it("has types for its config key, its runtime and its matchers", async () => {
      typescript.write(
        "typed.ts",
        `import type { HardhatUserConfig } from "hardhat/config";
        export const right: HardhatUserConfig = { crosschain: { networks: { a: { confirmations: "safe" } } } };
        // @ts-expect-error
        export const wrong: HardhatUserConfig = { crosschain: { networks: { a: { confirmations: "many" } } } };`,
      );
      expect((await typescript.exec("npx", "tsc")).stdout).to.equal("");
    });
  });
});
