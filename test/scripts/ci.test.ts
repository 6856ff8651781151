import { readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { expect } from "chai";
import hre from "hardhat";
import { TASK_TEST_GET_TEST_FILES } from "hardhat/builtin-tasks/task-names";
import { scripts } from "../../package.json";
import { textOf } from "../support/manual";
import { REPOSITORY } from "../support/project";

/** The files that a script of package.json hands to Mocha. */
async function filesOf(script) {
  const [, args] = scripts[script].split("hardhat test");
  const testFiles = args.split(" ").filter((word) => word.startsWith("test/"));
  return (await hre.run(TASK_TEST_GET_TEST_FILES, { testFiles })).map((path) => relative(REPOSITORY, path));
}

describe(".ci/run", () => {
  it("runs each test file of every folder under test/, once", async () => {
    const steps = [...textOf(".ci/run").matchAll(/^[^#\n]*\bstep npm (?:run )?(test\S*)$/gm)];
    const run = (await Promise.all(steps.map(([, script]) => filesOf(script)))).flat();
    const written = readdirSync(join(REPOSITORY, "test"), { recursive: true })
      .filter((name) => name.endsWith(".test.ts"))
      .map((name) => join("test", name));
    expect(
      written.filter((file) => run.filter((it) => it === file).length !== 1),
      "each folder needs a script in package.json and one step in .ci/run",
    ).to.deep.equal([]);
  });
});
