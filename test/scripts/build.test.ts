import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { expect } from "chai";
import { REPOSITORY } from "../support/project";

describe("The build", () => {
  let root, stamps, steps;
  before(async () => {
    stamps = await import("../../scripts/build/stamps.mjs");
    steps = await import("../../scripts/build/steps.mjs");
  });

  function write(path, text = "changed") {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  }
  const remove = (path) => rmSync(join(root, path), { recursive: true });
  const contracts = (forTests = false) => steps.contractsStep(root, forTests);
  const sources = (forTests) => contracts(forTests).wanted.map((path) => basename(path));
  const needs = (forTests = false) =>
    [contracts(forTests), steps.pluginStep(root)].map((step) => stamps.whatToBuild(step));

  beforeEach(() => {
    root = mkdtempSync(join(tmpdir(), "build-"));
    write("plugin/tour.ts", 'import "../typechain-types/factories/contracts/mocks/Toured__factory";');
    for (const name of ["Shipped", "mocks/Toured", "mocks/Tested"]) write(`contracts/${name}.sol`, name);
    write("plugin/kit.ts", 'import "../typechain-types/Shipped"; import "../typechain-types/Later";');
    for (const name of ["typechain-types/Shipped.ts", "dist/typechain-types/Shipped.js"]) write(name, name);
    write("artifacts/contracts/Shipped.sol/Shipped.json", "{}");
    stamps.begin(contracts())();
    stamps.begin(steps.pluginStep(root))();
  });
  afterEach(() => remove("."));

  it("does everything the first time, and nothing the second", () => {
    expect(needs()).to.deep.equal(["nothing", "nothing"]);
    remove("cache");
    expect(needs()).to.deep.equal(["everything", "everything"]);
  });

  it("compiles no Solidity after a change to TypeScript", () => {
    write("tasks/new.ts");
    expect(needs()).to.deep.equal(["nothing", "changes"]);
  });

  it("keeps the artifacts when a contract changes or goes", () => {
    write("contracts/Shipped.sol");
    expect(needs()).to.deep.equal(["changes", "nothing"]);
    stamps.begin(contracts())();
    remove("contracts/Shipped.sol");
    expect(needs()).to.deep.equal(["changes", "nothing"]);
  });

  it("builds the plugin again only for the contracts' types that it holds", () => {
    write("typechain-types/Tested.ts");
    expect(needs()[1]).to.equal("nothing");
    write("typechain-types/Shipped.ts");
    expect(needs()[1]).to.equal("changes");
  });

  it("builds the plugin again once a type that it imports has come to be", () => {
    write("typechain-types/Later.ts");
    expect(needs()[1]).to.equal("changes");
  });

  it("builds a file that was saved during the last build", () => {
    const record = stamps.begin(steps.pluginStep(root));
    write("plugin/tour.ts");
    record();
    expect(needs()[1]).to.equal("changes");
  });

  it("starts over when something else, such as coverage, wrote the artifacts", () => {
    write("artifacts/contracts/Shipped.sol/Shipped.json");
    expect(needs()[0]).to.equal("everything");
  });

  it("compiles a mock only for tests, or once the plugin imports it", () => {
    expect(sources(false)).to.have.members(["Shipped.sol", "Toured.sol"]);
    expect(sources(true)).to.have.members(["Shipped.sol", "Toured.sol", "Tested.sol"]);
    expect(needs(true)[0]).to.equal("changes");
    write("tasks/new.ts", 'import "../typechain-types/contracts/mocks/Tested.sol/Probe";');
    expect(needs()[0]).to.equal("changes");
  });

  it("keeps the tests' mocks up to date once they are built", () => {
    write("artifacts/contracts/mocks/Tested.sol/Probe.json");
    stamps.begin(contracts(true))();
    expect(needs()[0]).to.equal("nothing");
    expect(sources(false)).to.include("Tested.sol");
  });

  it("drops the warning about transient storage only while a reentrancy guard is its one use", () => {
    const names = stamps
      .filesIn(join(REPOSITORY, "contracts"))
      .flatMap((file) => readFileSync(file, "utf8").match(/\w*Transient\w*|\btstore\b/g) ?? []);
    expect([...new Set(names)]).to.deep.equal(["ReentrancyGuardTransient"]);
  });
});
