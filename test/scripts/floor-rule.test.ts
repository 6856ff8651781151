import { resolve } from "node:path";
import { expect } from "chai";
import { Linter } from "eslint";

describe("The floor rule", () => {
  async function complaintsAbout(file, code) {
    const { floors } = await import("../../scripts/floor-rule.mjs");
    const config = {
      files: ["**/*.ts"],
      plugins: { layout: { rules: { floors } } },
      rules: { "layout/floors": "error" },
    };
    return new Linter().verify(code, config, resolve(file)).map(({ message }) => message);
  }

  for (const [file, code, complaint] of [
    ["plugin/relay/a.ts", 'import "../btp/lane"', "plugin/relay may import only lower floors"],
    ["plugin/relay/a.ts", 'export * from "../btp"', "plugin/relay may import only lower floors"],
    ["plugin/relay/a.ts", 'import "../../typechain-types/index"', "plugin/relay may import only lower floors"],
    ["plugin/chains/evm/a.ts", 'require("../../relay/relay")', "plugin/chains may import only lower floors"],
    ["plugin/testing/a.ts", 'import("../../tasks/task")', "plugin/testing may import only lower floors"],
    ["plugin/codecs/a.ts", 'import "node:fs"', "must stay pure"],
    ["plugin/codecs/a.ts", 'import "../clock"', "must stay pure"],
    ["tasks/btp/a.ts", 'import "hardhat/config"', "Only tasks/hosts may import Hardhat"],
    ["plugin/tracing/a.ts", 'import "../btp/lane"', "plugin/tracing may import only lower floors"],
    ["plugin/new/a.ts", 'import "zod"', "has no floor"],
  ]) {
    it(`refuses ${code} in ${file}`, async () =>
      expect((await complaintsAbout(file, code)).join()).to.include(complaint));
  }

  it("allows a folder's own files and those below", async () => {
    expect(
      await complaintsAbout(
        "plugin/btp/a.ts",
        'import "./b"; import "../relay/lane"; import "../errors"; import "ethers"',
      ),
    ).to.be.empty;
  });
});

describe("The cycle rule", () => {
  async function complaintsAbout(file, code) {
    const { cycles } = await import("../../scripts/cycle-rule.mjs");
    const config = {
      files: ["**/*.ts"],
      plugins: { layout: { rules: { cycles } } },
      rules: { "layout/cycles": "error" },
    };
    return new Linter().verify(code, config, resolve(file)).map(({ message }) => message);
  }

  for (const code of ['import "./sending/sender"', 'require("./sending/sender")']) {
    it(`refuses ${code} in a file that this leads back to, also by imports of types`, async () =>
      expect((await complaintsAbout("plugin/relay/lane.ts", code)).join()).to.match(
        /closes a cycle: plugin.relay.sending.sender.ts -> plugin.relay.store.store.ts -> plugin.relay.lane.ts/,
      ));
  }

  it("allows an import that does not lead back", async () =>
    expect(await complaintsAbout("plugin/relay/lane.ts", 'import "../errors"')).to.be.empty);
});
