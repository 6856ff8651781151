import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { expect } from "chai";
import { config } from "hardhat";
import { wordsMissingFrom } from "../../scripts/mutation/classes";
import { compile, parse } from "../../scripts/mutation/compiler";
import { mutantsOf } from "../../scripts/mutation/mutants";
import { runMutants } from "../../scripts/mutation/run";
import { scoreOf } from "../../scripts/mutation/score";
import { filesIn } from "../../scripts/mutation/scratch";
import { SWITCH_PATH } from "../../scripts/mutation/switch";

const PATH = "contracts/Till.sol";
const TILL = `pragma solidity ^0.8.27;
// A character of several bytes, …, must not shift what follows.
contract Till {
    address private immutable OWNER = msg.sender;
    mapping(uint256 => bool) private _processed;
    modifier onlyOwner() { require(msg.sender == OWNER); _; }
    function pay(uint256 id) external onlyOwner { if (_processed[id]) revert(); _processed[id] = true; }
    function close() external onlyOwner {}
    function fits(uint256 size) external pure returns (bool) { return size > 0 && size <= 9; }
    function least(uint256 a, uint256 b) external pure returns (uint256) { return a < b ? a : b; }
    function isLow(uint256 a) external pure returns (bool low) { assembly { low := lt(a, 5) } }
}`;

/** Nothing tries `close` as a stranger, and the one test that comes near it always fails. */
const TESTS = `
const assert = require("node:assert");
const { loadFixture } = require("@nomicfoundation/hardhat-network-helpers");
const { ethers } = require("hardhat");
const deploy = () => ethers.deployContract("Till");
const each = (call, values) => Promise.all(values.map((value) => call(value)));
it("pays once, for its owner", async () => {
  const till = await loadFixture(deploy);
  await assert.rejects(till.connect((await ethers.getSigners())[1]).pay(1));
  await till.pay(1);
  await assert.rejects(till.pay(1));
});
it("compares", async () => {
  const till = await loadFixture(deploy);
  assert.deepEqual(await each(till.fits, [0, 1, 9, 10]), [false, true, true, false]);
  assert.deepEqual(await each(till.isLow, [4, 5]), [true, false]);
  assert.deepEqual(await each((a) => till.least(a, 2), [1, 2, 3]), [1n, 2n, 2n]);
});
it("is broken", async () => {
  await (await loadFixture(deploy)).close();
  assert.fail();
});`;

describe("Mutation testing", () => {
  let root;
  const write = (path, text) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  };
  beforeEach(() => {
    root = mkdtempSync(join(tmpdir(), "till-"));
    write(PATH, TILL);
  });
  afterEach(() => rmSync(root, { recursive: true }));

  it("fails for a guard that no passing test tries, kills the rest, and leaves the project as it is", async () => {
    const texts = new Map([
      [PATH, TILL],
      [SWITCH_PATH, ""],
    ]);
    const abi = ["pay(uint256)", "close()", "fits(uint256) view returns (bool)", "isLow(uint256) view returns (bool)"]
      .concat("least(uint256, uint256) view returns (uint256)")
      .map((signature) => `function ${signature}`);
    const { Till: bytecode } = compile([PATH], texts, {}, join(root, "cache"));
    const names = { _format: "hh-sol-artifact-1", contractName: "Till", sourceName: PATH };
    const code = { bytecode, deployedBytecode: "0x", linkReferences: {}, deployedLinkReferences: {} };
    write(`artifacts/${PATH}/Till.json`, JSON.stringify({ ...names, abi, ...code }));
    write("test/contracts/till.test.ts", TESTS);
    write("hardhat.config.js", 'require("@nomicfoundation/hardhat-ethers");');
    for (const path of ["tsconfig.json", "scripts/transpile-cache.cjs"]) write(path, readFileSync(path));
    symlinkSync(resolve("node_modules"), join(root, "node_modules"), "junction");
    const files = () => [PATH, `artifacts/${PATH}/Till.json`].map((path) => readFileSync(join(root, path), "utf8"));
    const [before, log] = [files(), []];

    const { lines, problems } = await runMutants({
      ...{ root, solidity: config.solidity, filters: [], resumes: false, maxTests: Infinity },
      equivalents: { "Till.least: a < b => <=": "Equal values." },
      log: (line) => log.push(line),
    });
    expect(problems).to.deep.equal([
      "A mutant of access control survives: Till.close: drop onlyOwner",
      "Fewer than 95% of the mutants are killed.",
    ]);
    expect(lines.find((line) => line.startsWith("all")).split(/ +/)).to.deep.equal("all 15 13 1 1 92.8%".split(" "));
    expect(log).to.include("Left out, since it fails with no mutant: test/contracts/till.test.ts: is broken");
    expect(files()).to.deep.equal(before);
  });

  it("names and classes a mutant by its code, wherever that stands", () => {
    const found = () => mutantsOf(parse(root), () => true).map(({ key, id, classes }) => ({ key, id, classes }));
    const before = found();
    const inClass = (name) => before.filter(({ classes }) => classes.includes(name)).map(({ key }) => key);
    expect(inClass("replay protection")).to.deep.equal([
      "Till.pay: drop if (_processed[id])",
      "Till.pay: drop _processed[id] = true",
    ]);
    expect(inClass("access control")).to.have.length(4);
    write(PATH, `\n\n${TILL.replaceAll(" { ", " {\n").replace(" && ", "\n  && ")}`);
    expect(found()).to.deep.equal(before);
  });

  it("classes by names that the contracts have", () => {
    const code = filesIn("contracts", ".sol").map((path) => readFileSync(path, "utf8").replace(/\/\/.*/g, ""));
    const names = [...new Set(code.join().match(/\w+/g))];
    expect(wordsMissingFrom(names)).to.deep.equal([]);
    expect(wordsMissingFrom(names.filter((name) => name !== "rxSeq"))).to.deep.equal(["rxSeq"]);
  });

  it("stops at code that does not compile", () => {
    write(PATH, TILL.replace("size <= 9", "size <= true"));
    expect(() => parse(root)).to.throw("TypeError");
  });

  describe("has a score", () => {
    const verdict = (key, isKilled) => ({
      mutant: { key, path: PATH, line: 1, operator: "check", classes: [] },
      kill: isKilled ? { file: "a.test.ts", title: "a test", failure: "no" } : undefined,
    });
    const problemsOf = (killed, equivalents = {}) => {
      const verdicts = Array.from({ length: 100 }, (_, i) => verdict(`${i}`, i < killed));
      return scoreOf(verdicts, equivalents, Object.keys(verdicts)).problems;
    };

    it("that passes from 95% of the mutants that are not equivalent", () => {
      expect(problemsOf(95)).to.be.empty;
      expect(problemsOf(94)).to.deep.equal(["Fewer than 95% of the mutants are killed."]);
      expect(problemsOf(94, { 98: "Alike.", 99: "Alike." })).to.be.empty;
    });

    it("that fails for an equivalent mutant which is gone, is killed, or has no reason", () => {
      expect(problemsOf(99, { 0: "Alike.", 99: " ", gone: "Alike." })).to.have.members([
        'Listed as equivalent, but "a test" kills it: 0',
        "Listed as equivalent without a reason: 99",
        "Listed as equivalent, but there is no such mutant: gone",
      ]);
    });
  });
});
