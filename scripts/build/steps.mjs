// What each step of the build reads and writes.
import { existsSync, readFileSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { filesIn } from "./stamps.mjs";

/** @typedef {import("./stamps.mjs").Step} Step */

const TYPESCRIPT = ["plugin", "tasks"];

/**
 * @param {string} root
 * @returns {string}
 */
function codeIn(root) {
  return TYPESCRIPT.flatMap((folder) => filesIn(join(root, folder)))
    .map((file) => readFileSync(file, "utf8"))
    .join();
}

/**
 * @param {string} root
 * @param {boolean} forTests Whether to include the mocks that the plugin itself does not deploy.
 * @returns {Step} It wants Solidity files, by their absolute paths.
 */
export function contractsStep(root, forTests) {
  /** @param {string} path */
  const at = (path) => join(root, path);
  const imported = new Set(codeIn(root).match(/(?<=\/contracts\/mocks\/)[A-Za-z0-9]+/g));
  /** @param {string} file */
  const isWanted = (file) =>
    forTests ||
    relative(at("contracts/mocks"), file) !== basename(file) ||
    imported.has(basename(file, ".sol")) ||
    // Once built, a mock stays in: Hardhat would never notice that its imports had changed while it was left out.
    existsSync(join(at("artifacts"), relative(root, file)));
  return {
    stamp: at("cache/contracts.stamp"),
    inputs: ["contracts", "hardhat.config.ts", "scripts/build", "package-lock.json"].map(at),
    outputs: ["artifacts", "typechain-types"].map(at),
    wanted: filesIn(at("contracts")).filter((file) => file.endsWith(".sol") && isWanted(file)),
  };
}

/**
 * @param {string} root
 * @returns {Step}
 */
export function pluginStep(root) {
  /** @param {string} path */
  const at = (path) => join(root, path);
  // Only the types that it imports count, so that a change to a test's mock builds nothing.
  const imported = codeIn(root).match(/typechain-types\/[\w/.]+(?=")/g) ?? [];
  const types = [...new Set(imported)].sort().map((path) => `${path}.ts`);
  return {
    stamp: at("cache/plugin.stamp"),
    inputs: [
      ...TYPESCRIPT,
      ...types,
      "tsconfig.json",
      "tsconfig.build.json",
      "package.json",
      "package-lock.json",
      "scripts/build",
    ].map(at),
    outputs: [at("dist")],
    wanted: [],
  };
}
